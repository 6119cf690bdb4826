"""A peephole pass: remove a gate G and a later G⁻¹, if nothing acts on their qubits in between.

Removing one pair can bring another together, so G·H·H⁻¹·G⁻¹ goes whole. No pair spans a call.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from qrec.gates.blocks import Call, Gate, Operation


def cancel_inverses(operations: Iterable[Operation]) -> tuple[Operation, ...]:
    """The same unitary, in one pass that keeps a stack of surviving gates for each qubit."""
    kept: list[Operation | None] = []
    history: defaultdict[int, list[int]] = defaultdict(lambda: [-1])
    for operation in operations:
        if isinstance(operation, Call):
            history.clear()
        else:
            stacks = [history[qubit] for qubit in operation.qubits]
            last = stacks[0][-1]
            if last >= 0 and _undoes(operation, kept[last]) and all(s[-1] == last for s in stacks):
                kept[last] = None
                for stack in stacks:
                    stack.pop()
                continue
            for stack in stacks:
                stack.append(len(kept))
        kept.append(operation)
    return tuple(operation for operation in kept if operation is not None)


def _undoes(later: Operation, earlier: Operation | None) -> bool:
    if not (isinstance(later, Gate) and isinstance(earlier, Gate)):
        return False
    if later.qubits != earlier.qubits:
        return False
    inverse = later.inverse()
    return inverse.name == earlier.name and inverse.angle == earlier.angle
