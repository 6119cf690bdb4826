"""Witness sizes, and how they compose (Jeffery–Pass, Boolean formula composition)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

# Uneven alternating recursion doubles the digits of a witness size at every level. Only their
# product decides the cost, so that stays exact, and the split is kept to this many bits.
_PRECISION_BITS = 256


@dataclass(frozen=True)
class Weights:
    """Bounds on a node's witnesses: `size` is C² = P·M, and `positive_size` is P."""

    size: Fraction
    positive_size: Fraction

    @property
    def negative_size(self) -> Fraction:
        """M."""
        return self.size / self.positive_size

    def negated(self) -> Weights:
        """The weights of the negation, which swaps P and M."""
        return Weights(self.size, rounded(self.negative_size))


def in_parallel(children: Iterable[tuple[Weights, int]]) -> Weights:
    """The weights of an OR, given each child's and how many times it occurs."""
    size = positive_size = Fraction(0)
    for weights, count in children:
        size += count * weights.size
        positive_size = rounded(positive_size + count * weights.positive_size)
    return Weights(size, positive_size)


def rounded(value: Fraction) -> Fraction:
    """A positive number itself if it is short, and otherwise just above it."""
    length = min(value.numerator.bit_length(), value.denominator.bit_length())
    return value if length <= 2 * _PRECISION_BITS else rounded_up(value, _PRECISION_BITS)


def rounded_up(value: Fraction, bits: int) -> Fraction:
    """A positive number, rounded up to about this many significant bits."""
    unit = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - bits)
    return math.ceil(value / unit) * unit
