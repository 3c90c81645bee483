"""The search for one staffing interval's servers, in as few trials as it can."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_SECANT_TRIALS = 5


@dataclass(slots=True)
class Search:
    """Learns from each search how steeply the miss falls, to aim the next one."""

    steepness: float = 1.5  # per square root of the servers

    def fewest(self, miss: Callable[[int], float], least: int, most: int, guess: float) -> int:
        """A level that is enough while the one below is not, or `most + 1` if none was found.

        `miss` is above 0 where a level is not enough, and roughly straight.
        """
        short, enough = least - 1, most + 1
        aim, stride, trials = guess, 1, 0
        before: tuple[int, float] | None = None
        while enough - short > 1:
            level = min(max(math.ceil(aim), short + 1), enough - 1)
            value, unit = miss(level), math.sqrt(level + 1)
            short, enough = (level, enough) if value > 0 else (short, level)
            trials += 1
            slope = (before[1] - value) / (level - before[0]) if before else math.nan
            if 0 < slope < math.inf:
                self.steepness = min(max(slope * unit, 0.02), 10.0)
            before = level, value
            if trials < _SECANT_TRIALS and math.isfinite(value):
                aim = level + unit * min(max(value / self.steepness, -3.0), 3.0)
            elif short >= least and enough <= most:
                aim = (short + enough) / 2
            else:
                stride = max(2 * stride, math.ceil(unit))
                aim = level + (stride if value > 0 else -stride)
        return enough
