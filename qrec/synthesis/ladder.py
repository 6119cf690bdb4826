"""L: the span program's input-free reflection, in the basis of labels.

An OR reflects about its PREP state and an AND about the complement. With PREP undone that state
is the digit 0, so the nested reflections of a whole formula are diagonal. They take one ladder of
ANDs up the address, with a Z wherever the kind of level changes. The reflection is R of Jeffery
and Pass (arXiv:2401.08355).
"""

from __future__ import annotations

import math
from contextlib import ExitStack
from fractions import Fraction

from qrec.gates.blocks import Gate
from qrec.gates.builder import Bit, Builder, all_zero
from qrec.gates.rotations import arcsine_of_root, rotation, setting_share, small_rotation
from qrec.synthesis.layout import PORT, Layout


def ladder(builder: Builder, layout: Layout, inside_share: Fraction, control: Bit) -> None:
    """Emit L: a label gets the sign of its lowest digit that is not zero, -1 on an AND level.

    The port is one more AND level on top, turned so that the inside has the share cos²γ.
    """
    # From the bottom up: the level that pays, its qubits, and whether they give -1 if not all 0.
    digits = [(-1, layout.returning, True), (-1, layout.hop, False), (-1, layout.work, False)]
    for number, level in reversed(list(enumerate(layout.levels))):
        if not level.is_axis:  # The network's own digit says whether its axes are at 0.
            digits += [(number, level.star, True), (number, level.digit, level.kind == "and")]
    digits.append((-1, range(PORT, PORT + 1), True))

    start = builder.mark()
    builder.extend(setting_share(_port_rotation(inside_share), inside_share, gain=2))
    zero_so_far, minus = [control], False
    with builder.undoing(start), ExitStack() as held:
        for number, qubits, is_minus in digits:
            with builder.at(number):
                if qubits and is_minus != minus:
                    builder.phase(*zero_so_far)
                    minus = is_minus
                for bit in all_zero(qubits):
                    if len(zero_so_far) == 2 and qubits[0] != PORT:
                        zero_so_far = [held.enter_context(builder.temporary_and(*zero_so_far))]
                    zero_so_far.append(bit)
        builder.phase(*zero_so_far)


def _port_rotation(share: Fraction) -> list[Gate]:
    if share <= Fraction(1, 2):
        return small_rotation(PORT, 2 * arcsine_of_root(share))
    return [*rotation("ry", PORT, math.pi), *small_rotation(PORT, -2 * arcsine_of_root(1 - share))]
