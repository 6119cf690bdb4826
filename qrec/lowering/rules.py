"""The core language's rules that hold for any kind of number.

The lowering applies them to terms and `symbolic/` to sympy's expressions, so the two cannot drift.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Protocol, Self, TypeVar

from qrec.ir.conditions import LogicalOperator, Relation
from qrec.semantics.symbols import Definition
from qrec.syntax import tree


class _Ring(Protocol):
    def __add__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...


Number = TypeVar("Number", bound=_Ring)


def links(
    node: tree.Comparison, integer: Callable[[tree.Expression], Number]
) -> Iterator[tuple[Number, Relation]]:
    """Each link of a chain, as a value and its relation to 0: `a < b` is `b - a - 1 >= 0`."""
    values = pairwise(map(integer, node.operands))
    for operator, (left, right) in zip(node.operators, values, strict=True):
        if operator == "==" or operator == "!=":
            yield left - right, operator
        else:
            excess = left - right if operator[0] == ">" else right - left
            yield excess - int(operator in ("<", ">")), ">="


def named_arguments(clause: Definition, arguments: Sequence[Number]) -> dict[str, Number]:
    """What the clause's patterns that are names stand for."""
    pairs = zip(clause.patterns, arguments, strict=True)
    return {pattern.text: value for pattern, value in pairs if isinstance(pattern, tree.Name)}


def decides(operator: LogicalOperator, operand: object) -> bool:
    """Whether the operand is the constant that makes the others needless."""
    return operator != "xor" and operand is (operator == "or")
