"""A whole shot of the walk: the filter, its amplification, and the answer.

The filter A is a linear combination of unitaries (LCU), (1/K)·Σ Uᵗ, with the clock as its selection
register. Quantum signal processing (QSP) alternates A and A⁻¹ with phases on the accepting and the
starting states. docs/error-bound.md derives both.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from qrec.gates.blocks import Block
from qrec.gates.builder import ONE, ZERO, Builder, all_zero, negated, wire
from qrec.gates.states import prepare_uniform
from qrec.planning.decision import Decision


def averaging_filter(
    builder: Builder, window: int, clock: Sequence[int], query: Block, step: Block, turn: Block
) -> Block:
    """The mean of U^t over `window` consecutive t, on the part where the clock returns to zero.

    `turn` is the ladder under the control of the first clock qubit, which adds 0 or 1 to the
    exponent. Each other one chooses between U^m and U^-m = L·U^m·L, so m steps span 2m exponents.
    """
    half, first, others = window // 2, clock[0], clock[1:]
    builder.gate("h", first)
    prepare_uniform(builder, ONE, others, half)
    spread = builder.take("clock")

    # With the top qubit's meaning reversed, the values below `half` give each exponent once.
    runs = [1 << place for place in range(len(others) - 1)]
    runs.append(half - 1 - sum(runs))
    backwards = [*map(wire, others[:-1]), negated(wire(others[-1]))]
    builder.call(spread)
    builder.call(query)
    # The ladder that ends one run and the one that starts the next merge into one.
    for pair, run in zip(pairwise([wire(first), *backwards, ZERO]), [*runs, 0], strict=True):
        start = builder.mark()
        (control,) = builder.registered([pair[0] ^ pair[1]])
        if control != first:
            builder.gate("swap", control, first)
        with builder.undoing(start):
            builder.call(turn)
        if run:
            builder.call(step, run)
    builder.call(spread.inverse())
    return builder.take("filter")


def shot(
    builder: Builder, decision: Decision, average: Block, clock: Sequence[int], walker: range
) -> Block:
    """The QSP sequence around the filter, and then the first ancilla is set if the clock is 0.

    `walker` and the clock are the qubits that the filter moves.
    """
    builder.call(average)
    for on_accept, on_start in decision.phases:
        builder.turn(on_accept, *all_zero(clock))
        builder.call(average.inverse())
        builder.turn(on_start, *all_zero([*walker, *clock]))
        builder.call(average)
    builder.flip(builder.fresh(), *all_zero(clock))
    return builder.take("shot")
