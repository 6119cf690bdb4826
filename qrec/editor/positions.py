"""Between the compiler's offsets and the protocol's lines and columns."""

from __future__ import annotations

import re
from bisect import bisect_right

from lsprotocol import types

from qrec.editor.names import Extent

# For each of the protocol's encodings, the bytes in a unit and a codec with no byte order mark.
_ENCODINGS = {"utf-8": (1, "utf-8"), "utf-16": (2, "utf-16-le"), "utf-32": (4, "utf-32-le")}


class Buffer:
    """A text whose columns count units of `encoding`.

    pygls's own documents also break lines at form feeds and the like, which editors do not.
    """

    def __init__(self, text: str, encoding: str) -> None:
        self.text = text
        self._unit, self._codec = _ENCODINGS[encoding]
        self._starts = [0, *(found.end() for found in re.finditer(r"\r\n?|\n", text))]

    def range(self, extent: Extent) -> types.Range:
        """The protocol's range for these offsets."""
        return types.Range(*map(self._position, extent))

    def offset(self, position: types.Position) -> int:
        """A position past the end of its line is that end."""
        if position.line >= len(self._starts):
            return len(self.text)
        start, end, *_ = (*self._starts[position.line : position.line + 2], len(self.text))
        before = self._encoded(self.text[start:end].rstrip("\r\n"))
        return start + len(before[: position.character * self._unit].decode(self._codec, "ignore"))

    def _position(self, offset: int) -> types.Position:
        line = bisect_right(self._starts, offset) - 1
        before = self._encoded(self.text[self._starts[line] : offset])
        return types.Position(line, len(before) // self._unit)

    def _encoded(self, text: str) -> bytes:
        return text.encode(self._codec, "replace")


class Edit:
    """The one stretch in which two texts differ."""

    def __init__(self, old: str, new: str) -> None:
        self._start = _shared(old, new)
        kept = _shared(old[self._start :][::-1], new[self._start :][::-1])
        self._end, self._growth = len(old) - kept, len(new) - len(old)

    def moved(self, extent: Extent) -> Extent | None:
        """Where a piece of the old text is in the new one, unless it was edited."""
        start, end = extent
        if end <= self._start:
            return extent
        return (start + self._growth, end + self._growth) if start >= self._end else None


def _shared(one: str, other: str) -> int:
    """The length of their common start."""
    shorter = min(len(one), len(other))
    return next((k for k in range(shorter) if one[k] != other[k]), shorter)
