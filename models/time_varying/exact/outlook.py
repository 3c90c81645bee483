"""The mean wait that is left to a patient caller, by the calls ahead and the stretch.

It depends on the roster alone. So one pass backward in time serves the callers of many
intervals and every level of demand, who would otherwise each be followed to their answer.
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
        # The mean answers from the start of each stretch to closing time, if no server idles.
        self._answers = np.append(0.0, np.minimum(self._rows[1:].prod(axis=1), 1e9).cumsum())
        self._waits: dict[int, Floats] = {}
        self._calls, self._sure = 0, range(0)

    def covers(self, stretch: int, calls: int) -> bool:
        """Look far enough for so many calls in this stretch, unless that takes much memory."""
        if stretch in self._sure and calls <= self._calls:
            return True
        # Look further, and at more calls, than is needed now, to serve the next stretches too.
        calls *= 2
        enough = calls + excess(2.0 * calls + 200, _NEGLIGIBLE)  # answers that nobody outwaits
        last = max(int(self._answers.searchsorted(self._answers[stretch - 1] - 3 * enough)) - 1, 0)
        if (stretch + 1 - last) * calls > MOST_ENTRIES:
            return False
        surely = int(self._answers.searchsorted(self._answers[last] + enough)) if last else 0
        self._waits, self._calls, self._sure = {}, calls, range(surely + 1, stretch + 1)
        for row in range(last, stretch + 1):
            length, staffed, rate = self._rows[row].tolist()
            waits = self._waits[row] = np.zeros(calls)
            later = (self._at_end(row) if row > last else waits)[int(staffed) :]
            if len(later):
                waits[int(staffed) :] = _from_start(later, staffed * rate, length)
            self._pulse()
        return True

    def from_start(self, stretch: int, waiting: Band) -> float:
        """The wait that is left to the calls that wait at the start of a stretch."""
        return float(self._waits[stretch][waiting.low : waiting.high + 1] @ waiting.mass)

    def from_end(self, stretch: int, waiting: Band) -> float:
        return float(self._at_end(stretch)[waiting.low : waiting.high + 1] @ waiting.mass)

    def _at_end(self, stretch: int) -> Floats:
        """Servers who leave with their calls take them from ahead of everybody."""
        leaving = self._rows[stretch, SERVERS] - self._rows[stretch - 1, SERVERS]
        taken = min(int(max(leaving, 0)) * self._finish_call, self._calls)
        return np.concatenate([np.zeros(taken), self._waits[stretch - 1][: self._calls - taken]])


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
    stages = np.zeros(places)
    stages[: len(beyond)] = beyond[:places]
    return np.asarray(stages.cumsum() / capacity + after)
