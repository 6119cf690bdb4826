"""From a NETWORK's families of edges to its node, as blocks or written out."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from qrec import limits
from qrec.diagnostics import QrecError, error
from qrec.ir import conditions
from qrec.ir.nodes import Child, Within
from qrec.ir.progressions import Progression
from qrec.ir.terms import Term
from qrec.lowering.binding_times import Reason
from qrec.lowering.choices import TooManyCopies
from qrec.lowering.composition.composer import Value, is_input_free, size_of
from qrec.lowering.composition.results import Result
from qrec.lowering.expansion.branching import with_terms
from qrec.lowering.expansion.scope import Lowering, Scope
from qrec.lowering.networks import choosing, messages
from qrec.lowering.networks.block_nodes import block_network
from qrec.lowering.networks.layouts import BlockLayout, LabelledBlock
from qrec.lowering.networks.partition import TooManyBlocks
from qrec.lowering.networks.shapes import EdgeBlock, Family, blocks_of_all, combination_count
from qrec.lowering.networks.survey import NO_BLOCKS, Member, TooManyEdges, members
from qrec.lowering.networks.written_out import WrittenEdge, WrittenOut, write_out
from qrec.numerals import short
from qrec.syntax import tree


def lower_network(node: tree.Network, scope: Scope) -> Lowering[Value]:
    """The value that is true when the true edges join the terminals."""
    found = yield from with_terms((node.source, node.sink), scope, partial(_between, node))
    return scope.as_logic(found)


def _between(node: tree.Network, terminals: Sequence[Term], scope: Scope) -> Lowering[Result]:
    source, sink = terminals
    within = None
    if node.within:
        if (edges := (yield from scope.static(node.within, "this promise"))) < 1:
            label = f"this is {short(edges)}"
            raise error("WITHIN needs at least one edge", node.within.span, label=label)
        within = Within(edges, node.within.span)
    try:
        return (yield from _Network(node, scope, source, sink, within).value())
    except TooManyEdges as excess:
        raise messages.too_many_edges(excess, scope.context.times) from None


@dataclass
class _Network:
    """One network at one place. All its vertices may be moved by a run-time `origin`.

    `counts` has the edges of each family, and `obstacle` says why they are not a few blocks.
    If it `may_fold`, many of its edges may be off whatever the input.
    """

    node: tree.Network
    scope: Scope
    source: Term
    sink: Term
    within: Within | None
    origin: Term = field(default_factory=Term)
    counts: list[tuple[tree.Edge, int]] = field(default_factory=list)
    vertices: set[Progression] = field(default_factory=set)
    obstacle: str = NO_BLOCKS
    may_fold: bool = False
    is_charged: bool = False

    @property
    def count(self) -> int:
        """The edges that the families run through, or some number above the limit on those."""
        return sum(count for _, count in self.counts)

    def value(self) -> Lowering[Value]:
        """The cheaper form. Only the calls of the form that is kept count as `callees`."""
        callees = self.scope.frame.callees
        before, blocks = callees.copy(), None
        try:
            blocks = yield from self._blocks()
        except QrecError as problem:
            # What cannot be lowered for all values at once may still be, for each one.
            if isinstance(problem, TooManyCopies) or self.count > limits.SPECIALISATIONS:
                raise
        if blocks is None:
            callees &= before
            return self._kept((yield from self._written_out()))
        if self._has_a_rival(blocks):
            with_blocks = callees.copy()
            callees &= before
            with suppress(TooManyEdges):
                written = yield from self._written_out()
                if choosing.stays_written(written, blocks, self.scope.context.choices.query_cost):
                    return self._kept(written)
            callees &= before
            callees |= with_blocks
        self._warn_of_terminals()
        return block_network(self.scope.composer, blocks, self.node.span)

    def _has_a_rival(self, blocks: BlockLayout) -> bool:
        most = choosing.most_compared(self.scope.context.choices.query_cost)
        most = limits.SPECIALISATIONS if self.may_fold else most
        is_fragmented = len(blocks.ends) * choosing.EDGES_OF_A_BLOCK > self.count
        return not self.origin.parts and (self.count <= most or is_fragmented)

    def _blocks(self) -> Lowering[BlockLayout | None]:
        """None if the families are not a few blocks."""
        found: list[Member] = []
        for edge in self.node.edges:
            own = yield from members(edge, self.scope, each_value=False)
            count = sum(combination_count(m.counters, limits.SPECIALISATIONS) for m in own)
            self.counts.append((edge, count))
            found += own
        is_open = any(member.counters for member in found)
        if self.count <= choosing.TINY or not is_open or len(found) > limits.NETWORK_EDGES:
            return None
        families: list[Family] = []
        for member in found:
            families.append((yield from self._family(member, is_first=not families)))
        with suppress(TooManyBlocks):
            shapes = blocks_of_all(families, limits.NETWORK_EDGES)
            if any(block.slots > 1 for blocks in shapes for block in blocks):
                self.obstacle = "its blocks overlap in too many ways"
                return (yield from self._laid_out(found, shapes))
        return None

    def _laid_out(
        self, found: Sequence[Member], shapes: Sequence[Sequence[EdgeBlock]]
    ) -> Lowering[BlockLayout]:
        self._offer_copies()
        labelled = []
        for member, blocks in zip(found, shapes, strict=True):
            if not blocks:
                continue
            self.vertices.update(side for block in blocks for side in (block.tails, block.heads))
            weight = yield from member.weight()
            value = yield from _label(member, [t for t in member.tests if not is_input_free(t)])
            self.may_fold |= _may_fold(value, member.edge.label)
            for block in blocks if value is not False else ():
                size = size_of(value) or Fraction(block.present is not True)
                labelled.append(LabelledBlock(block, value, weight, size))
                self.may_fold |= block.present is not True
        terminals = self.source - self.origin, self.sink - self.origin
        query_cost = self.scope.context.choices.query_cost
        return choosing.best_layout(labelled, *terminals, self.within, query_cost)

    def _family(self, member: Member, is_first: bool) -> Lowering[Family]:
        ends: list[Term] = []
        for end in (member.edge.tail, member.edge.head):
            term = yield from member.scope.term(end, "this vertex")
            if is_first and not ends:
                self.origin = member.outer_part(term)
            ends.append(member.in_counters(term - self.origin, Reason("this vertex", end.span)))
        test = conditions.connect("and", filter(is_input_free, member.tests))
        return Family(member.counters, ends[0], ends[1], test)

    def _offer_copies(self) -> None:
        """A network that is used for a few pairs of terminals is smaller with a copy for each."""
        context = self.scope.context
        moving = [term for term in (self.origin, self.source, self.sink) if term.parts]
        if self.count > limits.SPECIALISATIONS or any(term.reads() for term in moving):
            return
        if moving and context.choices.offer("copies", self.node.span):
            self.scope.constant(moving[0], Reason("this terminal", self.node.source.span))
        if context.choices.has("copies", self.node.span) and not self.is_charged:
            context.spend(self.node.source.span, choosing.COPIES_OF_A_NETWORK)
            self.is_charged = True

    def _written_out(self) -> Lowering[WrittenOut]:
        largest, _ = max(self.counts, key=lambda pair: pair[1], default=(None, 0))
        if largest and self.count > limits.SPECIALISATIONS:
            raise TooManyEdges(largest, self.obstacle)
        self._offer_copies()
        edges = []
        for edge in self.node.edges:
            for member in (yield from members(edge, self.scope, each_value=True)):
                tail = Progression((yield from member.scope.static(edge.tail, "this vertex")))
                head = Progression((yield from member.scope.static(edge.head, "this vertex")))
                self.vertices |= {tail, head}
                weight = yield from member.weight()
                if (value := (yield from _label(member, member.tests))) is not False:
                    edges.append(WrittenEdge(tail, head, weight, value))
                if len(edges) > limits.NETWORK_EDGES:
                    raise TooManyEdges(largest or edge, self.obstacle)
        return write_out(self.source, self.sink, edges, self.within)

    def _kept(self, written: WrittenOut) -> Value:
        self._warn_of_terminals()
        if ranges := [item for edge in self.node.edges for item in tree.ranges_in(edge.ranges)]:
            self.scope.context.spend(ranges[-1].variable.span, self.count)
        return written.value(self.scope.composer, self.node.span)

    def _warn_of_terminals(self) -> None:
        if not self.origin.parts:
            warnings = messages.terminal_warnings(self.node, self.source, self.sink, self.vertices)
            for warning in warnings:
                self.scope.context.warnings.setdefault(warning.span, warning)


def _label(member: Member, tests: Sequence[Value]) -> Lowering[Value]:
    value = yield from member.scope.logic(member.edge.label)
    return member.scope.composer.guarded_junction("and", [*tests, value]) if tests else value


def _may_fold(value: Value, label: tree.Expression) -> bool:
    """Whether the label may be a constant at some edges and not at others, or differ in size."""
    while isinstance(label, tree.Not):
        label = label.operand
    if isinstance(value, Child):
        return not isinstance(label, tree.Call) or value.is_guarded
    return any(not test.term.reads() for test in conditions.comparisons(value))
