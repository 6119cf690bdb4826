"""What a name means, which type it has, and what the checker doubts."""

import networkx as nx
import pytest

from qrec.diagnostics import QrecError
from qrec.semantics.valuation import MissingParameters
from tests.reference import bound, checked, value_of


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("abs(a) = a + 1\nmain = abs(-3)", -2),
        ("min(a, b) = a * b\nmain = min(2, 3) + max(2, 3)", 9),
        ("data sqrt = [5, 6]\nmain = sqrt(1)", 6),
        ("maj(a, b, c) = FALSE\nmain = maj(1, 1, 1) + Maj(TRUE, TRUE, FALSE)", 1),
        ("param abs = 2\nmain = abs(-abs)", 2),
    ],
)
def test_a_programs_own_name_wins_over_a_built_in(text, value):
    assert value_of(text) == value


@pytest.mark.parametrize(
    ("text", "inputs"),
    [
        ("main = OR_i abs(i)", ["abs"]),
        ("f(i) = maj(i, i) if i > 0\nmain = OR_i (f(i) AND sqrt(i) == x(i))", ["maj", "sqrt", "x"]),
        ("subroutine s { qubits q; H q; PHASE popcount(q); return q }", ["popcount"]),
        ("main = OR_{i < n} (abs(i - 2) < 2 AND x(i))", ["x"]),
        ("far(i) = abs(i - 2)\nmain = OR_{i < n} x(far(i))", ["x"]),
        ("main = OR_{a < 2^64} popcount(a) == 20", []),
        ("main = OR_i (abs(i) == 1 AND sqrt(i) != bit(5, i))", ["abs", "sqrt"]),
        ("main = OR_{i < n} (abs(i) == i OR abs(0))", ["abs"]),
        ("main = MAJ(x(0), x(1), x(2))", ["x"]),
        ("main = FIND_{m < 8} popcount(m) == 2", []),
    ],
)
def test_a_plain_formula_may_call_an_implicit_input_like_a_built_in(text, inputs):
    program = checked(text)
    assert list(program.symbols.inputs) == inputs
    assert len(program.warnings) == len(set(inputs) - {"x"})


def test_a_call_that_is_compared_with_a_variable_is_built_in_with_a_warning():
    program = checked("param k\nmain = OR_{a < 8} popcount(a) == k")
    assert not program.symbols.inputs
    assert "taken to be the built-in" in program.warnings[0].title


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("main = f(1)\nf(0) = x(0)\nf(k) = f(k - 1)", "logic"),
        ("main = f(1)\nf(k) = g(k)\ng(0) = 2\ng(k) = f(k - 1)", "integer"),
        ("main = IF x(0) THEN x(1) ELSE 0", "integer"),
        ("main = b where a = x(0), b = a", "logic"),
        ("data d = [0, 1]\nmain = d(0)", "logic"),
        ("main(k) = k", "integer"),
        ("pair(k) = FIND_{i < k} x(i)", "find"),
    ],
)
def test_a_definition_has_the_type_of_its_body(text, result):
    assert checked(text).result == result


@pytest.mark.parametrize(
    ("main", "doubt"),
    [
        ("x(0) & x(1)", "write `AND`"),
        ("x(0) ^ x(1)", "write `XOR`"),
        ("v(0) == 1 | v(1) == 2", "write `OR`"),
        ("0 < (v(0) | v(1)) < 2", None),
        ("v(0) & 1 == 1", None),
        ("FIRST_{i < 2} x(i) < 2", "(FIRST_"),
        ("OR_{k < 2} OR_{i < 2, k < 1} x(i)", "choose another name"),
        ("OR_{k < 2} OR_{i < 2, k < i} x(i)", None),
    ],
)
def test_a_likely_slip_gets_a_warning(main, doubt):
    warnings = checked(f"input x(2), v(2) in 0..3\nmain = {main}").warnings
    assert [doubt in warning.fix for warning in warnings] == ([True] if doubt else [])


def test_defaults_sizes_and_promises_may_use_definitions_and_data():
    text = """param k, total = SUM_i w(i)
        input x(pairs(k)), v(width) in 0..total
        data w(m) in 0..9
        param m
        promise calls(pairs) <= w(0) * k
        width = m + 1
        pairs(k) = IF k == 0 THEN 0 ELSE pairs(k - 1) + k - 1
        main = x(0)""".replace("\n        ", "\n")
    _, binding = bound(text, x=[0] * (70 * 69 // 2), w=[4, 5], v=[9, 0, 1])
    assert binding.parameters == {"k": 70, "total": 9, "m": 2}
    assert binding.shapes == {"x": (2415,), "v": (3,), "w": (2,)}
    assert binding.promises == {"pairs": 280}
    assert bound(text, k="pairs(4)", w=[1])[1].parameters["k"] == 6
    with pytest.raises(MissingParameters, match="data `w` has no value"):
        bound(text, k=2, m=2)


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        ("data d = [1, 2]\nmain = d(0)", {"d": [3, 4]}, "has its value in the program"),
        ("data d(3) = [1, 2]\nmain = d(0)", {}, "clashes"),
        ("data d(2) in 0..1 = [1, 2]\nmain = d(0)", {}, "given the value 2"),
        ("param k = f\nf = k + 1", {}, "depends on itself"),
        ("promise calls(f) <= 0\nf(k) = k < 1 OR f(k - 1)", {"k": 1}, "at least one call"),
        ("param k\nmain = k", {"k": "SUM_i i"}, "has no range"),
    ],
)
def test_a_value_that_cannot_be(text, values, message):
    with pytest.raises(QrecError, match=message):
        bound(text, **values)


@pytest.mark.parametrize("keyword", ["input", "data"])
@pytest.mark.parametrize(
    ("main", "positions"),
    [
        ("FIND_{u < n, k < 3, v < n} (e(u, s) AND k > 0 AND v == u)", {"u", "v"}),
        ("FIRST_{v < n} e(s, v)", {"answer"}),
        ("ARGMAX_v SUM_w e(v, w) * e(s, w)", {"answer"}),
        ("MIN_{v < n, e(s, v)} v", {"answer"}),
        ("next(next(s))", {"answer"}),
        ("IF e(s, s) THEN next(s) ELSE -1", {"answer"}),
        ("IF e(s, s) THEN next(s) ELSE s + 1", set()),
        ("next(s) + 1", set()),
        ("SUM_{v < n} e(s, v)", set()),
        ("FIRST_{k < n} SUM_v e(s, v) <= k", set()),
    ],
)
def test_a_result_that_is_a_position_has_a_vertex_name(keyword, main, positions):
    text = f"param s\n{keyword} e(n, n)\nnext(u) = FIRST_v e(u, v)\nmain = {main}"
    program, binding = bound(text, e=nx.path_graph("abc"), s="b")
    assert binding.parameters["s"] == 1
    named = {name: binding.vertex_at(axes, 2) for name, axes in program.axes.of_result.items()}
    assert named == dict.fromkeys(positions, "c")


@pytest.mark.parametrize("digit", ["(p >> 2*u) % 4", "p // 4^u % 4"])
def test_a_digit_is_not_tied_to_its_place(digit):
    text = f"param k\nmain = OR_{{p < 64, u < n, c < k}} (e(u, u) AND {digit} == c)"
    assert not bound(text, e=nx.path_graph("abc"), k=2)[1].warnings
