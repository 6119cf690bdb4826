"""Subroutines run on a state vector, for many tuples of arguments at once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qrec.diagnostics import error
from qrec.ir.nodes import Phase, Subroutine, WorkGate
from qrec.numerals import short
from qrec.simulate.tabulation.budget import Budget
from qrec.simulate.tabulation.domain import Domain
from qrec.simulate.tabulation.integers import BLOCK, Array, Batch, IntegerArray, spans

# How far rounding may take a run beyond its declared error.
_TOLERANCE = 1e-9
# An amplitude, with the copies that a gate or a condition makes.
_AMPLITUDE_BYTES = 128
# Amplitudes that a gate updates in the time that one look-up takes at all points.
_AMPLITUDES_PER_STEP = 16

_EIGHTH_TURN = complex(math.sqrt(0.5), math.sqrt(0.5))
_MATRICES: dict[str, Array] = {
    "x": np.array([[0, 1], [1, 0]]),
    "y": np.array([[0, -1j], [1j, 0]]),
    "z": np.diag([1, -1]),
    "h": np.array([[1, 1], [1, -1]]) * math.sqrt(0.5),
    "s": np.diag([1, 1j]),
    "t": np.diag([1, _EIGHTH_TURN]),
}


@dataclass(frozen=True)
class Outcomes:
    """Per row, the likelier result of the vote, and the log of the other one's probability.

    The walk magnifies that small probability, so it is never formed as a difference from 1.
    """

    accepts: Array
    log_error: Array

    def select(self, rows: Array) -> Outcomes:
        """The outcomes of some rows."""
        return Outcomes(self.accepts[rows], self.log_error[rows])

    def probabilities(self, dtype: type = np.float64) -> tuple[Array, Array]:
        """Of accepting, and of rejecting."""
        wrong = np.exp(self.log_error.astype(dtype))
        return np.where(self.accepts, 1 - wrong, wrong), np.where(self.accepts, wrong, 1 - wrong)


def charge_runs(node: Subroutine, row_count: int, budget: Budget) -> None:
    """Charge the memory and the steps of one run for each row."""
    purpose = f"the {node.width} qubits of subroutine `{node.name}`"
    budget.require_memory(_AMPLITUDE_BYTES << node.width, purpose)
    updates = row_count * (len(node.instructions) + 1) << node.width
    budget.spend_steps(updates // _AMPLITUDES_PER_STEP)


def run(node: Subroutine, domain: Domain, inputs: Mapping[str, IntegerArray]) -> Outcomes:
    """The outcomes of the vote. Fails if a run errs more than the subroutine declares."""
    blocks = spans(len(domain), BLOCK >> node.width)
    accept, reject = np.hstack([_run_once(node, domain, rows, inputs) for rows in blocks])
    wrong = np.minimum(accept, reject) / (accept + reject)
    worst = int(wrong.argmax())
    if wrong[worst] > float(node.error) + _TOLERANCE:
        declared = f"with error {short(node.error)}" if node.error else "exact"
        raise error(
            f"subroutine `{_call_text(node, domain, worst)}` errs with probability "
            f"{wrong[worst]:.6g}, but is declared {declared}",
            notes=[f"on this input, one run accepts with probability {accept[worst]:.6g}"],
            fix="correct the subroutine, or declare its true `error`",
        )
    if not node.error:
        wrong[:] = 0
    return Outcomes(accept > reject, _log_majority(wrong, node.votes))


def _run_once(
    node: Subroutine, domain: Domain, rows: range, inputs: Mapping[str, IntegerArray]
) -> Array:
    """The probabilities of accepting and of rejecting. Qubit k is axis k, and rows come last."""
    axes = tuple(range(node.width))
    qubits = [IntegerArray(np.arange(2).reshape(2, *[1] * (node.width - k)), 0, 1) for k in axes]
    batch = Batch(domain.batch(np.arange(rows.start, rows.stop), inputs).variables, inputs, qubits)
    state = np.zeros((2,) * node.width + (len(rows),), np.complex128)
    state[(0,) * node.width] = 1
    for instruction in node.instructions:
        if isinstance(instruction, Phase):
            state *= np.where(batch.holds(instruction.condition), -1, 1)
        elif instruction.name == "swap":
            state = state.swapaxes(*instruction.qubits)
        else:
            _apply(instruction, state)
    weights, answer = np.abs(state) ** 2, batch.holds(node.answer)
    return np.array([(weights * answer).sum(axes), (weights * ~answer).sum(axes)])


def _apply(gate: WorkGate, state: Array) -> None:
    *controls, target = gate.qubits
    index: list[int | slice] = [1 if k in controls else slice(None) for k in range(state.ndim)]
    zero, one = (state[(*index[:target], value, *index[target + 1 :])] for value in (0, 1))
    (a, b), (c, d) = _target_matrix(gate)
    zero[...], one[...] = a * zero + b * one, c * zero + d * one


def _target_matrix(gate: WorkGate) -> Array:
    cosine, sine = math.cos(gate.angle / 2), math.sin(gate.angle / 2)
    if gate.name == "ry":
        return np.array([[cosine, -sine], [sine, cosine]])
    if gate.name == "rz":
        return np.diag([complex(cosine, -sine), complex(cosine, sine)])
    return _MATRICES[gate.name.lstrip("c")]


def _log_majority(wrong: Array, votes: int) -> Array:
    """The log of the probability that most of `votes` runs err."""
    distinct, positions = np.unique(wrong, return_inverse=True)
    with np.errstate(divide="ignore"):
        log_wrong, log_right = np.log(distinct), np.log1p(-distinct)
    total = np.full(len(distinct), -np.inf)
    for count in range(votes // 2 + 1, votes + 1):
        ways = math.lgamma(votes + 1) - math.lgamma(count + 1) - math.lgamma(votes - count + 1)
        total = np.logaddexp(total, ways + count * log_wrong + (votes - count) * log_right)
    return total[positions]


def _call_text(node: Subroutine, domain: Domain, row: int) -> str:
    """The call of one row, with `_` for an argument that the subroutine ignores."""
    values = {k: int(column.select([row]).values[0]) for k, column in domain.columns.items()}
    arguments = ", ".join(short(values[k]) if k in values else "_" for k in range(node.arity))
    return f"{node.name}({arguments})" if arguments else node.name
