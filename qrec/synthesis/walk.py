"""The half of the walk's step that reads the input: PREP⁻¹ · O · PREP.

The whole step is U = L · PREP⁻¹ · O · PREP. That is R·O, the product of the span program's two
reflections (Jeffery and Pass, arXiv:2401.08355), seen in the basis of labels. There the port is the
state of all zeros, and R is the ladder L alone, so the filter's controlled reflections need no
PREP.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from qrec.gates.arithmetic import Sum
from qrec.gates.blocks import Block, Call, Operation, Oracle, inverted
from qrec.gates.builder import ZERO, Bit, Builder, wire
from qrec.gates.selectors import Selector
from qrec.ir.graph import Graph
from qrec.synthesis.layout import PORT, Layout
from qrec.synthesis.oracle.address import Decoder
from qrec.synthesis.oracle.descents import descents, root_descent
from qrec.synthesis.oracle.probes import Probes
from qrec.synthesis.oracle.slots import Slots
from qrec.synthesis.oracle.subroutines import apply_gates, hops_of
from qrec.synthesis.prepare import prepare

# The key of the bit that is 1 on a subroutine's hops, and 0 on its closing state.
_MOVING = "moving"


@dataclass(frozen=True)
class OracleParts:
    """The blocks of the reflection that queries the input.

    `decode` works out the leaf from its address, and each of `queries` gives -1 to the leaves that
    are off, under one control. Between PREP and its inverse the ancillas from `first_free_ancilla`
    on are clean.
    """

    prepare: tuple[Call, ...]
    decode: tuple[Call, ...]
    queries: tuple[Call, ...]
    first_free_ancilla: int

    def signs(self, control: int = 0) -> tuple[Operation, ...]:
        """O, under the control of that number, for a state that PREP has made."""
        return (*self.decode, self.queries[control], *inverted(self.decode))

    def reflection(self, control: int = 0) -> Block:
        """PREP⁻¹ · O · PREP."""
        operations = (*self.prepare, *self.signs(control), *inverted(self.prepare))
        return Block("query", operations, role="query")


def oracle_parts(
    builder: Builder,
    graph: Graph,
    layout: Layout,
    oracles: Mapping[str, Oracle],
    registers: Sequence[Sum] = (),
    controls: Sequence[Bit] = (wire(PORT),),
) -> OracleParts:
    """Build the blocks prepare, address, select and index, and an oracle block for each control.

    `registers` are the variables of the root's arguments, and are left as they are.
    """
    first_ancilla = builder.next_ancilla
    root, edges = root_descent(graph), descents(graph, layout)
    hops = {node: hops_of(node, graph) for node in layout.subroutines}
    probes = Probes(
        [edge.probe for edge in chain([root], *edges.values()) if edge.probe]
        + [hop.probe for hop in chain(*hops.values())],
        graph,
    )

    reached = prepare(builder, graph, layout)
    prepared, first_free_ancilla = _calls(builder.take("prepare")), builder.next_ancilla

    slots = Slots(builder, graph, registers, root)
    bits, alive, is_off = Decoder(slots, reached, probes, oracles).decode(layout.levels, edges)
    slots.add_up(probes.slots_used_twice())
    evaluator = slots.evaluator(layout.work)
    decode = _calls(builder.take("address"))

    for node, found in hops.items():
        apply_gates(evaluator, layout, reached.flags[node], found)
        keys = [[*probes.keys(hop.probe), _MOVING] for hop in found[:-1]]
        keys.append(list(probes.keys(found[-1].probe)))
        selector = Selector(builder, reached.flags[node], layout.hop, len(found))
        for key, bit in selector.select(keys).items():
            bits[key] ^= bit
    decode += _calls(builder.take("select"))

    indices = probes.indices(evaluator, bits)
    decode += _calls(builder.take("index", role="address"))

    queries = []
    for number, control in enumerate(controls):
        builder.phase(control, is_off)
        with builder.temporary_and(control, alive) as is_live:
            probes.apply(evaluator, bits, indices, oracles, is_live)
            for returning in layout.returning:
                builder.flip(returning, is_live, bits.get(_MOVING, ZERO))
        queries.append(Call(builder.take(f"oracle_{number}" if number else "oracle", "oracle")))
    builder.next_ancilla = first_ancilla
    return OracleParts(prepared, decode, tuple(queries), first_free_ancilla)


def _calls(block: Block) -> tuple[Call, ...]:
    return (Call(block),) if block.operations else ()
