"""What sympy lacks: a logarithm with a base, and powers and substitution that stay exact."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import sympy

from qrec import limits

Expr: TypeAlias = sympy.Expr
Values: TypeAlias = Mapping[Expr, Expr]


class Unsolved(Exception):
    """The reason why there is no closed form, in words for the user."""


class RecursionLevel(sympy.Dummy):  # type: ignore[misc]
    """The height of a call above the bottom of its recursion."""


class Log(sympy.Function):  # type: ignore[misc]
    """A logarithm that keeps its base. That of sympy turns into a quotient."""

    is_real = is_nonnegative = True

    @classmethod
    def eval(cls, value: Expr, base: Expr) -> Expr | None:
        exponent = sympy.S.Zero
        for factor in sympy.Mul.make_args(value):
            root, times = factor.as_base_exp()
            if root.is_Integer and base.is_Integer and root > 0 and base > 1:
                whole, is_exact = sympy.integer_log(root, base)
            else:
                whole, is_exact = int(root == base), root in (1, base)
            if not is_exact:
                return None
            exponent += whole * times
        return exponent

    def _eval_evalf(self, precision: int) -> Expr | None:
        return sympy.log(*self.args)._eval_evalf(precision) if self.is_number else None


class Squared(sympy.Function):  # type: ignore[misc]
    """A size whose root is a sum. It is kept whole, since the roots add up in a decision tree."""

    is_positive = True

    @classmethod
    def eval(cls, cost: Expr) -> Expr | None:
        return None if cost.is_Add else cost**2


def root(size: Expr) -> Expr:
    """C, from C²."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(sympy.factor_terms(size)))
    return sympy.Mul(
        *(b.args[0] ** e if isinstance(b, Squared) else sympy.sqrt(b**e) for b, e in factors)
    )


def unsquared(size: Expr) -> Expr:
    """The size with plain powers."""
    return size.replace(Squared, lambda cost: cost**2)


def power(base: Expr, exponent: Expr) -> Expr:
    """No deadline can interrupt Python while it builds one huge number, so that is refused."""
    constant = exponent.as_coeff_Add()[0]
    if abs(constant) > limits.INTEGER_BITS or (
        base.is_Integer and int(base).bit_length() * abs(constant) > 64 * limits.INTEGER_BITS
    ):
        raise Unsolved("a power in the program is too large")
    for log in exponent.atoms(Log) if base.is_Integer else ():
        # 8^log2(3) is 27, which sympy would not see.
        times = exponent / log
        if log.is_number and times.is_Rational and (whole := Log(base, log.args[1])).is_Integer:
            return log.args[0] ** (whole * times)
    return base**exponent


def substitute(expression: Expr, values: Values) -> Expr:
    """All the values at once, with every function evaluated anew."""
    if expression in values:
        return sympy.S(values[expression])
    if not expression.args:
        return expression
    parts = [substitute(part, values) for part in expression.args]
    return power(*parts) if expression.is_Pow else expression.func(*parts)


def is_zero(expression: Expr) -> bool:
    """Whether it is 0 for all values. False may also mean unknown."""
    expanded = sympy.expand(unsquared(expression))
    if expanded.is_Rational:
        return bool(expanded == 0)
    return bool(sympy.expand(sympy.together(expanded).as_numer_denom()[0]) == 0)
