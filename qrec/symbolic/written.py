"""The recurrence clause by clause, as the program writes it, with nothing solved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from qrec.symbolic.algebra import Expr, Unsolved, Values
from qrec.symbolic.assumptions import Assumption
from qrec.symbolic.outline import Offsets, Outline, Scope, always_applies, static
from qrec.symbolic.sizing.formulas import Formulas
from qrec.symbolic.sizing.sizes import Size
from qrec.syntax import tree

_CONNECTIVES = {"and": sympy.And, "or": sympy.Or, "xor": sympy.Xor}


@dataclass(frozen=True)
class Equation:
    """`left` is `right` where `condition` holds and, for a `power` (x, b), x is a power of b."""

    left: Expr
    right: Expr
    condition: Expr = sympy.true
    power: tuple[Expr, Expr] | None = None


def size_of(name: str, offsets: Offsets, letter: str = "T") -> Expr:
    """The size of a call as an unknown, or with the letter C, its root."""
    return sympy.Function(f"{letter}_{name}")(*offsets)


def written_recurrence(outline: Outline) -> tuple[list[Equation], Expr]:
    """The equations of the definitions that the entry reaches, and the size of the entry."""
    writer = _Writer(outline)
    entry = writer.entry().value
    # The list grows as it is read.
    return [equation for name in writer.reached for equation in writer.equations(name)], entry


class _Writer(Formulas):
    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        self.reached: list[str] = []

    def call(self, name: str, offsets: Offsets) -> Size:
        first = self.outline.core.definitions[name][0]
        if name not in self.outline.program.cycles and always_applies(first):
            return self.body(first, self.outline.arguments(name, offsets))
        if name not in self.reached:
            self.reached.append(name)
        return Size("node", size_of(name, offsets))

    def settle(self, claim: Assumption) -> bool:
        raise Unsolved("a comparison inside a formula changes its shape")

    def assume_unfolded(self, term: Expr) -> None:
        """Nothing: the equations are upper bounds where a part folds."""

    def instantiated(self, callee: Size, passed: Values) -> Size:
        return callee

    def equations(self, name: str) -> Iterator[Equation]:
        """One for each clause that can apply."""
        outline = self.outline
        positions = outline.times.splits[name].tied
        for clause in outline.core.definitions[name]:
            matched = {p: k.value for p, k in enumerate(clause.patterns) if type(k) is tree.Integer}
            unknowns = zip(positions, outline.unknowns(name), strict=True)
            offsets = tuple(sympy.S(matched.get(p, unknown)) for p, unknown in unknowns)
            arguments = outline.arguments(name, offsets)
            condition = sympy.true
            if isinstance(clause, tree.Clause) and clause.guard is not None:
                condition = self._condition(clause.guard, outline.scope(clause, arguments))
            if condition is not sympy.false:
                yield Equation(
                    size_of(name, offsets), self.body(clause, arguments).value, condition
                )

    def _condition(self, node: tree.Expression, scope: Scope) -> Expr:
        match node:
            case tree.Truth(value):
                return sympy.S(value)
            case tree.Not(operand):
                return sympy.Not(self._condition(operand, scope))
            case tree.Logic(operator, operands):
                return _CONNECTIVES[operator](*(self._condition(o, scope) for o in operands))
            case tree.Comparison(operands, operators):
                values = [self.term(operand, scope) for operand in operands]
                links = zip(values, values[1:], operators, strict=False)
                return sympy.And(*(relation(static(a - b), operator) for a, b, operator in links))
            case tree.Call() if node.built_in:
                return relation(static(self.term(node, scope)), "!=")
        raise Unsolved("a guard holds more than comparisons")


def relation(difference: Expr, operator: str) -> Expr:
    """`difference` against 0, with its negative terms moved to the right."""
    terms = sympy.Add.make_args(difference)
    right = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    result = sympy.Rel(difference + right, right, operator, evaluate=difference.is_number)
    return result.reversed if result.is_Relational and result.lhs.is_number else result
