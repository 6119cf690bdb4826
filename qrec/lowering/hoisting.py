"""Make the tests and reads that an integer result starts with once, and not in every round.

Each gets a helper register, which is settled before the result's own. So a binary search makes one
test a level, as it would by hand. All paths are followed together: after each test the recursion is
in one of a few definitions, and a register says which. The arguments are terms in the registers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from qrec.ir.conditions import Condition, compare, select
from qrec.ir.intervals import Interval
from qrec.ir.ranges import HasInputs, interval
from qrec.ir.terms import Atom, Term, assigning, variable
from qrec.lowering.composition.amounts import Amount, Extent, either, of_term
from qrec.lowering.composition.composer import Value, is_long
from qrec.lowering.composition.families import as_family, common_term
from qrec.lowering.composition.openings import Cases, Tail

# Past these, what is left is asked in every round.
_MOST_REGISTERS, _MOST_PLACES = 256, 8
# Two more variables, beside the arguments: the place that has been reached, and what is to be added
# to its value.
_PLACE, _OFFSET = -4, -5


class _Path(NamedTuple):
    """Where a branch leads, and the variables there in terms of those before it."""

    place: Amount
    values: Mapping[int, Term]


def can_hoist(amount: Amount) -> bool:
    """Whether a test or a read comes before anything that has to be searched."""
    opening = amount.opening()
    while isinstance(opening, Tail):
        terms = opening.offset, *opening.arguments
        if any(0 < len(term.reads()) <= _MOST_REGISTERS for term in terms):
            return True
        opening = opening.callee.opening() if opening.callee else None
    return opening is not None


def hoist(amount: Amount, stages: list[Amount], program: HasInputs) -> Amount:
    """Add helper values to the `stages`, and give the integer in terms of their registers."""
    descent = _Descent(amount, stages, program)
    while len(stages) < _MOST_REGISTERS and len(descent.places) <= _MOST_PLACES:
        descent.step()
        if not any(place.opening() for place in descent.places):
            break
    extent, known = amount.extent, descent.values_at_the_end()
    if extent.finite and known:
        low, high = max(known.low, extent.finite.low), min(known.high, extent.finite.high)
        extent = Extent(Interval.spanning(low, high))
    return replace(descent.rest(), measure=lambda: extent, stages=None)


class _Descent:
    """The `places` that the tests so far can lead to, and their variables in the registers."""

    def __init__(self, amount: Amount, stages: list[Amount], program: HasInputs) -> None:
        self._composer, self._stages, self._program = amount.composer, stages, program
        self.places = [amount]
        self._values = {k: variable(k) for k in range(len(stages))}
        self._values |= {_PLACE: Term(), _OFFSET: Term()}
        self._reads: dict[Atom, Term] = {}
        # All paths that have ended share this place, with their value as its argument.
        self._end = replace(of_term(self._composer, variable(0), amount.measure), opening=_nothing)

    def step(self) -> None:
        """Make the next test, whichever place has been reached, and follow each branch."""
        openings = [place.opening() for place in self.places]
        branches = self.places
        if first := next((found for found in openings if isinstance(found, Cases)), None):
            tests, branches = [], []
            for place, opening in zip(self.places, openings, strict=True):
                cases = opening if isinstance(opening, Cases) else Cases(first.test, place, place)
                tests.append(cases.test)
                branches += cases.otherwise, cases.then
            self._values[_PLACE] = self._values[_PLACE] * 2 + self._bit(self._test_at_place(tests))
        paths = [self._followed(branch) for branch in branches]
        # Copies of a definition for other bounds on its arguments mostly ask the same question.
        distinct = {path.place.question: path.place for path in paths}
        self.places, questions = list(distinct.values()), list(distinct)
        columns = {_PLACE: [Term(questions.index(path.place.question)) for path in paths]}
        for number, value in [item for path in paths for item in path.values.items()]:
            # A place that lacks a variable does not mind what it holds.
            columns.setdefault(number, [path.values.get(number, value) for path in paths])
        before = assigning(self._values)
        self._values = {
            number: self._shortened(_term_at_place(column).substitute(before), number == _PLACE)
            for number, column in columns.items()
        }

    def rest(self) -> Amount:
        """The integer from here on."""
        known = assigning(self._values)
        *others, result = (place.substituted(known) for place in self.places)
        for number, other in enumerate(others):
            result = either(_is(self._values[_PLACE], number), other, result, _nothing)
        offset = self._values[_OFFSET]
        return result.shifted(offset, lambda: Extent(self._bounds(offset)))

    def values_at_the_end(self) -> Interval | None:
        """If all paths have ended, bounds on the integer, which are often tighter than its own."""
        if self.places != [self._end]:
            return None
        return self._bounds(self._values[0] + self._values[_OFFSET])

    def _followed(self, place: Amount) -> _Path:
        """Through calls, up to the next test, or to an argument that is better stored first."""
        values = {number: variable(number) for number in self._values if number != _PLACE}
        if place is self._end:
            return _Path(place, {number: values[number] for number in (0, _OFFSET)})
        while isinstance(opening := place.opening(), Tail):
            offset, callee, arguments = opening.substituted(assigning(values))
            if callee is None:
                return _Path(self._end, {0: offset, _OFFSET: values[_OFFSET]})
            place, values = callee, dict(enumerate(arguments)) | {_OFFSET: values[_OFFSET] + offset}
            if any(is_long(term.atoms()) or term.reads() for term in values.values()):
                break
        return _Path(place, values)

    def _test_at_place(self, tests: Sequence[Value]) -> Value:
        """Tests that differ only in constants are one, and so take the queries of one."""
        test = as_family(tests, variable(_PLACE)) if len(tests) > 1 else None
        if test is None:
            test = tests[-1]
            for number, other in enumerate(tests[:-1]):
                test = self._composer.decide(_is(variable(_PLACE), number), other, test)
        return self._composer.substitute(test, assigning(self._values))

    def _shortened(self, term: Term, is_place: bool) -> Term:
        """The term with its reads in registers. It goes in one itself if it would keep growing."""
        while 0 < len(reads := term.reads()) <= _MOST_REGISTERS - len(self._stages):
            if reads[0] not in self._reads:
                self._reads[reads[0]] = self._stored(Term.of(reads[0]))
            term = term.substitute(self._reads.get)
        is_sum = all(atom.kind == "variable" for atom in term.atoms())
        grows = not is_sum and (is_place or is_long(term.atoms()))
        return self._stored(term) if grows and any(p.opening() for p in self.places) else term

    def _stored(self, term: Term) -> Term:
        low, high = bounds = self._bounds(term)
        if high - low <= 1:
            return Term(low) if low == high else self._bit(compare(term - high, ">=")) + low
        return self._register(of_term(self._composer, term, lambda: Extent(bounds))) + low

    def _bit(self, test: Value) -> Term:
        """Even a constant gets a register. To follow it would be to run a search on data here."""

        def at_least(target: Term) -> Value:
            at_zero = compare(-target, ">=")
            return self._composer.decide(_is(target, 1), test, at_zero)

        bit = Amount(self._composer, at_least, lambda: Extent(Interval(0, 1)))
        return self._register(replace(bit, rises=lambda base, distance: test))

    def _register(self, amount: Amount) -> Term:
        self._stages.append(amount)
        return variable(len(self._stages) - 1)

    def _bounds(self, term: Term) -> Interval:
        codes = (stage.extent.codes for stage in self._stages)
        return interval(term, [Interval(0, high - low) for low, high in codes], self._program)


def _term_at_place(terms: Sequence[Term]) -> Term:
    """One term that is `terms[k]` at place k."""
    term = common_term(terms, variable(_PLACE)) if len(terms) > 1 else None
    if term is None:
        term = max(terms, key=terms.count)
        for number, other in [pair for pair in enumerate(terms) if pair[1] != term]:
            term = select(_is(variable(_PLACE), number), other, term)
    return term


def _is(term: Term, number: int) -> Condition:
    return compare(term - number, "==")


def _nothing() -> None:
    return None
