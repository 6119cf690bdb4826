"""The bound on the Toffoli depth, against the longest path through the unrolled gates."""

import networkx as nx
import numpy as np

from qrec.backends.traversal import gate_runs
from qrec.gates.blocks import CATEGORIES, Block, Call
from qrec.gates.builder import Builder, wire
from qrec.gates.counting import toffoli_depth
from tests.gates.running import toffolis
from tests.support import SAVITCH, circuit_of


def longest_path(gates):
    order, last = nx.DiGraph(), {}
    for number, gate in enumerate(gates):
        for qubit in gate.qubits:
            is_toffoli = CATEGORIES[gate.name] == "toffoli"
            order.add_edge(last.get(qubit, "start"), number, weight=int(is_toffoli))
            last[qubit] = number
    return nx.dag_longest_path_length(order)


def test_the_bound_lies_between_the_depth_and_the_count():
    circuit = circuit_of(SAVITCH, edge=np.eye(4, k=1))
    gates = [gate for run in gate_runs(circuit.body, circuit.oracles) for gate in run]
    assert longest_path(gates) <= toffoli_depth(circuit.body, circuit.oracles) < toffolis(gates)


def test_many_controls_take_logarithmic_depth():
    builder = Builder(64)
    builder.all(map(wire, range(64)))
    block = builder.take("tree")
    assert toffoli_depth(block, {}) == longest_path(block.operations) == 6
    assert toffoli_depth(Block("many", (Call(block, 10**30),)), {}) == 6 * 10**30
