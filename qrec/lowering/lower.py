"""From a checked program and its parameters to the IR."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from qrec import limits
from qrec.diagnostics import Diagnostic, QrecError, error
from qrec.ir.graph import Graph
from qrec.ir.intervals import Interval
from qrec.ir.nodes import Node, Switch
from qrec.ir.rounds import Rounds
from qrec.ir.terms import Term
from qrec.lowering.binding_times import BindingTimes, Restart
from qrec.lowering.choices import DEFAULT_QUERY_COST, Choice, Choices, Chooser
from qrec.lowering.composition.amounts import Amount
from qrec.lowering.composition.composer import Value, size_of
from qrec.lowering.composition.promises import with_promises
from qrec.lowering.composition.results import Find
from qrec.lowering.composition.tallies import Tally
from qrec.lowering.expansion.frames import EndlessRecursion
from qrec.lowering.expansion.knowledge import Strictness
from qrec.lowering.expansion.specialiser import Specialiser, initial_times
from qrec.lowering.questions import rounds_of_integer, rounds_of_search
from qrec.lowering.read_ranges import check_reads
from qrec.lowering.rewriting import rewrite
from qrec.lowering.rounding import round_shares
from qrec.numerals import log2
from qrec.semantics.base_cases import ImplicitBase, base_case_notice
from qrec.semantics.interpreter.evaluation import find_endless
from qrec.semantics.parameters import Binding
from qrec.semantics.program import CheckedProgram

# Enough to follow a plain recursion to the limit on depth.
_UNFOLDING_BUDGET = 40 * limits.RECURSION_DEPTH

Votes = Callable[[Fraction], int]


@dataclass(frozen=True, eq=False)
class Lowered:
    """A program's IR.

    Attributes:
        graph: The program, or the largest question among its `rounds`.
        bases: The base cases that were inferred.
        options: The choices that this lowering made, and the others that it offers.
        copies: How many specialisations it took.
        uncomputed: The `written` lowering, if that is another one.
    """

    graph: Graph
    rounds: Rounds | None
    times: BindingTimes
    bases: Mapping[str, ImplicitBase]
    warnings: tuple[Diagnostic, ...]
    options: Choices
    copies: int
    uncomputed: Lowered | None = None

    @property
    def written(self) -> Lowered:
        """The same with no test hoisted, no formula computed outright and no range padded."""
        return self.uncomputed or self

    @property
    def choices(self) -> tuple[str, ...]:
        """A sentence for each place that is not lowered in the usual way."""
        return tuple(map(str, sorted(self.options.taken, key=lambda choice: choice.span.start)))

    @property
    def graphs(self) -> tuple[Graph, ...]:
        """Every distinct question."""
        return self.rounds.graphs if self.rounds else (self.graph,)

    @property
    def size(self) -> Fraction:
        """The sum of C² over the questions, without those that have folded to constants."""
        total = Fraction(0)
        for root in (graph.root.node for graph in self.graphs):
            if not (isinstance(root, Switch) and isinstance(root.condition, bool)):
                total += root.weights.size
        return total

    @property
    def guard_depth(self) -> int:
        """The most guards on a path from the root. Each may leave much of a range unused."""
        depths: dict[Node, int] = {}
        for node in self.graph.nodes:
            depths[node] = max((depths[c.node] + c.is_guarded for c in node.children), default=0)
        return depths[self.graph.root.node]


def lower(
    program: CheckedProgram,
    binding: Binding,
    votes: Votes = lambda _: 1,
    measure: Callable[[Lowered], Any] | None = None,
    query_cost: Fraction | float = DEFAULT_QUERY_COST,
    given: frozenset[Choice] | None = None,
) -> Lowered:
    """Lower a program at its parameters.

    Args:
        votes: The number of runs of a subroutine, from its declared error.
        measure: The cost of a lowering, by which to choose among them. Without it, each range and
            guard gets copies if they are within the limit, and every formula is walked.
        query_cost: What the measure takes a query to be worth, in Toffolis.
        given: Exactly the less usual choices to make, with no search for others.

    A base case is inferred only for a recursion that is shown not to end as it is written.
    """
    bases = {name: base for name, base in program.bases.items() if base.certain}
    while True:
        if not (more := _unfolds_for_ever(program, binding, bases)):
            attempt = partial(_lower_once, program, binding, bases, votes)
            try:
                if given is not None:
                    return attempt(Choices(given, query_cost))
                best, written, first = Chooser(attempt, measure, query_cost).cheapest()
                # Each says what is so of the text, but copies can rule out more stray reads.
                warnings = min(best.warnings, written.warnings, first.warnings, key=len)
                uncomputed = None if best is written else written
                return replace(best, warnings=warnings, uncomputed=uncomputed)
            except QrecError as problem:
                cycle = problem.definitions if isinstance(problem, EndlessRecursion) else set()
                if not (more := _unused_bases(program, bases, cycle)):
                    # A clause in the wrong place is the likely cause of any mistake in the calls.
                    raise QrecError(*program.warnings, *problem.diagnostics) from None
        bases = bases | more
        program.refuse_to_override(bases)


def _lower_once(
    program: CheckedProgram,
    binding: Binding,
    bases: Mapping[str, ImplicitBase],
    votes: Votes,
    choices: Choices,
) -> Lowered:
    """Start again whenever more turns out to be static, or a shortcut to be wrong."""
    core, times = rewrite(program.symbols, bases), initial_times(program)
    strictness = Strictness()
    while True:
        fresh = replace(choices, taken={}, offered={})
        graphs = _Graphs(Specialiser(program, binding, core, times, fresh, strictness, votes))
        try:
            lowered = graphs.lowered(bases)
        except Restart:
            continue
        if graphs.strays & strictness.trusted <= strictness.strays:
            return lowered
        strictness.strays |= graphs.strays


class _Graphs:
    """Makes the graphs of one pass, and gathers what there is to say about them."""

    def __init__(self, specialiser: Specialiser) -> None:
        self._specialiser = specialiser
        self.context = specialiser.context
        self.strays: set[str] = set()

    def lowered(self, bases: Mapping[str, ImplicitBase]) -> Lowered:
        context, rounds = self.context, None
        result = self._specialiser.run()
        if isinstance(result, Find):
            rounds = rounds_of_search(context.composer, result, partial(self._graph, of_find=True))
        elif isinstance(result, Amount):
            rounds = rounds_of_integer(result, context, self._graph)
        else:
            assert not isinstance(result, Term | Tally)
            graph = self._graph(result, ())
            if graph.promises and graph.size >= size_of(result):
                self._warn_of_the_wrong_answer(result)
        if rounds:
            graph = max(rounds.graphs, key=lambda graph: graph.size)
        self._withdraw_hidden_offers(rounds.graphs if rounds else (graph,))
        calls = sorted(graph.specialisations, key=lambda call: -call.depth)
        outermost = {call.definition: call for call in calls}
        used = {name: base for name, base in bases.items() if name in outermost}
        notices = (
            base_case_notice(context.program.symbols, name, base, constant=not outermost[name].size)
            for name, base in used.items()
        )
        before = (*context.binding.warnings, *context.program.warnings)
        warnings = (*before, *notices, *context.warnings.values())
        return Lowered(
            graph, rounds, context.times, used, warnings, context.choices, self._specialiser.spent
        )

    def _warn_of_the_wrong_answer(self, value: Value) -> None:
        """A promise that gains nothing, but would with yes and no exchanged, was meant for that."""
        composer = self.context.composer
        opposite = composer.unguarded(composer.negate(value))
        promised, _ = with_promises(composer, opposite, self.context.binding.promises)
        if size_of(promised) < size_of(value):
            self.context.warnings[None] = Diagnostic(
                "the promise is not used, since it bounds the calls only where the answer is no",
                fix="if it is a yes that takes the whole search, ask the opposite question",
                severity="warning",
            )

    def _graph(self, value: Value, registers: tuple[Interval, ...], of_find: bool = False) -> Graph:
        binding, composer = self.context.binding, self.context.composer
        root = composer.unguarded(value)
        if any(argument.reads() for argument in root.arguments):
            root = composer.wrapped(root)
        if binding.promises:
            root, is_usable = with_promises(composer, root, binding.promises)
            if not is_usable:
                title = "the promise is not used, since a threshold or a network holds the calls"
                self.context.warnings[None] = Diagnostic(title, severity="warning")
        if log2(root.node.weights.size) > limits.SIZE_BITS:
            raise error(f"the program is past the limit on size, 2^{limits.SIZE_BITS}")
        calls = self._specialiser.calls()
        graph = Graph(
            root,
            binding.inputs,
            binding.parameters,
            calls,
            registers=registers,
            promises=binding.promises,
        )
        safe_leaves, strays, warnings = check_reads(graph)
        # A FIND's whole search has no registers, and says all that there is to say of its rounds.
        if not (of_find and registers):
            self.strays |= strays
            for warning in warnings:
                self.context.warnings.setdefault(warning.span, warning)
        graph, choices = replace(graph, safe_leaves=safe_leaves), self.context.choices
        rounded = round_shares(graph, choices.query_cost)
        is_rounded = rounded is not graph and choices.offer("round", self.context.core.entry.span)
        return rounded if is_rounded else graph

    def _withdraw_hidden_offers(self, graphs: tuple[Graph, ...]) -> None:
        """A formula inside one that is already computed outright has no choice left."""
        composer, offered = self.context.composer, self.context.choices.offered
        nodes = {node for graph in graphs for node in graph.nodes}
        for span, found in self.context.computable.items():
            if not any(node in nodes or composer.known_dual(node) in nodes for node in found):
                offered.pop(Choice("compute", span), None)


def _unfolds_for_ever(
    program: CheckedProgram, binding: Binding, bases: Mapping[str, ImplicitBase]
) -> dict[str, ImplicitBase]:
    """The base cases that a plain unfolding of the calls shows to be missing."""
    if program.bases.keys() <= bases.keys():
        return {}
    endless = find_endless(
        program.symbols,
        binding.parameters,
        binding.shapes,
        program.axes.of_range,
        bases,
        _UNFOLDING_BUDGET,
    )
    if endless is None:
        return {}
    name, arguments = endless
    base = program.bases.get(name)
    # Far from where the base case would stop it, the recursion is only too deep.
    is_far = base and (arguments[base.position] or 0) > 1
    return {} if is_far else _unused_bases(program, bases, {name})


def _unused_bases(
    program: CheckedProgram, bases: Mapping[str, ImplicitBase], cycle: set[str]
) -> dict[str, ImplicitBase]:
    return {n: b for n, b in program.bases.items() if n not in bases and cycle & b.cycle}
