"""An estimate of the circuit's T gates, once all of it is written in Clifford+T.

Each rotation is priced at the precision that it needs. docs/t-count.md proves that this suffices.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

from qrec import diagnostics
from qrec.backends.report.figures import TEstimate, by_category
from qrec.gates.blocks import CATEGORIES, Block, Gate, Oracle, Query
from qrec.gates.counting import count, tally
from qrec.numerals import log2, short
from qrec.planning.decision import SMALLEST_ERROR, Decision
from qrec.synthesis.circuit import AnyCircuit

T_PER_TOFFOLI = 7
# With a measurement, four T gates make any Toffoli (Jones), and none undoes an AND (Gidney).
T_PER_MEASURED_TOFFOLI = 4
# Ross and Selinger: the leading term of a typical rotation's T count, for each bit of precision.
T_PER_BIT = 3
_DEFAULT_SHARE_OF_THE_ERROR = Fraction(1, 100)

# The level and the `share_bits` of a rotation that only sets shares.
ShareKind = tuple[int, float]


def t_budget(given: float | Fraction | None, error: Fraction) -> Fraction:
    """The error that synthesising the rotations may add: that given, or 1% of the certified one."""
    if given is None:
        return error * _DEFAULT_SHARE_OF_THE_ERROR
    if not SMALLEST_ERROR <= given < Fraction(1, 2):
        raise diagnostics.error(
            f"the budget must be at least {short(SMALLEST_ERROR)} and less than 1/2"
        )
    return Fraction(given)


def error_gain(circuit: AnyCircuit) -> int:
    """Shares that are off by a factor of 1 + x raise the error by exp(gain·x) at most."""
    gains = [0]
    for shot in circuit.questions.values():
        schedule = shot.decision
        if isinstance(schedule, Decision):
            gains.append(schedule.shots * (2 * len(schedule.phases) + 1) ** 2)
        elif schedule.error:
            squared = 8 * schedule.steps_per_shot**2 * schedule.least_share / schedule.error
            gains.append(math.isqrt(math.ceil(squared)) + 1)
    return max(gains)


def t_estimate_of(circuit: AnyCircuit, budget: Fraction) -> TEstimate:
    """The T gates of the whole circuit, if its rotations may add `budget` to its error."""
    gain = error_gain(circuit)
    return estimate_t(circuit.algorithm, circuit.oracles, gain, circuit.error, budget)


def in_toffolis(circuit: AnyCircuit, error: Fraction) -> Fraction:
    """The circuit's Toffolis, with its T gates and rotations at four T gates to a Toffoli."""
    toffolis = by_category(count(circuit.algorithm, circuit.oracles)).toffoli
    others = t_estimate_of(circuit, t_budget(None, error)).plain - T_PER_TOFFOLI * toffolis
    return toffolis + Fraction(others, T_PER_MEASURED_TOFFOLI)


def estimate_t(
    algorithm: Block, oracles: Mapping[str, Oracle], gain: int, error: Fraction, budget: Fraction
) -> TEstimate:
    """The T gates of an algorithm that errs by `error`, and may err by `budget` more.

    `gain` is its `error_gain`, or 0 to give every rotation the same price.
    """
    by_name = count(algorithm, oracles)
    gates, marked = by_category(by_name), share_rotations(algorithm)
    usual, prices = rotation_prices(gates.rotation, marked, gain, error, budget)
    cheaper = sum(marked[kind] for kind in prices)
    in_cheaper = sum(marked[kind] * price for kind, price in prices.items())
    others = gates.t + in_cheaper + usual * (gates.rotation - cheaper)
    return TEstimate(
        budget=float(budget),
        per_rotation=usual,
        plain=others + T_PER_TOFFOLI * gates.toffoli,
        measured=others + T_PER_MEASURED_TOFFOLI * (gates.toffoli - by_name["unand"]),
        share_rotations=cheaper,
        per_share_rotation=in_cheaper / cheaper if cheaper else 0.0,
    )


def rotation_prices(
    rotations: int, marked: Counter[ShareKind], gain: int, error: Fraction, budget: Fraction
) -> tuple[int, dict[ShareKind, int]]:
    """The T gates of a rotation, and of each kind that is cheaper. t gates come within 2^(-t/3).

    Each of the `rotations` has an equal part of the budget. The `marked` ones, which only set
    shares, pool theirs and spend it on shares that are off by a small factor, unless that is
    dearer.
    """
    if not rotations:
        return 0, {}
    usual = (math.ceil((rotations / budget) ** T_PER_BIT) - 1).bit_length()
    while gain and marked:
        pooled = budget * marked.total() / rotations
        growth = pooled / (pooled + error) / gain
        kappa = growth / (1 + growth) / (2 * len({level for level, _ in marked}))
        bits = log2(1 / kappa)
        prices = {kind: math.ceil(T_PER_BIT * (bits + kind[1])) for kind in marked}
        if max(prices.values()) < usual:
            return usual, prices
        marked = Counter({kind: n for kind, n in marked.items() if prices[kind] < usual})
    return usual, {}


def _kind(gate: Gate | Query) -> ShareKind | None:
    if isinstance(gate, Query) or gate.share_bits is None:
        return None
    assert CATEGORIES[gate.name] == "rotation"
    return gate.level, gate.share_bits


def share_rotations(algorithm: Block) -> Counter[ShareKind]:
    """How many rotations of each kind only set shares."""
    return Counter({kind: n for kind, n in tally(algorithm, _kind).items() if kind and n})
