"""Subroutines in the walk: a Feynman-Kitaev clock, with all of their gates on the oracle's hops.

Hop j joins the clock states 2j and 2j + 1 by its gates G and then its query Q. The oracle
reflection is V⁻¹ · (Q and a flip of `returning`) · V, where V applies G unless the walk is
returning. So a hop's query is a probe like any leaf's. The last state has the closing gates, no
flip, and -1 on a rejecting answer.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, assert_never

from qrec.gates.builder import Bit, Builder, all_zero, wire
from qrec.gates.evaluator import Evaluator
from qrec.gates.lookup import each_entry
from qrec.gates.rotations import rotation
from qrec.gates.states import HALF, split
from qrec.ir import conditions
from qrec.ir.conditions import Comparison, Condition, compare
from qrec.ir.graph import Graph
from qrec.ir.nodes import Phase, Subroutine, WorkGate
from qrec.ir.terms import Atom, Term, qubit
from qrec.synthesis.layout import Layout
from qrec.synthesis.oracle.probes import Probe


class Hop(NamedTuple):
    """The gates up to a query, and that query."""

    gates: tuple[WorkGate | Phase, ...]
    probe: Probe


def hops_of(node: Subroutine, graph: Graph) -> list[Hop]:
    """Cut a subroutine at its queries. Each vote runs on qubits of its own, and the last entry is
    the closing state."""
    hops: list[Hop] = []
    gates: list[WorkGate | Phase] = []
    checked = node not in graph.safe_leaves
    for shift in (vote * node.width for vote in range(node.votes)):
        for step in node.instructions:
            if isinstance(step, WorkGate):
                gates.append(WorkGate(step.name, tuple(q + shift for q in step.qubits), step.angle))
            elif conditions.reads(test := _shifted(step.condition, shift)):
                hops.append(Hop(tuple(gates), Probe(test, checked)))
                gates = []
            else:
                gates.append(Phase(test))
    answer = _majority(node) if node.votes > 1 else node.answer
    return [*hops, Hop(tuple(gates), Probe(conditions.negate(answer), checked))]


def _majority(node: Subroutine) -> Condition:
    assert isinstance(node.answer, Comparison)
    ((ballot, _),) = node.answer.term.parts
    count = Term.sum(qubit(ballot.number + vote * node.width) for vote in range(node.votes))
    most_are_one = compare(count - (node.votes + 1) // 2, ">=")
    return most_are_one if node.answer.relation == "!=" else conditions.negate(most_are_one)


def _shifted(condition: Condition, shift: int) -> Condition:
    def move(atom: Atom) -> Term | None:
        return qubit(atom.number + shift) if atom.kind == "qubit" else None

    return conditions.substitute(condition, move) if shift else condition


def apply_gates(evaluator: Evaluator, layout: Layout, active: Bit, hops: Sequence[Hop]) -> None:
    """Emit V: where the subroutine is `active`, the gates of the hop that its clock names."""
    builder = evaluator.builder
    table = {number: hop.gates for number, hop in enumerate(hops) if hop.gates}
    not_returning = all_zero(layout.returning) if len(hops) > 1 else []
    with builder.temporary_and(active, *not_returning) as advancing:
        index = [wire(qubit) for qubit in layout.hop]
        for control, gates in each_entry(builder, advancing, index, table, len(hops)):
            for gate in gates:
                if isinstance(gate, WorkGate):
                    _controlled(builder, control, gate, [layout.work[q] for q in gate.qubits])
                    continue
                inner = builder.mark()
                holds = evaluator.scoped().holds(gate.condition)
                with builder.undoing(inner):
                    builder.phase(control, holds)


def _controlled(builder: Builder, control: Bit, gate: WorkGate, qubits: Sequence[int]) -> None:
    *others, target = qubits
    controls = (control, *map(wire, others))
    match gate.name:
        case "x" | "cx" | "ccx":
            builder.flip(target, *controls)
        case "z" | "cz":
            builder.phase(*controls, wire(target))
        case "y":
            builder.gate("sdg", target)
            builder.flip(target, control)
            builder.gate("s", target)
        case "h":
            split(builder, control, target, HALF)
        case "swap":
            builder.swap(control, others, [target])
        case "ry" | "rz":
            for angle in (gate.angle / 2, -gate.angle / 2):
                builder.extend(rotation(gate.name, target, angle))
                builder.flip(target, control)
        case "s" | "t":
            builder.turn(math.pi / (2 if gate.name == "s" else 4), control, wire(target))
        case _:
            assert_never(gate.name)
