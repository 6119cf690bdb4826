"""How a long simulation says how far it has come."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[float], None]
"""It is told the fraction done."""


class Meter:
    """Reports a fraction that only grows, although the number of passes is not known ahead."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._done = self._per_step = 0.0

    def begin(self, steps: int, share: float) -> None:
        """Lets the next steps fill this share of what is left."""
        self._per_step = share * (1 - self._done) / steps

    def advance(self, steps: int) -> None:
        """Report that this many more steps are done."""
        self._done += steps * self._per_step
        if self._progress:
            self._progress(self._done)

    def finish(self) -> None:
        """Report that all is done."""
        if self._progress:
            self._progress(1.0)


def part_of(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """The callback for a part of the work, which takes the whole from `start` to `stop`."""
    return progress and (lambda done: progress(start + done * (stop - start)))
