"""The bodies of a binder: one for each value, or one that stands for all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from qrec.ir.conditions import LogicalOperator
from qrec.ir.terms import Term, variable
from qrec.lowering import rewriting
from qrec.lowering.composition.composer import Value, setting
from qrec.lowering.composition.results import Result, substituted
from qrec.lowering.composition.tallies import MOST_COUNTED
from qrec.lowering.expansion.branching import chosen
from qrec.lowering.expansion.ranges import RunTimeIndex, copies, fixed_length, run_time_index
from qrec.lowering.expansion.scope import Lowering, Scope
from qrec.syntax import tree


@dataclass(frozen=True)
class Members:
    """A binder's bodies, each with its variable's value. With an `index`, one stands for all."""

    values: Sequence[Term]
    bodies: Sequence[Result]
    index: RunTimeIndex | None
    scope: Scope

    @property
    def inner(self) -> Scope:
        """The scope of the bodies."""
        return self.index.scope if self.index else self.scope

    def joined(self, operator: LogicalOperator, parts: Sequence[Value]) -> Value:
        """The AND, OR or XOR, given a part for each body."""
        composer, index = self.scope.composer, self.index
        if index is None:
            return composer.junction(operator, parts)
        member = composer.decide(index.inside, parts[0], operator == "and")
        return composer.over_range(operator, member, index.number, index.count)

    def written_out(self) -> Members | None:
        """The same with a body for each value, if there are not too many and none is in doubt."""
        index, composer = self.index, self.scope.composer
        if index is None or index.count > MOST_COUNTED or index.inside is not True:
            return None if index else self
        places = [setting(index.number, Term(k)) for k in range(index.count)]
        bodies = [substituted(composer, self.bodies[0], place) for place in places]
        return Members([index.value.substitute(p) for p in places], bodies, None, self.scope)


def members_of(
    node: tree.Binder, bound: tree.Range, first: Term, end: Term, scope: Scope
) -> Lowering[Members]:
    """Lower the binder's body for the values from `first` up to `end`."""
    is_logic = node.operator in ("and", "or", "xor", "first")
    lower = partial(Scope.logic if is_logic else Scope.value, node=node.body)
    count = fixed_length(bound, first, end, scope)
    is_static = bound.variable.span in scope.context.times.static_ranges
    if count is None or (count > 1 and not is_static):
        may_pad = node.operator in ("and", "or", "min", "max")
        index = run_time_index(bound, first, end, scope, may_pad=may_pad)
        if not index.count:
            return Members((), (), None, scope)
        if not is_static:
            return Members([index.value], [(yield from lower(index.scope))], index, scope)
        return (yield from _tested_copies(node, bound, index, scope, lower))
    values, bodies = [], []
    for value, inner in copies(bound, first, count, scope):
        values.append(value)
        bodies.append((yield from lower(inner)))
        if node.operator in ("and", "or", "first") and bodies[-1] is (node.operator != "and"):
            break
    return Members(values, bodies, None, scope)


def _tested_copies(
    node: tree.Binder,
    bound: tree.Range,
    index: RunTimeIndex,
    scope: Scope,
    lower: Callable[[Scope], Lowering[Result]],
) -> Lowering[Members]:
    """A copy for each value that a range of run-time length may have, behind its test."""
    neutral = yield from scope.value(rewriting.neutral(node.operator, node.span))
    start = index.value - variable(index.number)
    values, bodies = [], []
    for value, inner in copies(bound, start, index.count, scope):
        inside = scope.composer.substitute(index.inside, setting(index.number, value - start))
        if inside is not False:
            body = yield from lower(inner.assuming(inside))
            values.append(value)
            bodies.append(chosen(inside, body, neutral, node, scope))
    return Members(values, bodies, None, scope)
