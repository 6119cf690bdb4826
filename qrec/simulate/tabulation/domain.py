"""The tuples of run-time arguments with which a node is reached."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qrec.ir.terms import Term, variable
from qrec.simulate.tabulation.integers import Array, Batch, Columns, IntegerArray, dtype_for, spans

# A box is indexed directly if one of this many of its points is in use, and searched otherwise.
_SPARSEST_BOX = 4
# What a row takes at the peak, with its key, its class and the sorts that find them.
_ROW_BYTES = 64
_LONG_INTEGER_BYTES = 512


@dataclass(frozen=True)
class Box:
    """A least and a greatest value for each variable. A point's key is its rank in the box."""

    bounds: Mapping[int, tuple[int, int]]

    @staticmethod
    def around(batches: Iterable[Columns]) -> Box:
        """The least box that holds the bounds of each of these sets of the same variables."""
        bounds: dict[int, tuple[int, int]] = {}
        for columns in batches:
            for number, column in columns.items():
                low, high = bounds.get(number, (column.low, column.high))
                bounds[number] = min(low, column.low), max(high, column.high)
        return Box(bounds)

    @cached_property
    def _strides(self) -> list[int]:
        strides = [1]
        for low, high in self.bounds.values():
            strides.append(strides[-1] * (high - low + 1))
        return strides

    @property
    def volume(self) -> int:
        """The number of points."""
        return self._strides[-1]

    @cached_property
    def row_bytes(self) -> int:
        """The memory that a table takes for one of these points."""
        magnitudes = [self.volume, *(max(-low, high) for low, high in self.bounds.values())]
        return _ROW_BYTES + sum(
            _LONG_INTEGER_BYTES + magnitude.bit_length() if dtype_for(magnitude) is object else 8
            for magnitude in magnitudes
        )

    @cached_property
    def _key(self) -> Term:
        axes = zip(self.bounds.items(), self._strides, strict=False)
        return Term.sum((variable(number) - low) * stride for (number, (low, _)), stride in axes)

    def keys_of(self, batch: Batch) -> Array:
        """The key of each tuple of the batch's variables."""
        return batch.value(self._key).cast(dtype_for(self.volume))

    def columns_of(self, keys: Array) -> Columns:
        """The variables of the points with these keys."""
        columns = {}
        for (number, (low, high)), stride in zip(self.bounds.items(), self._strides, strict=False):
            offsets = keys // stride % (high - low + 1)
            least, greatest = low + int(offsets.min()), low + int(offsets.max())
            if least == greatest:
                columns[number] = IntegerArray.constant(least)
            else:
                values = offsets.astype(dtype_for(abs(low) + high - low), copy=False) + low
                columns[number] = IntegerArray(values, least, greatest)
        return columns


@dataclass(frozen=True, eq=False)
class Domain:
    """Distinct tuples, one per row, in the order of their `keys` in a box around them."""

    box: Box
    keys: Array
    columns: Columns

    @staticmethod
    def single(arguments: Mapping[int, int]) -> Domain:
        """The domain of one tuple."""
        box = Box({number: (value, value) for number, value in arguments.items()})
        columns = {number: IntegerArray.constant(value) for number, value in arguments.items()}
        return Domain(box, np.zeros(1, np.int64), columns)

    @staticmethod
    def of(box: Box, batches: Iterable[Batch], visits: int, most_rows: int) -> Domain | None:
        """The distinct ones of at most `visits` tuples, or None if they are over `most_rows`."""
        blocks = (box.keys_of(batch).ravel() for batch in batches)
        if box.volume <= min(visits, most_rows) * _SPARSEST_BOX:
            seen = np.zeros(box.volume, np.bool_)
            for block in blocks:
                seen[block] = True
            keys = np.flatnonzero(seen)
        else:
            keys = _distinct(blocks, most_rows)
        if len(keys) > most_rows:
            return None
        return Domain(box, keys, box.columns_of(keys) if len(keys) else {})

    def __len__(self) -> int:
        return len(self.keys)

    def batch(self, rows: Array, inputs: Mapping[str, IntegerArray]) -> Batch:
        """The tuples of these rows."""
        columns = {number: column.select(rows) for number, column in self.columns.items()}
        return Batch(columns, inputs, shape=(len(rows),))

    def batches(self, size: int, inputs: Mapping[str, IntegerArray]) -> Iterator[Batch]:
        """All its tuples, `size` rows at a time."""
        for rows in spans(len(self), size):
            yield self.batch(np.arange(rows.start, rows.stop), inputs)

    def rows_of(self, batch: Batch) -> Array:
        """Where the batch's tuples lie. Each must be in the domain."""
        keys = self.box.keys_of(batch)
        if len(self) == self.box.volume:
            return keys
        if len(self) * _SPARSEST_BOX >= self.box.volume:
            return self._row_by_key.take(keys)
        return np.searchsorted(self.keys, keys)

    @cached_property
    def _row_by_key(self) -> Array:
        rows = np.zeros(self.box.volume, np.int32)
        rows[self.keys] = np.arange(len(self))
        return rows


def _distinct(blocks: Iterable[Array], most: int) -> Array:
    """The keys in order, each once. It stops as soon as it knows of more than `most`."""
    held, unsorted = [np.empty(0, np.int64)], 0
    for block in blocks:
        held.append(block)
        unsorted += len(block)
        if unsorted > most:
            held, unsorted = [_merged(held)], 0
            if len(held[0]) > most:
                break
    return _merged(held)


def _merged(blocks: list[Array]) -> Array:
    keys = np.sort(np.concatenate(blocks))
    is_new = np.ones(len(keys), np.bool_)
    is_new[1:] = keys[1:] != keys[:-1]
    distinct: Array = keys[is_new]
    return distinct
