"""SUM_: a tally of its logic, and a term or a branching for its integers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial, reduce

from qrec.diagnostics import QrecError, Span, error
from qrec.ir.conditions import compare, select
from qrec.ir.intervals import Interval
from qrec.ir.terms import Term, variable
from qrec.lowering.composition.amounts import Amount, Extent
from qrec.lowering.composition.composer import Composer, is_input_free, setting
from qrec.lowering.composition.results import Number, Result
from qrec.lowering.composition.tallies import MOST_COUNTED, Group, Tally
from qrec.lowering.expansion.branching import amount_of, chosen
from qrec.lowering.expansion.integers import add, within_limits
from qrec.lowering.expansion.members import Members
from qrec.lowering.expansion.ranges import RunTimeIndex
from qrec.lowering.expansion.scope import as_term
from qrec.numerals import short
from qrec.syntax import tree

# Each addend that is more than a term takes a branching of its own.
_MOST_ADDENDS = 64


def sum_of(members: Members, node: tree.Binder) -> Number:
    """The sum of the bodies."""
    scope, index = members.scope, members.index
    if index is None:
        addends = [_counted(body, members, node.span) for body in members.bodies]
        if all(isinstance(addend, Term) for addend in addends):
            return within_limits(Term.sum(a for a in addends if isinstance(a, Term)), node)
        if sum(isinstance(addend, Amount) for addend in addends) > _MOST_ADDENDS:
            raise _too_long(len(addends), _MOST_ADDENDS, node.span)
        return reduce(partial(add, scope=scope), addends)
    body = _counted(members.bodies[0], members, node.span)
    if not isinstance(body, Tally):
        return _sum_of_copies(members, as_term(body) or body, node)
    groups = tuple(_repeated(group, index, scope.composer) for group in body.groups)
    if body.rest.parts or (index.inside is not True and body.rest.constant):
        counted = replace(body, groups=groups, rest=Term())
        return add(counted, _sum_of_copies(members, body.rest, node), scope)
    return replace(body, groups=groups, rest=body.rest * index.count)


def _sum_of_copies(members: Members, body: Number, node: tree.Binder) -> Number:
    index = members.index
    assert index is not None
    if isinstance(body, Term) and not isinstance(index.inside, bool):
        body = select(index.inside, body, Term())
    else:
        inside = chosen(index.inside, body, Term(), node, index.scope)
        body = members.scope.as_number(inside, node.span)
    listed = replace(members, bodies=[body], index=replace(index, inside=True)).written_out()
    if listed is None:
        raise _too_long(index.count, MOST_COUNTED, node.span)
    if isinstance(body, Term):
        return within_limits(Term.sum(b for b in listed.bodies if isinstance(b, Term)), node)
    return sum_of(listed, node)


def _counted(body: Result, members: Members, span: Span) -> Number:
    """An addend, as a tally if it is 0 or 1 and more than arithmetic."""
    scope = members.inner
    if not isinstance(body, Number):
        member = scope.as_logic(body)
        if is_input_free(member) and (members.index is None or isinstance(member, bool)):
            return scope.as_number(member, span)
        return Tally(scope.composer, span, (Group(1, member),))
    if isinstance(body, Tally):
        return body
    reads = isinstance(body, Amount) or body.reads()
    is_long = members.index is not None and members.index.count > MOST_COUNTED
    if (reads or is_long) and amount_of(body, scope).extent == Extent(Interval(0, 1)):
        member = compare(body, "!=") if isinstance(body, Term) else body.at_least(Term(1))
        return Tally(scope.composer, span, (Group(1, member),))
    return (isinstance(body, Amount) and not scope.is_recursive and body.term) or body


def _repeated(group: Group, index: RunTimeIndex, composer: Composer) -> Group:
    """A group for each value of the index, as one group."""
    member = composer.decide(index.inside, group.member, False)
    if group.count == 1:
        return Group(group.weight, member, index.number, index.count)
    both = composer.fresh_variable()
    member = composer.substitute(member, setting(index.number, variable(both) // group.count))
    member = composer.substitute(member, setting(group.index, variable(both) % group.count))
    return Group(group.weight, member, both, index.count * group.count)


def _too_long(count: int, limit: int, span: Span) -> QrecError:
    title = f"this sum of {short(count)} integers is past the limit of {limit}"
    note = "a sum of integers is added up one by one, unlike one of logic"
    return error(title, span, notes=[note])
