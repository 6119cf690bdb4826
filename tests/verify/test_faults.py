"""A verification fails when the compiler is broken on purpose."""

from dataclasses import replace
from fractions import Fraction
from unittest import mock

import pytest

from qrec import subspace
from qrec.diagnostics import CompilerBug
from qrec.gates.blocks import Block, Call, Gate
from qrec.ir.nodes import Or, Subroutine
from qrec.ir.weights import Weights
from qrec.subspace import programs
from qrec.verify import subjects
from qrec.verify.subjects import Decider, table_circuit
from qrec.verify.verifier import verify
from tests.support import compilation_of
from tests.verify.programs import DIFFER

FORMULA = "input x(3)\nmain = x(0) OR (x(1) AND x(2)) OR (x(0) AND NOT x(1) AND x(2))"
NETWORK = """input x(3)
main = NETWORK 0 TO 2 {
    0 -- 1 : x(0)
    1 -- 2 : x(1) WEIGHT 3
    0 -- 2 : x(2)
}"""
SUBROUTINE = f"input x(2)\n{DIFFER}main = differ(0) AND x(0)"


def failed(text, circuit_for=table_circuit, **decision):
    compilation = compilation_of(text)
    schedule = replace(compilation.decision, **decision)
    with mock.patch.object(subjects, "table_circuit", circuit_for):
        result = verify(Decider(compilation.graph, schedule), {}, compilation.interpret, samples=4)
    return {check.name for check in result.failures}


def tampered(name, change):
    """Circuits whose blocks called `name` have their operations passed through `change`."""

    def edit(block):
        operations = [
            Call(edit(item.block), item.times) if isinstance(item, Call) else item
            for item in block.operations
        ]
        return Block(block.name, tuple(change(operations) if block.name == name else operations))

    def circuit_for(*arguments):
        circuit = table_circuit(*arguments)
        return replace(circuit, body=edit(circuit.body), step=edit(circuit.step))

    return circuit_for


def without_last(*names):
    def change(operations):
        last = max(k for k, gate in enumerate(operations) if gate[0] in names)
        return operations[:last] + operations[last + 1 :]

    return change


@pytest.mark.parametrize("text", [FORMULA, NETWORK, SUBROUTINE])
def test_tampering_that_changes_nothing_passes(text):
    assert not failed(text, tampered("ladder", list))


def test_wrong_shares_of_an_or(monkeypatch):
    one, shift = Fraction(1, 3), Fraction(1, 10**4)
    monkeypatch.setattr(Or, "shares", (one - shift, one + shift, one), raising=False)
    assert {"step", "shot"} <= failed(FORMULA)


def test_a_malformed_ir_is_a_bug_of_the_compiler(monkeypatch):
    compilation = compilation_of(FORMULA)
    arguments = Decider(compilation.graph, compilation.decision), {}, compilation.interpret
    monkeypatch.setitem(vars(compilation.graph.root.node), "arity", 5)
    with pytest.raises(CompilerBug, match="arguments"):
        verify(*arguments)


def test_a_wrong_conductance_in_the_circuit():
    def circuit_for(graph, decision, tables):
        other = compilation_of(NETWORK.replace("WEIGHT 3", "WEIGHT 4")).graph
        return replace(table_circuit(other, decision, tables), graph=graph)

    assert {"step", "shot"} <= failed(NETWORK, circuit_for)


def test_a_slightly_wrong_weight_of_the_port():
    def circuit_for(graph, decision, tables):
        other = replace(decision, slack=decision.slack * Fraction(10001, 10000))
        return replace(table_circuit(graph, other, tables), decision=decision)

    assert {"step", "shot"} <= failed(FORMULA, circuit_for)


def test_bounds_that_are_too_small(monkeypatch):
    monkeypatch.setattr(Subroutine, "weights", Weights(Fraction(4), Fraction(2)))
    assert "witnesses" in failed(f"input x(2)\n{DIFFER}main = differ(0)")


@pytest.mark.parametrize("text", [FORMULA, NETWORK, SUBROUTINE])
def test_a_missing_sign_in_the_ladder(text):
    assert "step" in failed(text, tampered("ladder", without_last("z", "cz", "ccz")))


def test_an_oracle_of_the_opposite_sign():
    circuit_for = tampered("oracle", lambda operations: [*operations, Gate("z", (0,))])
    assert failed(FORMULA, circuit_for) == {"step", "shot", "error"}


@pytest.mark.parametrize(
    ("text", "block"), [(FORMULA, "ladder"), (FORMULA, "unaddress"), (SUBROUTINE, "unselect")]
)
def test_a_missing_uncomputation(text, block):
    assert failed(text, tampered(block, without_last("unand"))) == {"ancillas"}


def test_a_missing_uncomputation_outside_the_step():
    broken = failed(FORMULA, tampered("shot", without_last("unand")))
    assert broken == {"ancillas"}


def test_a_walk_that_is_too_short():
    assert failed(FORMULA, window=4) == {"error"}


def test_a_graph_of_another_function(monkeypatch):
    monkeypatch.setattr(programs.Values, "holds", lambda *_: False)
    assert "function" in failed(FORMULA)


def test_a_graph_that_is_not_composable(monkeypatch):
    def rescale_only_the_bases(graph, scaling_factor):
        return replace(graph, scaling_factor=float(scaling_factor))

    monkeypatch.setattr(subspace, "rescale", rescale_only_the_bases)
    assert "graph" in failed(NETWORK)
