"""The interpreter, against answers that are known without it."""

from itertools import product
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from qrec import limits
from qrec.diagnostics import QrecError
from qrec.semantics.interpreter import evaluation as interpreter
from tests import random_subroutines
from tests.reference import BUDGET, interpret, setting, value_of

PATH = "path(l,u,v) = OR_w (path(l/2,u,w) AND path(l/2,w,v)) OR edge(u,v)\nmain = path(4, 0, 3)"
PATH_BASES = {"path": SimpleNamespace(position=0, cycle=frozenset({"path"}))}
NIM = """param a, b
win(p, q) = OR_{1 <= t <= p} NOT win(p - t, q) OR OR_{1 <= t <= q} NOT win(p, q - t)
main = win(a, b)"""
PALINDROMES = [
    f"input x(n)\npal(i, j) = {body}\nmain = pal(0, n - 1)"
    for body in (
        "i >= j OR (x(i) == x(j) AND pal(i + 1, j - 1))",
        "(x(i) == x(j) AND pal(i + 1, j - 1)) OR i >= j",
        "(pal(i + 1, j - 1) AND x(i) == x(j)) OR met(i, j)\nmet(i, j) = i >= j",
    )
]


def endless(text, bases=None, budget=BUDGET, **parameters):
    return interpreter.find_endless(*setting(text, **parameters), bases or {}, budget)


def test_nim_is_won_on_unequal_heaps():
    for a, b in product(range(4), repeat=2):
        assert interpret(NIM, {}, a=a, b=b) == (a != b)
    assert endless(NIM, a=3, b=3) is None


@pytest.mark.parametrize("text", PALINDROMES)
def test_a_test_ends_a_recursion_wherever_it_stands(text):
    assert endless(text, n=5) is None
    for word in product((0, 1), repeat=4):
        assert interpret(text, {"x": np.array(word)}, n=4) == (word == word[::-1])


def test_an_inferred_base_case_ends_what_nothing_else_does():
    assert endless(PATH, n=10**12) == ("path", (None, None, None))
    assert endless(PATH, PATH_BASES, n=4) is None
    for seed in range(10):
        graph = nx.gnp_random_graph(4, 0.35, seed, directed=True)
        tables = {"edge": nx.to_numpy_array(graph, dtype=int)}
        value = interpreter.interpret(*setting(PATH, n=4), PATH_BASES, tables, BUDGET)
        assert value == nx.has_path(graph, 0, 3)


def test_depth_is_not_bound_by_pythons_stack():
    text = "param k\nodd(0) = FALSE\nodd(i) = NOT odd(i - 1)\nmain = odd(k)"
    assert interpret(text, {}, k=limits.RECURSION_DEPTH - 3)
    assert endless(text, k=-1) == ("odd", (-limits.RECURSION_DEPTH,))
    assert endless(text, budget=1000, k=-1) is None


@pytest.mark.parametrize("body", ["8 // k < 0 OR f(k // 2)", "k < 0 OR f(log2(k))"])
def test_a_mistake_ends_no_recursion(body):
    assert endless(f"input x(9)\nf(k) = {body}\nmain = f(4)") == ("f", (0,))


def test_a_counter_that_is_never_tested_shows_as_a_cycle_at_once():
    text = "r(l, s, t) = s == t OR OR_w (edge(s, w) AND r(l - 1, w, t))"
    assert endless(text, budget=500, n=8, l=8, s=0, t=1) == ("r", (None, 0, 1))


def test_a_mistake_in_an_early_try_waits_for_its_turn():
    text = "input x(1)\nf(k) = x(0) OR 1 // k > 0\nmain = f(0)"
    assert interpret(text, {"x": np.array([1])})
    with pytest.raises(QrecError, match="by zero"):
        interpret(text, {"x": np.array([0])})


def test_a_network_is_true_when_its_terminals_are_joined():
    text = "input e(5, 5)\nmain = NETWORK 0 TO 4 { u -- v : e(u, v) FOR u < 5, v < u }"
    for seed in range(10):
        graph = nx.gnp_random_graph(5, 0.3, seed)
        tables = {"e": nx.to_numpy_array(graph, dtype=int)}
        assert interpret(text, tables) == nx.has_path(graph, 0, 4)


@pytest.mark.parametrize(
    "body",
    [
        "qubits q; H q; PHASE x(q); H q; return q",
        "qubits q; RY(pi / 2) q; PHASE x(q); RY(-pi / 2) q; return q",
        "qubits r[2]; for j < 2 { FLIP r[j] IF x(j) }\n"
        "CX r[1], r[0]; SWAP r[0], r[1]\nreturn r > 1",
        "qubits q; H q; repeat 3 { PHASE x(q) }; S q; T q; RZ(-3 * pi / 4) q; H q; return q",
    ],
)
def test_a_subroutine_gives_its_likelier_answer(body):
    text = f"input x(2)\nsubroutine differ() {{ {body} }}\nmain = differ()"
    assert endless(text) is None
    for a, b in product((0, 1), repeat=2):
        assert interpret(text, {"x": np.array([a, b])}) == (a != b)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_subroutine_agrees_with_its_matrices(seed):
    tables = random_subroutines.random_tables(seed)
    subroutine = random_subroutines.random_subroutine(seed, tables, queries=seed % 3)
    text = f"param k\n{random_subroutines.DECLARATIONS}{subroutine.text('f')}main = f(k)"
    for k in random_subroutines.ARGUMENTS:
        assert interpret(text, tables, k=k) == (subroutine.accept_probability(tables, k) > 0.5)


def test_what_cannot_be_told_is_unknown():
    arguments = setting("input x(100)\nmain = OR_i x(i)")
    assert interpreter.interpret(*arguments, {}, {}, BUDGET) is None
    assert interpreter.interpret(*arguments, {}, {"x": np.zeros(100)}, 50) is None
    assert interpreter.interpret(*arguments, {}, {"x": np.zeros(100)}, 5000) == 0


@pytest.mark.parametrize("own", ["pi = 0", "data pi = 0", "param pi = 0"])
def test_an_angle_takes_the_programs_own_pi(own):
    text = "subroutine s { qubits q; RY(pi) q; return q }\nmain = s"
    assert value_of(text) == 1
    assert value_of(f"{own}\n{text}") == 0
