"""Where a program can be lowered in two ways, and the search for the cheapest combination.

One lowering makes the usual choice everywhere but at the places that it is given, and lists the
other places at which it had one. The search tries each once, and keeps what is cheaper.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from qrec import limits
from qrec.diagnostics import QrecError, Span

if TYPE_CHECKING:
    from qrec.lowering.lower import Lowered

DEFAULT_QUERY_COST = 1000
# With no more copies than this, a program keeps its exact size whatever that costs in gates.
FEW_COPIES = 64
# Copies cost gates in every step. Beyond these, they seldom pay.
MANY_COPIES = 1500
_MOST_TRIALS = 12

# In the order in which they are tried.
Kind = Literal["run-time", "copies", "branch", "count", "hoist", "compute", "pad", "round"]

_CHANGING_LEAVES: tuple[Kind, ...] = ("hoist", "compute", "pad", "round")

_SENTENCES: dict[Kind, str] = {
    "run-time": "{} is tested at run time, in one copy",
    "copies": "{} is settled when compiling, in a copy for each value",
    "branch": "{} is found first, and then used as a known number",
    "count": "{} is counted outright, and not as a threshold",
    "hoist": "the tests and reads that {} starts with are made once, in rounds of their own",
    "compute": "{} is computed outright, so the walk ends there",
    "pad": "{} is padded to a rounder length",
    "round": "the shares are rounded, for fewer rotations and a slightly larger size",
}


class Choice(NamedTuple):
    """The less usual way to lower the text at `span`."""

    kind: Kind
    span: Span

    def __str__(self) -> str:
        text = " ".join(self.span.text.split())
        quoted = f"`{text if len(text) <= 50 else text[:49] + '…'}` on line {self.span.line}"
        return _SENTENCES[self.kind].format(quoted)


@dataclass
class Choices:
    """The choices of one lowering.

    It gives up past `most_copies` if it has offers to make, or if it `has_a_rival` that worked.
    """

    given: frozenset[Choice] = frozenset()
    query_cost: Fraction | float = DEFAULT_QUERY_COST
    most_copies: int = limits.SPECIALISATIONS
    has_a_rival: bool = False
    taken: dict[Choice, None] = field(default_factory=dict)
    offered: dict[Choice, None] = field(default_factory=dict)

    def has(self, kind: Kind, span: Span) -> bool:
        """Whether the less usual way is to be taken here."""
        if is_given := Choice(kind, span) in self.given:
            self.taken[Choice(kind, span)] = None
        return is_given

    def offer(self, kind: Kind, span: Span) -> bool:
        """The same, and if not, note that it is worth a trial."""
        if self.has(kind, span):
            return True
        self.offered[Choice(kind, span)] = None
        return False


class TooManyCopies(QrecError):
    """Each of the `remedies` is a set of choices that might need fewer."""

    remedies: tuple[frozenset[Choice], ...] = ()


@dataclass
class Chooser:
    """A greedy search over the choices, which lowers the program once for each `attempt`.

    Without a `measure` of cost, it leaves the usual choices only to make the size smaller, or to
    stay within the limit on copies.
    """

    attempt: Callable[[Choices], Lowered]
    measure: Callable[[Lowered], Any] | None
    query_cost: Fraction | float
    _costs: dict[frozenset[Choice], tuple[Any, ...]] = field(default_factory=dict)

    def cheapest(self) -> tuple[Lowered, Lowered, Lowered]:
        """The cheapest lowering found, the cheapest with every leaf as written, and the first."""
        best = written = first = self._feasible()
        tried: set[Choice] = set()
        trials = 0
        for kind in get_args(Kind):
            if self.measure is None and kind != "copies":
                continue
            while trials < _MOST_TRIALS and (offers := self._untried(best, kind, tried)):
                # Places that belong together, such as nested ranges, may pay only together.
                groups = dict.fromkeys([tuple(offers), *((offer,) for offer in offers)])
                for group in [(offers[0],)] if kind == "compute" else groups:
                    if trials < _MOST_TRIALS and not best.options.given.issuperset(group):
                        best, trials = self._better(best, group), trials + 1
                    tried.update(group)
            if kind not in _CHANGING_LEAVES:
                written = best
        return best, written, first

    def _untried(self, best: Lowered, kind: Kind, tried: set[Choice]) -> list[Choice]:
        """Outermost first, which is the last to be met."""
        return [c for c in reversed(best.options.offered) if c.kind == kind and c not in tried]

    def _feasible(self) -> Lowered:
        """The usual lowering, or if that takes many copies, one with more run-time tests."""
        allowance = MANY_COPIES if self.measure else limits.SPECIALISATIONS
        try:
            return self._lower(frozenset(), allowance)
        except TooManyCopies as problem:
            lean = next(self._remedied(frozenset(), problem, set()), None)
            if lean is None and allowance == limits.SPECIALISATIONS:
                raise
        if lean and (self.measure is None or not self._may_waste_much(lean)):
            return lean
        try:
            usual = self._lower(frozenset(), limits.SPECIALISATIONS)
        except TooManyCopies:
            if lean is None:
                raise
            return lean
        return lean if lean and self._cost(lean) < self._cost(usual) else usual

    def _may_waste_much(self, lean: Lowered) -> bool:
        return lean.guard_depth > 4 or self.query_cost > 10 * DEFAULT_QUERY_COST

    def _remedied(
        self, given: frozenset[Choice], problem: TooManyCopies, seen: set[frozenset[Choice]]
    ) -> Iterator[Lowered]:
        for remedy in problem.remedies:
            if (more := given | remedy) in seen or more == given or len(seen) >= _MOST_TRIALS:
                continue
            seen.add(more)
            try:
                yield self._lower(more, MANY_COPIES)
            except TooManyCopies as further:
                yield from self._remedied(more, further, seen)
            except QrecError:
                continue

    def _better(self, best: Lowered, group: Sequence[Choice]) -> Lowered:
        given = best.options.given.union(group)
        kinds = {choice.kind for choice in group}
        is_sparing = "copies" in kinds and self.query_cost <= DEFAULT_QUERY_COST
        most_copies = best.copies + (4 * FEW_COPIES if is_sparing else MANY_COPIES)
        try:
            other = self._lower(given, most_copies, has_a_rival=True)
            # One run-time test often uncovers the next.
            while "run-time" in kinds and (
                more := self._untried(other, "run-time", set(best.options.offered))
            ):
                given = given.union(more)
                other = self._lower(given, most_copies, has_a_rival=True)
        except QrecError:
            return best
        if "compute" in kinds and best.size and not other.size:
            return best  # The compiler never solves the instance.
        # Two nested ranges take a copy for each pair of values, and one for each outer value.
        if "copies" in kinds and other.copies <= best.copies + FEW_COPIES + math.isqrt(FEW_COPIES):
            return other if other.size < best.size else best
        return other if self.measure and self._cost(other) < self._cost(best) else best

    def _lower(
        self, given: frozenset[Choice], most_copies: int, has_a_rival: bool = False
    ) -> Lowered:
        most_copies = min(most_copies, limits.SPECIALISATIONS)
        return self.attempt(Choices(given, self.query_cost, most_copies, has_a_rival))

    def _cost(self, lowered: Lowered) -> tuple[Any, ...]:
        """A sort key. A lowering whose circuit passes a limit is dearer than any."""
        if (given := lowered.options.given) not in self._costs:
            assert self.measure is not None
            try:
                self._costs[given] = 0, self.measure(lowered)
            except QrecError:
                self._costs[given] = (1,)
        return self._costs[given]
