import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from qrec.diagnostics import QrecError
from qrec.ir.conditions import compare
from qrec.ir.graph import Graph
from qrec.ir.nodes import And, Child, Or, Phase, Subroutine, Switch, WorkGate
from qrec.ir.terms import Atom, Term, operate, qubit, variable
from qrec.simulate.direct import evaluate, value_of
from qrec.simulate.tabulation.integers import Batch, IntegerArray, bounded_inputs, dtype_for
from qrec.simulate.tabulation.stages import Tabulation
from tests.simulate import unrolled
from tests.simulate.samples import CONNECTED, SMALL, SMALL_TWINS, accept_probability, random_tables
from tests.support import NAND_TREE, SAVITCH, graph_of


def read(index):
    return Term.of(Atom("read", name="x", operands=(index,)))


def node_value(node, arguments, tables):
    return value_of(Tabulation(node, arguments, tables))


LEAF = Switch(1, compare(read(variable(0)), "!="))
FIRST_QUBIT = compare(qubit(0), "!=")


@pytest.mark.parametrize("name", SMALL)
def test_agrees_with_plain_recursion(name):
    text, settings = SMALL[name]
    graph = graph_of(text, **settings)
    inputs = [random_tables(graph, seed) for seed in range(30)]
    expected = [unrolled.value(*unrolled.root_call(graph), tables) for tables in inputs]
    assert [evaluate(graph, tables) for tables in inputs] == expected
    assert set(expected) == {False, True}


@pytest.mark.parametrize("directed", [True, False])
def test_connectivity_agrees_with_networkx(directed):
    n, answers = 41, set()
    graph = graph_of(SAVITCH if directed else CONNECTED, n=n)
    for seed in range(10):
        network = nx.gnp_random_graph(n, 1.8 / n, seed, directed)
        answer = evaluate(graph, {"edge": nx.to_numpy_array(network, dtype=bool)})
        assert answer == nx.has_path(network, 0, n - 1)
        answers.add(answer)
    assert answers == {False, True}


def test_a_large_nand_tree():
    graph = graph_of(NAND_TREE, k=17)
    for seed in range(6):
        level = leaves = np.random.default_rng(seed).random(2**17) < (math.sqrt(5) - 1) / 2
        while len(level) > 1:
            level = ~(level[::2] & level[1::2])
        assert evaluate(graph, {"x": leaves}) == level[0]


def test_an_interval_recursion_looks_at_every_pair():
    n = 100_003
    graph, x = graph_of(SMALL_TWINS, n=n), np.arange(n) % 2
    assert not evaluate(graph, {"x": x})
    for position in 0, 33_333, n - 2:
        x = np.arange(n) % 2
        x[position : position + 2] = 7
        assert evaluate(graph, {"x": x})


def test_a_range_longer_than_a_block():
    node = Or(0, (Child(LEAF, (variable(0),), 100_001),))
    for position, expected in (0, True), (65_536, True), (100_000, True), (100_001, False):
        assert node_value(node, (), {"x": np.arange(100_002) == position}) == expected


def test_a_huge_range_costs_nothing_if_its_variable_is_unused():
    ignoring = And(2, (Child(LEAF, (variable(0),)), Child(LEAF, (variable(0) + 1,))))
    node = Or(1, (Child(ignoring, (variable(0), variable(1) * 3), 10**40),))
    x = np.array([True, True, False])
    assert [node_value(node, (i,), {"x": x}) for i in range(2)] == [True, False]


def test_a_chain_deeper_than_the_stack():
    node, depth = LEAF, 5_000
    for _ in range(depth):
        node = And(1, (Child(node, (variable(0) + 1,)), Child(LEAF, (variable(0),))))
    assert not node_value(node, (0,), {"x": np.arange(depth + 1) < depth})
    assert node_value(node, (0,), {"x": np.ones(depth + 1, bool)})


@pytest.mark.parametrize("stride", [1, 3, 2**40, 2**62, 2**64, 10**30])
def test_sparse_and_huge_arguments(stride):
    inner = Or(1, (Child(LEAF, (variable(0) // stride * 3 + variable(1),), 3),))
    root = And(0, (Child(inner, (variable(0) * stride,), 5),))
    x = np.arange(15) % 3 == 1
    assert node_value(root, (), {"x": x})
    x[13] = False
    assert not node_value(root, (), {"x": x})


def random_term(chance, depth):
    scale = chance.choice([1, 1, 2**31, 2**62, 2**70])
    if not depth:
        return variable(chance.randrange(2)) * chance.choice([1, -1, scale]) + chance.randint(-3, 3)
    left, right = random_term(chance, depth - 1), random_term(chance, depth - 1)
    divisor = chance.choice([-3, 2, 5]) * scale
    choices = [left + right, left * right, left // divisor, left % divisor, read(left % 9 - 2)]
    choices += [
        operate("min", left, right),
        operate("max", left, right),
        operate("bit", left, right % 99 - 9),
    ]
    return chance.choice(choices)


def test_arithmetic_is_exact_and_within_its_bounds():
    chance = random.Random(0)
    tables = {"x": np.array([5, -(2**63), 2**63 - 1, 1, -7])}
    for _ in range(1500):
        size = chance.choice([6, 2**31, 2**63 - 1, 2**80])
        rows = [
            [chance.choice([-size, size, chance.randint(-6, 6)]) for _ in "uv"] for _ in range(6)
        ]
        columns = np.array(rows, dtype_for(size)).T
        variables = {k: IntegerArray(column, -size, size) for k, column in enumerate(columns)}
        term = random_term(chance, chance.randint(1, 3))
        found = Batch(variables, bounded_inputs(tables)).value(term)
        expected = [unrolled.term_value(term, row, tables) for row in rows]
        assert np.broadcast_to(found.values, 6).tolist() == expected
        assert found.low <= min(expected) <= max(expected) <= found.high


def test_every_gate_against_its_matrix():
    chance = random.Random(1)
    widths = dict.fromkeys(["x", "y", "z", "h", "s", "t", "ry", "rz"], 1)
    widths |= {"cx": 2, "cz": 2, "swap": 2, "ccx": 3}
    query = Phase(compare(read(variable(0) + qubit(0) + qubit(2) * 2), "!="))
    tables = {"x": np.array([0, 1, 1, 0, 1], bool)}
    for votes in [1] * 10 + [3]:
        gates = [
            WorkGate(name, tuple(chance.sample(range(3), width)), chance.uniform(-3, 3))
            for name, width in [*widths.items(), ("h", 1), ("ry", 1)] * 3
        ]
        steps = tuple(chance.sample([*gates, query, query], len(gates) + 2))
        node = Subroutine(1, "mix", 3, steps, FIRST_QUBIT, Fraction(1, 2), votes)
        for i in range(3):
            unitary, accepting = unrolled.whole_vote(node, (i,), tables)
            expected = np.sum(np.abs(unitary[accepting, 0]) ** 2)
            assert accept_probability(node, (i,), tables) == pytest.approx(expected, abs=1e-12)


def test_a_long_vote_keeps_its_tiny_error():
    node = Subroutine(
        0, "f", 1, (WorkGate("ry", (0,), math.pi / 3),), FIRST_QUBIT, Fraction(1, 4), 901
    )
    tail = Fraction(sum(math.comb(901, k) * 3 ** (901 - k) for k in range(451, 902)), 4**901)
    assert accept_probability(node, (), {}) / float(tail) == pytest.approx(1, abs=1e-9)


def test_an_exact_subroutine_is_free_of_rounding():
    node = Subroutine(0, "f", 1, (WorkGate("ry", (0,), 2 * math.pi),), FIRST_QUBIT)
    assert accept_probability(node, (), {}) == 0


def test_a_subroutine_worse_than_declared_is_named():
    query = Phase(compare(read(variable(1)) * qubit(0), "!="))
    steps = (WorkGate("ry", (0,), math.pi / 6), query, WorkGate("ry", (0,), -math.pi / 6))
    node = Subroutine(2, "shaky", 1, steps, FIRST_QUBIT, Fraction(1, 5))
    graph = Graph(Child(Or(0, (Child(node, (Term(7), variable(0)), 4),)), ()), {})
    assert not evaluate(graph, {"x": np.zeros(4, bool)})
    with pytest.raises(QrecError, match=r"`shaky\(_, 2\)` errs with probability 0.25,.* error 0.2"):
        evaluate(graph, {"x": np.arange(4) == 2})


def test_a_wide_subroutine_is_refused():
    with pytest.raises(QrecError, match=r"40 qubits of subroutine `wide`.*limit is"):
        accept_probability(Subroutine(0, "wide", 40, (), FIRST_QUBIT), (), {})


def test_too_much_work_is_refused():
    with pytest.raises(QrecError, match=r"limit is \d+ steps"):
        evaluate(graph_of(SAVITCH, n=2048), {"edge": np.eye(2048, dtype=bool)})
