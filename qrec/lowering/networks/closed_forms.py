"""Bounds on the witnesses of a network of blocks, in closed form. docs/networks.md proves them.

They hold for any kind of number, so the lowering takes them in fractions and `symbolic/` in sympy's
expressions. A path costs 1/w on an edge of weight w, and a cut costs w times the label's size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

from qrec.lowering.rules import Number


def crossing_pairs(
    tails: Number, heads: Number, shared: Number, floor_quarter: Callable[[Number], Number]
) -> Number:
    """The most pairs (tail, head) that one cut separates, where `shared` vertices are both.

    Among those the cut separates 2·x·(shared - x) ordered pairs, if it has x on one side.
    """
    return tails * heads - shared * shared + floor_quarter(shared * shared) * 2


def dearest_forest(
    gains: Iterable[tuple[Number, Number]],
    most_edges: Number,
    least: Callable[[Number, Number], Number],
) -> Number:
    """The cost of the dearest forest of at most `most_edges` edges, which bounds that of a path.

    `gains` has for each block, dearest first, the cost of one edge and the number of components
    that the block joins on top of those before it. This is Kruskal's algorithm.
    """
    total = most_edges * 0
    for cost, joined in gains:
        taken = least(joined, most_edges)
        total, most_edges = total + cost * taken, most_edges - taken
    return total


def sparing_cut(everything: Number, gains: Sequence[tuple[Number, Number]]) -> Number:
    """A bound on the cost of a minimal cut, which spares a spanning forest but for one edge.

    `everything` is the cost of all edges. `gains` is as for `dearest_forest`, but cheapest first,
    and without the blocks that join nothing.
    """
    for cost, joined in gains:
        everything -= cost * joined
    return everything + gains[-1][0]


def may_be_zero(constant: int, coefficients: Iterable[int]) -> bool:
    """Whether the constant plus some whole multiples of the coefficients is 0."""
    common = math.gcd(*coefficients)
    return (constant % common if common else constant) == 0
