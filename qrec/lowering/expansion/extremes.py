"""MIN_, MAX_, FIRST_, ARGMIN_ and ARGMAX_, as questions about a target."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

from qrec.diagnostics import Span
from qrec.ir.conditions import compare, connect, select
from qrec.ir.intervals import Interval
from qrec.ir.terms import Term, operate, variable
from qrec.lowering.composition.amounts import Amount, Extent
from qrec.lowering.composition.composer import Value, is_input_free, setting
from qrec.lowering.composition.flattening import flatten
from qrec.lowering.composition.results import Result
from qrec.lowering.expansion.branching import amount_of, short_term
from qrec.lowering.expansion.integers import scaled
from qrec.lowering.expansion.members import Members


def signed(members: Members, sign: int, span: Span) -> list[Amount]:
    """Each body times the sign, so that a maximum is a minimum."""
    numbers = (scaled(members.scope.as_number(body, span), sign) for body in members.bodies)
    return [amount_of(number, members.inner) for number in numbers]


def least_of(members: Members, entries: Sequence[Amount], length: Term) -> Amount:
    """The least of the entries, one for each body, over a range of this length."""
    scope, index = members.scope, members.index

    def test(target: Term) -> Value:
        return _for_all(members, [entry.at_least(target) for entry in entries])

    def measure() -> Extent:
        extent = reduce(Extent.least, (entry.extent for entry in entries), Extent(None, above=True))
        may_be_empty = index and length.parts and scope.bounds(length).low < 1
        return replace(extent, above=True) if may_be_empty else extent

    def spell() -> Term | None:
        """Only known values are worth comparing one by one."""
        terms = [entry.term for entry in entries]
        if not terms or any(term is None or term.reads() for term in terms):
            return None
        listed = _listed(members, [term for term in terms if term])
        return _smallest([b for b in listed.bodies if isinstance(b, Term)]) if listed else None

    return Amount(scope.composer, test, measure, spell)


def _for_all(members: Members, parts: Sequence[Value]) -> Value:
    if members.index is None:
        return members.scope.composer.guarded_junction("and", parts)
    return members.joined("and", parts)


def _smallest(terms: Sequence[Term]) -> Term | None:
    least: Term | None = terms[0]
    for term in terms[1:]:
        least = least and short_term(partial(operate, "min"), least, term)
    return least


def first_of(members: Members, hits: Sequence[Value], first: Term, end: Term) -> Amount:
    """The least value with a hit reaches t if t is at most the end, and none below t has one."""
    scope, composer, index = members.scope, members.scope.composer, members.index

    def test(target: Term) -> Value:
        misses = [
            composer.decide(compare(value - target, ">="), True, composer.negate(hit))
            for value, hit in zip(members.values, hits, strict=True)
        ]
        return composer.decide(compare(end - target, ">="), _for_all(members, misses), False)

    def rises(base: Term, distance: int) -> Value | None:
        """No value below the base has a hit, so only the next few need a search."""
        if index is None or distance >= index.count:
            return None
        step = composer.fresh_variable()
        place = base + variable(step) - (index.value - variable(index.number))
        inside = connect("and", (compare(place, ">="), compare(-place + index.count - 1, ">=")))
        hit = composer.decide(index.inside, hits[0], False)
        hit = composer.substitute(hit, setting(index.number, place))
        hit = composer.decide(inside, hit, False)
        none = composer.over_range("and", composer.negate(hit), step, distance)
        return composer.decide(compare(end - base - distance, ">="), none, False)

    def measure() -> Extent:
        ends = scope.bounds(end)
        return Extent(Interval(min(scope.bounds(first).low, ends.low), ends.high))

    def spell() -> Term | None:
        if not all(map(is_input_free, hits)) or not (listed := _listed(members, hits)):
            return None
        result: Term | None = end
        for value, hit in zip(listed.values[::-1], listed.bodies[::-1], strict=True):
            if (found := flatten(scope.as_logic(hit), None)) is True:
                result = value
            elif result is not None:
                result = short_term(partial(select, found), value, result)
        return result

    return Amount(composer, test, measure, spell, rises)


def position_of_least(
    members: Members, entries: Sequence[Amount], first: Term, end: Term
) -> Amount:
    """Branch on the least entry, and find the first that is no greater."""
    composer = members.scope.composer
    least, excess = least_of(members, entries, end - first), composer.fresh_variable()
    beyond = variable(excess) + least.extent.codes.low + 1
    hits = [composer.negate(entry.at_least(beyond)) for entry in entries]
    found = first_of(members, hits, first, end)

    def measure() -> Extent:
        """Where there is a least entry, the end of the range is no result."""
        low, high = found.extent.codes
        return found.extent if least.extent.above else Extent(Interval(low, max(low, high - 1)))

    return least.then(excess, replace(found, measure=measure))


def _listed(members: Members, bodies: Sequence[Result]) -> Members | None:
    """These bodies for each value, unless that has been found to run the whole search."""
    strictness = members.scope.context.strictness
    if members.index and strictness.keeps_searches:
        return None
    strictness.has_run_a_search |= members.index is not None
    return replace(members, bodies=bodies).written_out()
