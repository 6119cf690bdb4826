"""Bounds on run-time integers. They are sound, and exact when every variable has one value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol

from qrec import limits
from qrec.diagnostics import error
from qrec.ir.graph import Input
from qrec.ir.intervals import Interval
from qrec.ir.operators import bounds_of
from qrec.ir.terms import Atom, Term

# Bounds on each variable, by its number.
Variables = Sequence[Interval] | Mapping[int, Interval]


class HasInputs(Protocol):
    """A graph, or a program on its way to one."""

    @property
    def inputs(self) -> Mapping[str, Input]:
        """Each input's type."""


def interval(term: Term, variables: Variables, graph: HasInputs) -> Interval:
    """Bounds on a term, given those on each variable."""
    low = high = term.constant
    for atom, coefficient in term.parts:
        least, most = atom_interval(atom, variables, graph)
        low += coefficient * (least if coefficient > 0 else most)
        high += coefficient * (most if coefficient > 0 else least)
    if max(high, -low).bit_length() > limits.INTEGER_BITS:
        raise error(
            f"a run-time integer may pass the limit on integer size, {limits.INTEGER_BITS} bits"
        )
    return Interval(low, high)


def atom_interval(atom: Atom, variables: Variables, graph: HasInputs) -> Interval:
    """Bounds on an atom. Those of a read include the 0 that it may give out of range."""
    if atom.kind == "variable":
        return variables[atom.number]
    if atom.kind == "qubit":
        return Interval(0, 1)
    operands = [interval(term, variables, graph) for term in atom.operands]
    if atom.kind == "entry":
        assert atom.table is not None
        return atom.table.bounds(operands)
    if atom.kind == "read":
        source = graph.inputs[atom.name]
        axes = zip(operands, source.shape, strict=False)
        is_inside = operands and all(low >= 0 and high < size for (low, high), size in axes)
        return Interval.spanning(source.lowest, source.highest, source.lowest if is_inside else 0)
    return bounds_of(atom.kind, *operands)
