"""How far apart the terminals of each network with a WITHIN really are, on one input."""

from __future__ import annotations

from qrec.ir.graph import Graph
from qrec.ir.nodes import Network, Within
from qrec.simulate.direct import Booleans
from qrec.simulate.tabulation.block_mesh import UNJOINED, distance
from qrec.simulate.tabulation.integers import Tables
from qrec.simulate.tabulation.stages import Tabulation
from qrec.simulate.tabulation.sweep import TableSweep

_STEPS_AT_ONCE = 2**22


def within_distances(graph: Graph, tables: Tables) -> list[tuple[Within, int | None]]:
    """Each promise, with the most edges that a shortest path needs on any call of its network.

    The figure is None if the terminals are joined on no call.
    """
    promises = [node.within for node in graph.nodes if isinstance(node, Network) and node.within]
    if not promises:
        return []
    longest = dict.fromkeys(promises, UNJOINED)
    tabulation = Tabulation.of(graph, tables)
    sweep = TableSweep(tabulation, Booleans())
    for node, domain in tabulation.domains.items():
        if isinstance(node, Network) and node.within:
            rows_at_once = _STEPS_AT_ONCE // tabulation.row_steps[node]
            for batch in domain.batches(rows_at_once, tabulation.inputs):
                found = distance(node, list(sweep.edges(node, batch)))
                longest[node.within] = max(longest[node.within], int(found.max()))
        sweep.store(node, sweep.compute(node))
    return [(promise, None if edges == UNJOINED else edges) for promise, edges in longest.items()]
