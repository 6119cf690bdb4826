"""Quantum signal processing (QSP): a shot as a product of 2×2 matrices.

The filter A keeps to the plane of one accepting and one rejecting state. There it is the signal
operator W = [[x, y], [y, -x]], where x² is its chance to accept. With phases Z = diag(exp(iθ), 1)
in between, W·Z·W ⋯ Z·W accepts with an amplitude that is an odd polynomial in x. This is the
singular value transformation of Gilyén, Su, Low and Wiebe (arXiv:1806.01838), on one plane.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

Phases = tuple[tuple[float, float], ...]


def shot_amplitudes(factors: Iterable[Any], accept: Any, reject: Any) -> tuple[Any, Any]:
    """The amplitudes with which a shot accepts and rejects, from those of the filter A.

    `factors` holds exp(i·phase) for each phase in turn. Numbers and arrays both serve.
    """
    state = accept, reject
    for factor in factors:
        state = phase_then_filter(state, factor, accept, reject)
    return state


def phase_then_filter(
    state: tuple[Any, Any], factor: Any, accept: Any, reject: Any
) -> tuple[Any, Any]:
    """One phase, and then A or A⁻¹. On this plane the two are the same reflection."""
    marked, other = factor * state[0], state[1]
    return accept * marked + reject * other, reject * marked - accept * other
