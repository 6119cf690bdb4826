"""Integers that are known through the question "is it at least t?", which is logic.

MIN and MAX are then AND and OR. Any other use of the integer branches on it: a decision tree finds
its bits, at the sum of their costs and with no error reduction. That is the adaptive step of Childs
et al. (arXiv 2210.06419).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce

from qrec.ir.conditions import compare, select
from qrec.ir.intervals import Interval
from qrec.ir.nodes import Child
from qrec.ir.terms import Atom, Replacement, Term, assigning, variable
from qrec.lowering.composition.composer import Composer, Value, setting, size_of
from qrec.lowering.composition.openings import Cases, Opening, Tail

# The variable t. It is numbered before all others, so it stays in one slot all the way down.
_TARGET = -1
# An OR over more values than this never beats bisection.
_MOST_VALUES_TRIED = 256


@dataclass(frozen=True)
class Extent:
    """What an integer can be: in `finite`, or an empty MIN `above` or MAX `below` all numbers."""

    finite: Interval | None
    above: bool = False
    below: bool = False

    @property
    def codes(self) -> Interval:
        """The finite values, and next to them one for each infinity."""
        low, high = self.finite or Interval(0, 0)
        return Interval(low - self.below, high + self.above)

    def union(self, other: Extent) -> Extent:
        """What either can be."""
        parts = [part for part in (self.finite, other.finite) if part]
        finite = reduce(Interval.union, parts) if parts else None
        return Extent(finite, self.above or other.above, self.below or other.below)

    def mapped(self, function: Callable[[int], int]) -> Extent:
        """The image under an increasing function."""
        return Extent(self.finite and Interval(*map(function, self.finite)), self.above, self.below)

    def negated(self) -> Extent:
        """What its negative can be."""
        finite = self.finite and Interval(-self.finite.high, -self.finite.low)
        return Extent(finite, self.below, self.above)

    def plus(self, other: Extent) -> Extent:
        """What the sum can be."""
        finite = None
        if self.finite and other.finite:
            finite = Interval(*(a + b for a, b in zip(self.finite, other.finite, strict=True)))
        return Extent(finite, self.above or other.above, self.below or other.below)

    def least(self, other: Extent) -> Extent:
        """What the smaller of the two can be."""
        both = self.union(other)
        caps = [part.finite.high for part in (self, other) if part.finite and not part.above]
        finite = both.finite and Interval(both.finite.low, min([both.finite.high, *caps]))
        return Extent(finite, self.above and other.above, both.below)


@dataclass(frozen=True, eq=False)
class Amount:
    """An integer in the variables of the definition that is being lowered.

    Attributes:
        test: Given t, whether the integer is at least t.
        measure: Its extent. It is asked for late, since it may need bounds on arguments.
        spell: The integer as one term, if that is short.
        rises: Given b, which it is known to reach, and a distance d: whether it reaches b + d.
            That can be much cheaper than `test`.
        stages: A value to find first, a variable for its excess over its lowest code, and this
            integer in terms of that variable.
        opening: How its evaluation begins, if that is with a test, a call or a term.
    """

    composer: Composer
    test: Callable[[Term], Value]
    measure: Callable[[], Extent]
    spell: Callable[[], Term | None] = lambda: None
    rises: Callable[[Term, int], Value | None] = lambda base, distance: None
    stages: tuple[Amount, int, Amount] | None = None
    opening: Callable[[], Opening] = lambda: None
    _at_constants: dict[Term, Value] = field(default_factory=dict)

    @cached_property
    def extent(self) -> Extent:
        """What it can be."""
        return self.measure()

    @cached_property
    def term(self) -> Term | None:
        """It as one short term, if it has one."""
        return self.spell()

    @cached_property
    def question(self) -> Value:
        """The test, with t as a variable."""
        return self.composer.bounded(self.test(variable(_TARGET)))

    def at_least(self, target: Term) -> Value:
        """Whether it reaches the target. A constant one may allow a threshold further down."""
        if target.parts:
            return self.composer.substitute(self.question, setting(_TARGET, target))
        if target not in self._at_constants:
            self._at_constants[target] = self.test(target)
        return self._at_constants[target]

    def reaches(self, base: Term, distance: int) -> Value:
        """Whether it reaches `base + distance`, given that it reaches `base`."""
        found = self.rises(base, distance)
        return self.at_least(base + distance) if found is None else found

    def sealed(self, question: Value, term: Term | None) -> Amount:
        """The integer with this question and term, which are not worked out again."""
        extent, substitute = self.extent, self.composer.substitute
        return Amount(
            self.composer,
            lambda target: substitute(question, setting(_TARGET, target)),
            lambda: extent,
            lambda: term,
            opening=self.opening,
        )

    def called(self, arguments: tuple[Term, ...]) -> Amount:
        """A definition's integer at the arguments of a call."""
        result = self.substituted(assigning(dict(enumerate(arguments))))
        return replace(result, opening=lambda: Tail(Term(), self, arguments))

    def substituted(self, replacement: Replacement) -> Amount:
        """The integer with atoms replaced, as in a call."""

        def placed(value: Value | None, target: Term) -> Value | None:
            def meaning(atom: Atom) -> Term | None:
                return target if atom == Atom("variable", _TARGET) else replacement(atom)

            return None if value is None else self.composer.substitute(value, meaning)

        def test(target: Term) -> Value:
            value = placed(self.question if target.parts else self.at_least(target), target)
            assert value is not None
            return value

        stages = None
        if self.stages:
            first, number, then = self.stages
            stages = first.substituted(replacement), number, then.substituted(replacement)
        return Amount(
            self.composer,
            test,
            lambda: self.extent,
            lambda: self.term and self.term.substitute(replacement),
            lambda base, distance: placed(self.rises(variable(_TARGET), distance), base),
            stages,
            lambda: (opening := self.opening()) and opening.substituted(replacement),
        )

    def negated(self) -> Amount:
        """Its negative."""
        return Amount(
            self.composer,
            lambda target: self.composer.negate(self.at_least(-target + 1)),
            lambda: self.extent.negated(),
            lambda: self.term and -self.term,
        )

    def shifted(self, offset: Term, extent: Callable[[], Extent]) -> Amount:
        """Its sum with a term, which has this extent."""

        def opening() -> Opening:
            found = self.opening()
            if isinstance(found, Cases):
                return Cases(found.test, *(case.shifted(offset, extent) for case in found[1:]))
            return found and found._replace(offset=found.offset + offset)

        stages = None
        if self.stages and not offset.parts:
            stages = (*self.stages[:2], self.stages[2].shifted(offset, extent))
        return Amount(
            self.composer,
            lambda target: self.at_least(target - offset),
            lambda: self.extent.plus(extent()),
            lambda: self.term and self.term + offset,
            lambda base, distance: None if offset.parts else self.rises(base - offset, distance),
            stages,
            opening,
        )

    def times(self, factor: int) -> Amount:
        """Its multiple by a positive number."""
        return Amount(
            self.composer,
            lambda target: self.at_least((target + factor - 1) // factor),
            lambda: self.extent.mapped(lambda value: value * factor),
            lambda: self.term and self.term * factor,
        )

    def divided(self, divisor: int) -> Amount:
        """Its quotient by a positive number, rounded down."""
        return Amount(
            self.composer,
            lambda target: self.at_least(target * divisor),
            lambda: self.extent.mapped(lambda value: value // divisor),
            lambda: self.term and self.term // divisor,
        )

    def only_if(self, possible: Value) -> Amount:
        """The same integer, whose question is false wherever it cannot be asked."""

        def test(target: Term) -> Value:
            return self.composer.decide(possible, self.at_least(target), False)

        return replace(self, test=test, opening=lambda: None, _at_constants={})

    def branch(self, excess: int, body: Value) -> Value:
        """The body, with the variable `excess` at this integer less its lowest code."""
        composer, prefix = self.composer, variable(excess)
        low, high = self.extent.codes
        asked = None
        for place in range((high - low).bit_length()):
            upper, lower = (
                composer.substitute(body, setting(excess, prefix * 2 + b)) for b in (1, 0)
            )
            if upper != lower:
                test = self.reaches(prefix * (2 << place) + low, 1 << place)
                question = test.node if isinstance(test, Child) else self
                upper = composer.bounded(composer.decide(test, upper, lower, question is asked))
                asked = question
            body = upper
        return composer.substitute(body, setting(excess, Term()))

    def then(self, excess: int, result: Amount) -> Amount:
        """The result, with the variable `excess` at this integer less its lowest code."""
        return Amount(
            self.composer,
            lambda target: self.branch(excess, result.at_least(target)),
            lambda: result.extent,
            stages=(self, excess, result),
        )


def of_term(composer: Composer, term: Term, measure: Callable[[], Extent]) -> Amount:
    """A term, as an integer that is known through comparisons."""
    return Amount(
        composer,
        lambda target: compare(term - target, ">="),
        measure,
        lambda: term,
        opening=lambda: Tail(term),
    )


def least(amounts: Sequence[Amount], spell: Callable[[], Term | None]) -> Amount:
    """The minimum of one integer or more."""
    composer = amounts[0].composer
    return Amount(
        composer,
        lambda target: composer.guarded_junction("and", [a.at_least(target) for a in amounts]),
        lambda: reduce(Extent.least, (amount.extent for amount in amounts)),
        spell,
    )


def either(
    test: Value, then: Amount, otherwise: Amount, spell: Callable[[], Term | None]
) -> Amount:
    """One integer where the test holds, and the other elsewhere."""
    composer = then.composer
    return Amount(
        composer,
        lambda target: composer.decide(test, then.at_least(target), otherwise.at_least(target)),
        lambda: then.extent.union(otherwise.extent),
        spell,
        opening=lambda: Cases(test, then, otherwise),
    )


def added(left: Amount, right: Amount) -> Amount:
    """The sum, by branching on whichever is cheaper. An empty MIN outweighs an empty MAX."""

    excess = cache(left.composer.fresh_variable)

    def test(target: Term) -> Value:
        forms = (_sums(a, b, excess(), target) for a, b in ((left, right), (right, left)))
        return min((form for found in forms for form in found), key=size_of)

    return Amount(left.composer, test, lambda: left.extent.plus(right.extent))


def _sums(first: Amount, second: Amount, excess: int, target: Term) -> Iterable[Value]:
    composer, extent = first.composer, first.extent
    low, high = extent.codes
    value, rest = variable(excess) + low, target - variable(excess) - low
    if extent.below:
        endless = Term(second.extent.codes.high + (not second.extent.above))
        rest = select(compare(variable(excess), "=="), endless, rest)
    body = composer.decide(
        extent.above and compare(value - high, ">="), True, second.at_least(rest)
    )
    yield first.branch(excess, body)
    if not extent.below and high - low < _MOST_VALUES_TRIED:
        both = composer.junction("and", [first.at_least(value), body])
        yield composer.over_range("or", both, excess, high - low + 1)
