"""The mean wait that is left to a patient caller, by the calls ahead and the stretch.

It depends on the roster alone. So one pass back from closing time serves the callers of every
interval and every level of demand, who would otherwise each be followed to their answer.
"""

import math

import numpy as np
from scipy import fft

from models.arrays import Floats
from models.time_varying.exact.roster import SERVERS, Roster
from models.time_varying.exact.series import excess, poisson_weights
from models.time_varying.exact.state import Band, Pulse

MOST_ENTRIES = 1e7
_NEGLIGIBLE = 1e-16


class Outlook:
    """Stretches are counted back from closing time, as the length of their future."""

    def __init__(self, roster: Roster, finish_call: bool, pulse: Pulse) -> None:
        self._rows, self._finish_call, self._pulse = roster.table[::-1], finish_call, pulse
        self._waits = np.zeros((0, 0))

    def covers(self, stretch: int, calls: int) -> bool:
        """Look far enough for so many calls from this stretch on, unless that takes much memory."""
        if stretch < len(self._waits) and calls <= self._waits.shape[1]:
            return True
        if (stretch + 1) * 2 * calls > MOST_ENTRIES:
            return False
        self._waits = np.zeros((stretch + 1, 2 * calls))
        for row, (length, staffed, rate) in enumerate(self._rows[: stretch + 1].tolist()):
            servers = int(staffed)
            later = self._at_end(row)[servers:] if row else self._waits[0, servers:]
            if len(later):
                self._waits[row, servers:] = _from_start(later, servers * rate, length)
            self._pulse()
        return True

    def from_start(self, stretch: int, waiting: Band) -> float:
        """The wait that is left to the calls that wait at the start of a stretch."""
        return float(self._waits[stretch, waiting.low : waiting.high + 1] @ waiting.mass)

    def from_end(self, stretch: int, waiting: Band) -> float:
        return float(self._at_end(stretch)[waiting.low : waiting.high + 1] @ waiting.mass)

    def _at_end(self, stretch: int) -> Floats:
        """Servers who leave with their calls take them from ahead of everybody."""
        before, after = self._rows[[stretch, stretch - 1], SERVERS]
        taken = int(max(before - after, 0)) * self._finish_call
        waits: Floats = self._waits[stretch - 1]
        return np.concatenate([np.zeros(taken), waits])[: len(waits)] if taken else waits


def _from_start(later: Floats, capacity: float, length: float) -> Floats:
    """By place in the queue: the wait in a stretch, and then `later` from the place reached."""
    places, answers = len(later), capacity * length
    if not capacity:
        return later + length
    if length == math.inf or answers - excess(answers, _NEGLIGIBLE) > places:
        return np.arange(1.0, places + 1) / capacity
    exactly, beyond = poisson_weights(answers, _NEGLIGIBLE * min(answers, 1.0))
    size = fft.next_fast_len(places + len(exactly), real=True)
    after = fft.irfft(fft.rfft(later, size) * fft.rfft(exactly, size), size)[:places]
    return np.asarray(np.cumsum(np.pad(beyond, (0, places))[:places]) / capacity + after)
