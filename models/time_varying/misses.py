"""Where a measured plan misses its goal, and by which limit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.day import Day
from models.tallies import ratio
from models.time_varying.goal import Goal

_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Miss:
    """The limit that a staffing interval misses by most."""

    index: int  # of the staffing interval's first interval
    class_index: int | None  # None: all calls together
    target: str
    limit: float
    value: float

    @property
    def size(self) -> float:
        """The shortfall as a share of its limit."""
        return abs(self.value - self.limit) / (self.limit or 1.0)


def misses(
    day: Day,
    goal: Goal,
    terms: Mapping[str, tuple[Floats, Floats]],
    half_widths: Mapping[str, Floats] | None = None,
) -> list[Miss]:
    """The misses in order of time, from `day_terms`. Noise within a half-width is no miss."""
    starts = np.arange(0, len(day), goal.group)

    def by_staffing_interval(measure: str, row: int) -> tuple[Floats, Floats]:
        numerator, denominator = (term[row, :-1] for term in terms[measure])
        weight = np.add.reduceat(denominator, starts)
        value = ratio(np.add.reduceat(numerator, starts), weight)
        if half_widths is None:
            return value, np.zeros(len(starts))
        # The mean of the intervals' half-widths bounds that of their mean.
        noise = np.nan_to_num(half_widths[measure][row, :-1]) * denominator
        return value, ratio(np.add.reduceat(noise, starts), weight)

    worst: dict[int, Miss] = {}
    for row, target in [(-1, goal.target), *enumerate(goal.class_targets)]:
        for name, limit in target.limits.items():
            bound, _, measure = name.partition("_")
            value, noise = by_staffing_interval(measure, row)
            if day.lines is not None and measure in ("wait_probability", "abandon_probability"):
                blocked, more_noise = by_staffing_interval("blocking_probability", row)
                value, noise = np.minimum(value + blocked, 1.0), noise + more_noise
            gap = limit - value if bound == "min" else value - limit
            for column in np.flatnonzero(gap > noise + _ROUNDING * (limit or 1.0)):
                index = int(starts[column])
                miss = Miss(index, None if row < 0 else row, name, limit, float(value[column]))
                worst[index] = max(worst.get(index, miss), miss, key=lambda miss: miss.size)
    return [worst[index] for index in sorted(worst)]
