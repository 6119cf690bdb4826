"""A network's effective conductance, by replacing each inner vertex's star with a mesh.

Unlike a solve with the Laplacian it never subtracts, so it stays accurate when the links differ
by hundreds of orders of magnitude. Over Booleans it decides whether the terminals are connected.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qrec.ir.nodes import Network
from qrec.simulate.tabulation.block_mesh import BlockMesh, elimination_order
from qrec.simulate.tabulation.integers import Array


class _Star(NamedTuple):
    """The slots of a vertex's edges, and of the edge that joins each pair of their far ends."""

    spokes: Array
    first: Array
    second: Array
    mesh: Array


class StarMesh:
    """An order in which to remove a network's inner vertices.

    Each pair of vertices that is ever joined has a slot, and slot 0 is that of the terminals. One
    evaluation holds `entries` numbers, and takes `steps` updates.
    """

    def __init__(self, network: Network) -> None:
        slots = {(0, 1): 0}

        def slot(u: int, v: int) -> int:
            return slots.setdefault((u, v) if u < v else (v, u), len(slots))

        self._link_slots = [slot(link.tail, link.head) for link in network.links]
        self._stars = []
        for centre, neighbours in elimination_order(network):
            spokes = np.array([slot(centre, vertex) for vertex in neighbours], np.intp)
            mesh = np.array([slot(u, v) for u, v in combinations(neighbours, 2)], np.intp)
            first, second = np.triu_indices(len(spokes), 1)
            self._stars.append(_Star(spokes, first, second, mesh))
        self.entries = len(slots)
        self.steps = sum(len(star.mesh) for star in self._stars)

    def conductance(self, links: Iterable[Array]) -> Array:
        """The conductance between the terminals, given an array of them for each link."""
        slots = np.empty(0)
        for slot, link in zip(self._link_slots, links, strict=True):
            if not len(slots):
                slots = np.zeros((self.entries, *link.shape), link.dtype)
            slots[slot] += link
        for star in self._stars:
            spokes = slots[star.spokes]
            parts = spokes if slots.dtype == np.bool_ else spokes / spokes.sum(axis=0)
            slots[star.mesh] += spokes[star.first] * parts[star.second]
        between_terminals: Array = slots[0].copy()
        return between_terminals


@lru_cache(maxsize=256)
def elimination(network: Network) -> StarMesh | BlockMesh:
    """The method that finds this network's effective conductance."""
    return BlockMesh(network) if network.ranges else StarMesh(network)
