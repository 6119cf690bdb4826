"""Sound programs pass, and what cannot be checked says so."""

from fractions import Fraction

import numpy as np
import pytest

from qrec.diagnostics import QrecError
from qrec.verify import sizes
from qrec.verify.cases import sampled_tables
from qrec.verify.subjects import Decider
from qrec.verify.verifier import verify
from tests.random_programs import random_program
from tests.support import NAND_TREE, ONE_LINE, SAVITCH, TWINS, compilation_of
from tests.verify.programs import CONNECTED, MIXED, NOISY

CHECKS = ["graph", "function", "witnesses", "step", "ancillas", "shot", "error", "lowering"]
UNEVEN = "input x(2)\nmain = NETWORK 0 TO 1 {\n0 -- 1 : x(0)\n0 -- 1 : x(1) WEIGHT 1000000\n}"


def verified(compilation, fixed=None, **options):
    graph, decision = compilation.graph, compilation.decision
    return verify(Decider(graph, decision), fixed or {}, compilation.interpret, **options)


def statuses(result):
    return {check.name: check.status for check in result.checks}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (SAVITCH, {"n": 3}),
        (NAND_TREE, {"k": 4}),
        (NAND_TREE, {"k": 2, "error": Fraction(1, 1000)}),
        (TWINS, {"n": 5}),
        (CONNECTED, {}),
        (MIXED, {}),
        ("input x(2) in 0..100000\nmain = x(0) == 4242 AND x(1) > 7", {}),
        ("input x(300)\nmain = OR_{i < 300} x(i)", {}),
    ],
    ids=["savitch", "nand", "amplified", "twins", "network", "mixed", "rare value", "rare no"],
)
def test_a_sample_with_both_answers_passes(text, values):
    result = verified(compilation_of(text, **values), samples=2)
    assert statuses(result) == dict.fromkeys(CHECKS, "passed")
    assert (result.inputs, result.yes_inputs, result.no_inputs, result.seed) == (2, 1, 1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_program_passes(seed):
    text = random_program(seed, most_leaves=16, networks=seed % 2)
    result = verified(compilation_of(text), samples=2, seed=seed)
    assert statuses(result) == dict.fromkeys(CHECKS, "passed")


@pytest.mark.parametrize(("main", "inputs", "yes"), [("TRUE", 1, 1), ("x(0) AND y(1)", 4, 2)])
def test_few_inputs_are_all_tried_and_a_given_one_stays(main, inputs, yes):
    compilation = compilation_of(f"input x(2), y(2), unread(99)\nmain = {main}")
    result = verified(compilation, {"y": np.array([False, True])})
    assert (result.inputs, result.yes_inputs, result.seed) == (inputs, yes, None)
    assert not result.failures


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (ONE_LINE, {"n": 2, "l": 2, "u": 0, "v": 1}),
        ("input x(2)\nf(i) = i < 0 OR (x(i) AND f(i - 1))\nmain = f(1)", {}),
    ],
    ids=["inferred", "written"],
)
def test_the_interpreter_has_just_the_base_cases_that_were_inferred(text, values):
    assert statuses(verified(compilation_of(text, **values), samples=4))["lowering"] == "passed"


def test_a_seed_fixes_the_sample():
    graph = compilation_of(NAND_TREE, k=4).graph
    free = list(graph.inputs.values())
    first, again, other = (
        [tuple(tables["x"]) for tables in sampled_tables([graph], free, 6, seed)][:6]
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert len(set(first)) == 6


def test_an_error_below_rounding_is_not_passed():
    result = verified(compilation_of(NAND_TREE, k=2, error=Fraction(1, 10**12)))
    assert statuses(result) == dict.fromkeys(CHECKS, "passed") | {"error": "not checked"}


def test_a_long_shot_is_not_passed_and_the_error_names_its_engine():
    result = verified(compilation_of(UNEVEN, error=Fraction(1, 100)))
    assert statuses(result) == dict.fromkeys(CHECKS, "passed") | {"shot": "not checked"}
    assert "spectral engine" in result.checks[CHECKS.index("error")].detail


@pytest.mark.parametrize(
    ("text", "values", "cause"),
    [
        (SAVITCH, {"n": 1024}, "1.298e33 basis states"),
        ("input x(2^40)\nmain = x(0) OR x(5)", {}, "`x` has 1099511627776 entries"),
        ("input x(2) in 0..2^70\nmain = x(0) < x(1)", {}, "more than 64 bits"),
        ("input x(9)\nmain = OR_{i < 10^8} x(i^2 % 9)", {}, "direct evaluation takes"),
    ],
    ids=["leaves", "entries", "values", "evaluation"],
)
def test_what_is_too_large_is_refused(text, values, cause):
    with pytest.raises(QrecError, match="too large to verify") as refusal:
        verified(compilation_of(text, **values))
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "values", "cause"),
    [
        (SAVITCH, {"n": 8}, "basis states"),
        (NOISY + "main = f(0)", {}, "basis states"),
        ("input x(41)\nf(0) = x(0)\nf(k) = x(k) AND NOT f(k - 1)\nmain = f(40)", {}, "amplitudes"),
        (UNEVEN.replace("1000000", "10^12"), {}, "size C²"),
    ],
    ids=["leaves", "votes", "depth", "weights"],
)
def test_of_a_large_program_the_lowering_is_checked(text, values, cause):
    result = verified(compilation_of(text, **values))
    assert statuses(result) == dict.fromkeys(CHECKS, "not checked") | {"lowering": "passed"}
    assert cause in result.notes[0]


def test_what_is_too_long_to_interpret_is_not_passed(monkeypatch):
    monkeypatch.setattr(sizes, "interpreter_budget", lambda _: 3)
    assert statuses(verified(compilation_of(SAVITCH, n=2), samples=2))["lowering"] == "not checked"
    with pytest.raises(QrecError, match="too large to interpret"):
        verified(compilation_of(SAVITCH, n=8))


def test_a_sample_cannot_be_empty():
    with pytest.raises(QrecError, match="at least 1 sample"):
        verified(compilation_of(NAND_TREE, k=1), samples=0)
