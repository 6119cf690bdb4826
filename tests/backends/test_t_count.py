"""The T estimate: its prices, and that rotations at those prices keep the error within bounds."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from qrec.backends.report.figures import by_category
from qrec.backends.report.t_count import (
    T_PER_BIT,
    error_gain,
    estimate_t,
    rotation_prices,
    share_rotations,
)
from qrec.gates.blocks import CATEGORIES, Block, Call, Gate
from qrec.gates.counting import count
from qrec.simulate.gates import accept_probability
from tests.support import compilation_of

BUDGET, THIRD = Fraction(1, 200), Fraction(1, 3)
UNEVEN = "input x(7)\nmain = x(0) OR (x(1) AND x(2) AND (x(3) OR x(4) OR (x(5) AND x(6))))"
# On each input a witness is as large as the bound allows, or nearly so.
HARD_INPUTS = ["1000000", "0110011", "0111000", "0110010", "0011111"]


def test_the_prices_of_gates():
    names = {"and": 10, "unand": 10, "cswap": 3, "t": 1, "tdg": 1, "ry": 5, "h": 99}
    block = Block("all", tuple(Gate(name, ()) for name, n in names.items() for _ in range(n)))
    estimate = estimate_t(block, {}, 0, THIRD, BUDGET)
    assert estimate.per_rotation == 30  # 3·log2(1000) is 29.9.
    assert estimate.plain == 23 * 7 + 2 + 5 * 30
    assert estimate.measured == 13 * 4 + 2 + 5 * 30
    assert estimate_t(Block("one", (Gate("ccx", ()),)), {}, 0, THIRD, BUDGET).per_rotation == 0


def test_the_price_of_a_share_does_not_grow_with_the_steps():
    step = Block("step", (Gate("ry", (0,), 0.3, 0, 1.0),))
    short, long = (
        estimate_t(Block("walk", (Call(step, steps),)), {}, 1, THIRD, BUDGET)
        for steps in (10**3, 10**30)
    )
    assert short.per_share_rotation == long.per_share_rotation < short.per_rotation
    assert long.measured == 10**30 * int(long.per_share_rotation)


def perturbed(circuit, budget, seed, excess=1):
    """Each rotation is off by `excess` times what its price allows, also about another axis.

    Like a synthesiser, it gives equal rotations equal gates, and an inverse the inverse gates.
    """
    gain = error_gain(circuit)
    rotations = by_category(count(circuit.algorithm, circuit.oracles)).rotation
    marked = share_rotations(circuit.algorithm)
    usual, prices = rotation_prices(rotations, marked, gain, circuit.error, budget)
    assert prices

    def inexact(gate):
        if gate.angle < 0:
            return [part.inverse() for part in reversed(inexact(gate.inverse()))]
        chance = random.Random(f"{seed} {gate.level} {gate.angle}")
        # A turn by an angle is within half of that of the identity.
        allowed = 2 * excess * 2 ** (-prices.get((gate.level, gate.share_bits), usual) / T_PER_BIT)
        aside = chance.choice([0, 0, allowed / 2])
        turned = gate._replace(angle=gate.angle + chance.choice([-1, 1]) * (allowed - aside))
        return [turned, Gate("rz" if gate.name == "ry" else "ry", gate.qubits, aside)]

    @cache
    def changed(block):
        operations = []
        for op in block.operations:
            if isinstance(op, Call):
                operations.append(Call(changed(op.block), op.times))
            elif isinstance(op, Gate) and CATEGORIES[op.name] == "rotation":
                operations += inexact(op)
            else:
                operations.append(op)
        return Block(block.name, tuple(operations))

    return replace(circuit, body=changed(circuit.body))


def worst_error(error, budget, seeds, excess=1):
    """How far the probability of a wrong answer passes the certified error."""
    worst = -math.inf
    for text in HARD_INPUTS:
        x = np.array([bit == "1" for bit in text])
        circuit = compilation_of(UNEVEN, error=error, x=x).circuit
        truth = x[0] or (x[1] and x[2] and (x[3] or x[4] or (x[5] and x[6])))
        for seed in range(seeds):
            shot = accept_probability(perturbed(circuit, budget, seed, excess))
            yes = circuit.decision.yes_probability(shot)
            worst = max(worst, (1 - yes if truth else yes) - circuit.decision.error)
    return worst


@pytest.mark.parametrize(("error", "budget"), [(THIRD, "1/300"), (THIRD, "0.1"), ("0.01", "0.01")])
def test_rotations_at_their_price_keep_the_error_within_the_budget(error, budget):
    assert worst_error(Fraction(error), Fraction(budget), seeds=4) <= Fraction(budget)


def test_much_coarser_rotations_do_not():
    assert worst_error(THIRD, Fraction(1, 10), seeds=4, excess=16) > 0.1


def test_a_search_with_rotations_at_their_price_keeps_its_error():
    text = "input x(81)\nf(0, i) = x(i)\nf(h, i) = OR_{c < 3} f(h - 1, 3*i + c)\nmain = f(4, 0)"
    for marked in (0, 80):
        circuit = compilation_of(text, x=np.arange(81) == marked).circuit
        for seed in range(4):
            miss = 1 - accept_probability(perturbed(circuit, Fraction(1, 30), seed))
            assert miss <= circuit.error + Fraction(1, 30)
