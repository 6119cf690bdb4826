"""How the evaluation of an integer begins: with a test, or by handing on to a call.

Its question "is it at least t?" does not show that, since tests merge with the leaves beside them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from qrec.ir.terms import Replacement, Term
from qrec.lowering.composition.composer import Value

if TYPE_CHECKING:
    from qrec.lowering.composition.amounts import Amount


class Cases(NamedTuple):
    """One integer where the test holds, and the other elsewhere."""

    test: Value
    then: Amount
    otherwise: Amount

    def substituted(self, replacement: Replacement) -> Cases:
        """The same with atoms replaced."""
        test = self.then.composer.substitute(self.test, replacement)
        return Cases(
            test, self.then.substituted(replacement), self.otherwise.substituted(replacement)
        )


class Tail(NamedTuple):
    """The `offset`, plus the value of any `callee` at these arguments."""

    offset: Term
    callee: Amount | None = None
    arguments: tuple[Term, ...] = ()

    def substituted(self, replacement: Replacement) -> Tail:
        """The same with atoms replaced. The callee is in variables of its own."""
        arguments = tuple(argument.substitute(replacement) for argument in self.arguments)
        return Tail(self.offset.substitute(replacement), self.callee, arguments)


Opening = Cases | Tail | None
