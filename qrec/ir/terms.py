"""Run-time integers in normal form: a constant plus a weighted sum of atoms.

The normal form is what lets `(lo + (lo + 7)) // 2 - lo` come out as the constant 3.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from qrec.diagnostics import Span
from qrec.ir.constants import Constants
from qrec.ir.operators import Primitive, operator

AtomKind = Literal["variable", "qubit", "read", "entry"] | Primitive
# A substitution: the term that takes an atom's place, or None to keep the atom.
Replacement = Callable[["Atom"], "Term | None"]


@dataclass(frozen=True, order=True, slots=True)
class Atom:
    """A value that is not a sum.

    kind      meaning
    variable  run-time argument number `number` of the enclosing node
    qubit     work qubit `number` of the enclosing subroutine, as 0 or 1
    read      entry `operands` of the input `name`, or 0 if that is out of range
    entry     likewise of the `table` of that name, whose entries the compiler knows
    any other that operator on the `operands`. A divisor is a constant from 2 up, or max(1, a term).
    """

    kind: AtomKind
    number: int = 0
    name: str = ""
    operands: tuple[Term, ...] = ()
    span: Span | None = field(default=None, compare=False, repr=False)
    table: Constants | None = field(default=None, compare=False, repr=False)

    @property
    def is_selection(self) -> bool:
        """Whether it is its second or its third operand, by a test of the first."""
        return self.kind in ("if>=", "if==")


@dataclass(frozen=True, order=True, slots=True)
class Term:
    """`constant` plus each atom of `parts` times its coefficient. Parts are sorted and not 0."""

    constant: int = 0
    parts: tuple[tuple[Atom, int], ...] = ()

    @staticmethod
    def of(atom: Atom) -> Term:
        """The atom alone."""
        return Term(0, ((atom, 1),))

    @staticmethod
    def sum(terms: Iterable[Term]) -> Term:
        """The sum, in normal form."""
        constant = 0
        coefficients: dict[Atom, int] = {}
        for term in terms:
            constant += term.constant
            for atom, coefficient in term.parts:
                coefficients[atom] = coefficients.get(atom, 0) + coefficient
        return Term(constant, tuple(sorted(part for part in coefficients.items() if part[1])))

    def __add__(self, other: Term | int) -> Term:
        if isinstance(other, int):
            return Term(self.constant + other, self.parts)
        if not (self.parts and other.parts):
            return Term(self.constant + other.constant, self.parts or other.parts)
        return Term.sum((self, other))

    def __neg__(self) -> Term:
        return self * -1

    def __sub__(self, other: Term | int) -> Term:
        return self + -other

    def __mul__(self, other: Term | int) -> Term:
        if isinstance(other, int):
            parts = tuple((atom, factor * other) for atom, factor in self.parts) if other else ()
            return Term(self.constant * other, parts)
        if not other.parts:
            return self * other.constant
        if not self.parts:
            return other * self.constant
        return min(self, other).atom("*", max(self, other))

    def __floordiv__(self, divisor: int) -> Term:
        if divisor < 0:
            return -self // -divisor
        whole, rest = self._split(divisor)
        return whole + rest.atom("//", Term(divisor)) if rest.parts else whole

    def __mod__(self, divisor: int) -> Term:
        if divisor < 0:
            return -(-self % -divisor)
        _, rest = self._split(divisor)
        return rest.atom("%", Term(divisor)) if rest.parts else rest

    def extreme(self, kind: Literal["min", "max"], other: Term) -> Term:
        """The least or the greatest of the two."""
        difference = self - other
        if not difference.parts:
            return self if (difference.constant < 0) == (kind == "min") else other
        return min(self, other).atom(kind, max(self, other))

    def atom(self, kind: Primitive, *others: Term) -> Term:
        """An operator on this term and any others, as one atom."""
        return Term.of(Atom(kind, operands=(self, *others)))

    def _split(self, divisor: int) -> tuple[Term, Term]:
        """`whole` and `rest` with self = whole * divisor + rest."""
        whole = tuple((atom, k // divisor) for atom, k in self.parts if k % divisor == 0)
        rest = tuple((atom, k) for atom, k in self.parts if k % divisor)
        return Term(self.constant // divisor, whole), Term(self.constant % divisor, rest)

    def atoms(self) -> Iterator[Atom]:
        """Every atom at any depth, operands before their users."""
        for atom, _ in self.parts:
            for operand in atom.operands:
                yield from operand.atoms()
            yield atom

    def reads(self) -> tuple[Atom, ...]:
        """The distinct reads of inputs, each after those in its index."""
        return tuple(dict.fromkeys(atom for atom in self.atoms() if atom.kind == "read"))

    def variables(self) -> set[int]:
        """The numbers of the variables at any depth."""
        return variables_in(self.atoms())

    def is_quantum(self) -> bool:
        """Whether it depends on an input or a work qubit, so that no copy could make it static."""
        return any(atom.kind in ("read", "qubit") for atom in self.atoms())

    def substitute(self, replace: Replacement) -> Term:
        """This term, simplified, with every atom for which `replace` has a term replaced."""
        if not self.parts:
            return self
        parts = [_substitute(atom, replace) * coefficient for atom, coefficient in self.parts]
        return (parts[0] if len(parts) == 1 else Term.sum(parts)) + self.constant


def variable(number: int) -> Term:
    """A run-time argument."""
    return Term.of(Atom("variable", number))


def variables_in(atoms: Iterable[Atom]) -> set[int]:
    """The numbers of the variables among the atoms."""
    return {atom.number for atom in atoms if atom.kind == "variable"}


def qubit(number: int) -> Term:
    """A work qubit."""
    return Term.of(Atom("qubit", number))


def operate(kind: Primitive, *operands: Term) -> Term:
    """A primitive operator's result, in normal form."""
    row = operator(kind)
    if not any(operand.parts for operand in operands):
        return Term(row.value(*(operand.constant for operand in operands)))
    result = row.term(*operands)
    assert result is not None
    return result


def entry(table: Constants, indices: tuple[Term, ...], span: Span | None = None) -> Term:
    """An entry of known data. Only one that is surely in range is folded away."""
    position = [None if index.parts else index.constant for index in indices]
    varying = [index for index in indices if index.parts]
    if table.has(position) and len(varying) <= 1:
        if not varying:
            return Term(next(table.matching(position)))
        if _is_bit(varying[0]) and table.shape[position.index(None)] >= 2:
            at_zero, at_one = islice(table.matching(position), 2)
            return varying[0] * (at_one - at_zero) + at_zero
    return Term.of(Atom("entry", name=table.name, operands=indices, span=span, table=table))


def _is_bit(term: Term) -> bool:
    """Whether the term is 0 or 1 by its very form."""
    (atom, factor), *others = term.parts
    is_binary = atom.kind in ("bit", "qubit") or (atom.kind, atom.operands[1:]) == ("%", (Term(2),))
    return is_binary and not others and (term.constant, factor) in ((0, 1), (1, -1))


def binding(arguments: tuple[Term, ...]) -> Replacement:
    """The substitution that puts `arguments` in the place of a node's variables."""
    return lambda atom: arguments[atom.number] if atom.kind == "variable" else None


def assigning(values: Mapping[int, Term]) -> Replacement:
    """The substitution that gives the variables with these numbers their values."""
    return lambda atom: values.get(atom.number) if atom.kind == "variable" else None


def _substitute(atom: Atom, replace: Replacement) -> Term:
    if (replacement := replace(atom)) is not None:
        return replacement
    operands = tuple(operand.substitute(replace) for operand in atom.operands)
    if atom.kind == "variable" or atom.kind == "qubit" or atom.kind == "read":
        return Term.of(Atom(atom.kind, atom.number, atom.name, operands, atom.span))
    if atom.kind == "entry":
        assert atom.table is not None
        return entry(atom.table, operands, atom.span)
    return operate(atom.kind, *operands)
