"""The lowering's normal form of a run-time integer, with static symbols in its coefficients.

A term is a static part plus a weighted sum of atoms. sympy knows nothing about an atom's value, so
it simplifies no more than the lowering does: `(i + 1)*j - i*j - j` is not 0 for either.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, reduce

import sympy

from qrec.ir.operators import HIGHEST_RUN_TIME_POWER, operator
from qrec.symbolic.algebra import Expr, Log, power
from qrec.syntax import tree


class RunTime(sympy.Dummy):  # type: ignore[misc]
    """A value that only reaches leaves."""


class Input(RunTime):
    """The name of an input."""


class Atom(sympy.Function):  # type: ignore[misc]
    """A run-time value that is no variable and no sum."""

    is_integer = True


class Read(Atom):
    """The entry of an `Input` at the indices that follow it."""


class Entry(Atom):
    """The entry of the data with a `label`, at the indices that follow it."""


class Formula(Atom):
    """A comparison, a connective or a call, by its `label`, and then its parts."""


class Selection(Atom):
    """A `Formula` that is one leaf, the value where it holds, and the value elsewhere."""


class Total(Atom):
    """A sum over a range, by its `label`, one addend and the number of values."""


class Unfollowed(Atom):
    """An operation that needs a static operand, and was given one that is not known to be so."""


class Product(Atom):
    """Of two run-time values."""

    @classmethod
    def eval(cls, left: Expr, right: Expr) -> Expr | None:
        if not (left.has(RunTime) and right.has(RunTime)):
            return sympy.expand(left * right)
        return _in_order(cls, left, right)


class Extreme(Atom):
    """The lesser or the greater of two values whose difference is run-time."""

    of_static: type[Expr]

    @classmethod
    def eval(cls, left: Expr, right: Expr) -> Expr | None:
        if sympy.expand(left - right).has(RunTime):
            return _in_order(cls, left, right)
        shared = left - split(left)[0]
        return shared + cls.of_static(split(left)[0], split(right)[0])


class Least(Extreme):
    """`min`."""

    of_static = sympy.Min


class Greatest(Extreme):
    """`max`."""

    of_static = sympy.Max


class Division(Atom):
    """By a static divisor, of a value from which its known multiples have been taken out."""


class Quotient(Division):
    """`//`."""

    @classmethod
    def eval(cls, value: Expr, divisor: Expr) -> Expr | None:
        if divisor.is_negative:
            return cls(-value, -divisor)
        whole, rest = _divided(value, divisor)
        if not rest.has(RunTime):
            return whole + sympy.floor(sympy.expand(rest / divisor))
        return None if whole == 0 else whole + cls(rest, divisor)


class Remainder(Division):
    """`%`."""

    @classmethod
    def eval(cls, value: Expr, divisor: Expr) -> Expr | None:
        if divisor.is_negative:
            return -cls(-value, -divisor)
        whole, rest = _divided(value, divisor)
        if not rest.has(RunTime):
            return (
                sympy.S.Zero
                if sympy.expand(rest / divisor).is_integer
                else sympy.Mod(rest, divisor)
            )
        return None if whole == 0 else cls(rest, divisor)


class Operation(Atom):
    """An operator that has no form of its own here. Its operands may all be static."""

    sign: tree.Operation

    @classmethod
    def eval(cls, *operands: Expr) -> Expr | None:
        is_known = all(operand.is_Integer for operand in operands)
        return operate(cls.sign, *operands) if is_known else None


class Bit(Operation):
    """Of a value at a position."""

    sign = "bit"
    is_nonnegative = True

    @classmethod
    def eval(cls, *operands: Expr) -> Expr | None:
        return sympy.S.Zero if operands[1].is_negative else super().eval(*operands)


@cache
def _operation(sign: tree.Operation) -> type[Operation]:
    return type(sign, (Operation,), {"sign": sign})


def operate(sign: tree.Operation, *operands: Expr) -> Expr:
    """An operator's result. Its value on numbers, and what must be static, come from its row."""
    row = operator(sign)
    operands = tuple(sympy.expand(x) if x.has(RunTime) else x for x in operands)
    numbers = [int(operand) if operand.is_Integer else None for operand in operands]
    is_known = all(numbers[k] is not None for k in row.static)
    # A refusal can be that of a `where` name, in a clause that its guard rejects.
    if any(operands[k].has(RunTime) for k in row.static) or (is_known and row.refusal(*numbers)):
        return Unfollowed(run_time(), *(operands[k] for k in row.static))
    if None not in numbers:
        return sympy.Integer(row.value(*numbers))
    return (_FORMS.get(sign) or _operation(sign))(*operands)


def _rounded_up(value: Expr, divisor: Expr) -> Expr:
    if not Remainder(value, divisor).has(RunTime):
        constant = split(value)[0]
        return Quotient(value - constant, divisor) + sympy.ceiling(sympy.expand(constant / divisor))
    sign = 1 if divisor.is_nonnegative else sympy.sign(divisor)
    return Quotient(sympy.expand(value + divisor - sign), divisor)


def _power(base: Expr, exponent: Expr) -> Expr:
    if not base.has(RunTime):
        return power(base, exponent)
    if exponent.is_Integer and exponent <= HIGHEST_RUN_TIME_POWER:
        return reduce(Product, [base] * int(exponent), sympy.S.One)
    return Power(base, exponent)


class Power(Atom):
    """Of a run-time base, to an exponent that is static but no small number."""


_FORMS: dict[str, Callable[..., Expr]] = {
    "+": sympy.Add,
    "-": lambda a, b: a - b,
    "*": Product,
    "/": _rounded_up,
    "//": Quotient,
    "%": Remainder,
    "^": _power,
    "min": Least,
    "max": Greatest,
    "bit": Bit,
    "<<": lambda a, places: Product(a, power(sympy.Integer(2), places)),
    ">>": lambda a, places: Quotient(a, power(sympy.Integer(2), places)),
    "abs": lambda a: (_operation("abs") if a.has(RunTime) else sympy.Abs)(a),
    "sqrt": lambda a: sympy.ceiling(sympy.sqrt(a)),
    "log2": lambda a: sympy.ceiling(Log(sympy.expand(a), 2)),
}


def fold(sign: tree.Operation, operands: Sequence[Expr]) -> Expr:
    """The same, for an operator that may take more operands than two."""
    if operator(sign).folds:
        return reduce(lambda left, right: operate(sign, left, right), operands)
    return operate(sign, *operands)


def label(text: str) -> Expr:
    """A name among an atom's operands. It keeps the atom from passing for a static value."""
    return RunTime(f"({text})", dummy_index=0)


def run_time(name: str = "value") -> Expr:
    """A variable that equals no other."""
    return RunTime(name, integer=True)


def argument(number: int) -> Expr:
    """The variable for this run-time argument, in whichever definition is being sized."""
    return RunTime(f"argument{number}", dummy_index=0, integer=True)


def read(name: str, *indices: Expr) -> Expr:
    """An entry of the input `name`."""
    return Read(Input(name, dummy_index=0), *map(sympy.expand, indices))


def split(term: Expr) -> tuple[Expr, dict[Expr, Expr]]:
    """The static part, and each variable or atom with its coefficient."""
    parts: defaultdict[Expr, Expr] = defaultdict(lambda: sympy.S.Zero)
    for summand in sympy.Add.make_args(sympy.expand(term)):
        factors = sympy.Mul.make_args(summand)
        atom = sympy.Mul(*(factor for factor in factors if factor.has(RunTime)))
        parts[atom] += sympy.Mul(*(factor for factor in factors if not factor.has(RunTime)))
    return parts.pop(sympy.S.One, sympy.S.Zero), dict(parts)


def addends(term: Expr) -> Expr:
    """How many addends the sums at the top of a term have, with nested ones multiplied out."""
    totals = (atom for atom in split(term)[1] if isinstance(atom, Total))
    return sympy.Add(*(total.args[2] * (addends(total.args[1]) or 1) for total in totals))


def _divided(value: Expr, divisor: Expr) -> tuple[Expr, Expr]:
    """`whole` and `rest` with value = whole * divisor + rest."""
    constant, parts = split(value)
    ratios = {atom: sympy.expand(coefficient / divisor) for atom, coefficient in parts.items()}
    whole = sympy.Add(*(ratio * atom for atom, ratio in ratios.items() if ratio.is_integer))
    if constant.is_Integer and divisor.is_Integer:
        whole += constant // divisor
    return whole, sympy.expand(value - whole * divisor)


def _in_order(kind: type[Atom], left: Expr, right: Expr) -> Expr | None:
    ordered = sorted(map(sympy.expand, (left, right)), key=sympy.default_sort_key)
    return None if ordered == [left, right] else kind(*ordered)
