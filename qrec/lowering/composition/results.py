"""What an expression lowers to: logic, an integer, or the search of a FIND."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qrec.ir.terms import Replacement, Term
from qrec.lowering.composition.amounts import Amount
from qrec.lowering.composition.composer import Composer, Value
from qrec.lowering.composition.tallies import Tally


@dataclass(frozen=True)
class Unknown:
    """A variable of a FIND: `lowest` plus the IR's variable `index`, which runs below `count`."""

    name: str
    index: int
    lowest: int
    count: int


@dataclass(frozen=True)
class Find:
    """A FIND: its variables, outermost first, and what a solution satisfies."""

    unknowns: tuple[Unknown, ...]
    body: Value


Number = Term | Tally | Amount
Result = Value | Number | Find


def substituted(composer: Composer, result: Result, replacement: Replacement) -> Result:
    """The result with atoms replaced, as in a call."""
    if isinstance(result, Term):
        return result.substitute(replacement)
    if isinstance(result, Tally | Amount):
        return result.substituted(replacement)
    if isinstance(result, Find):
        return replace(result, body=composer.substitute(result.body, replacement))
    return composer.substitute(result, replacement)
