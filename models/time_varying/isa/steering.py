"""From one simulated staffing to the next one to try."""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.day import Day
from models.time_varying.goal import Goal
from models.time_varying.isa.bounds import Bounds
from models.time_varying.isa.carry_over import CarryOver
from models.time_varying.isa.need import limits_of

# The weight of the old slope against new evidence, in squared servers of relief.
_INERTIA = 0.2


@dataclass(frozen=True, slots=True)
class Trial:
    """A staffing and how it did. Each sequence has a value per staffing interval."""

    levels: Ints
    need: Floats
    responses: list[CarryOver]


class Steering:
    """Newton's method for all intervals at once, with what it has learnt about each."""

    def __init__(self, day: Day, goal: Goal, bounds: Bounds) -> None:
        self._bounds = bounds
        longest = max(float(np.median(kind.mean_service_time)) for kind in day.classes)
        overlap = int(min(longest / (2 * day.interval * goal.group), len(bounds.start)))
        # Neighbours on each side, tied so closely that an interval's own effect is lost in theirs.
        self.blur = max([overlap, *(limit.lag for limit in limits_of(day, goal))])
        # Where calls outlast intervals, a deep cut is free, as leavers finish the work unpaid.
        # A search that took such cuts would end in a plan that zigzags and lives on overtime.
        is_cut_free = overlap > 0 and day.shift_end == "finish_call"
        self._deepest_cut = np.maximum(0.1 * bounds.spread, 1.0) if is_cut_free else np.inf
        self._slope = np.ones(len(bounds.start))  # the fall in need for a unit of relief
        self._reach = np.maximum(0.7 * bounds.spread, 1.0)  # the longest step that is trusted
        self._last_change = np.zeros(len(bounds.start), np.int64)

    def rough_step(self, trial: Trial) -> Ints:
        """Correct the plan's broad shape. A correction that zigzags would be mostly noise."""
        bounds = self._bounds
        levels = self._newton(trial, np.zeros(len(self._slope)), self._reach)
        smooth = np.rint(_moving_mean((levels - bounds.start).astype(float), self.blur))
        return np.clip(bounds.start + smooth.astype(np.int64), bounds.lowest, bounds.highest)

    def fine_step(self, trial: Trial, caution: Floats) -> Ints:
        """Raise each interval that misses, and lower any that would keep `caution` to spare."""
        return self._newton(trial, caution, np.minimum(self._reach, self._deepest_cut))

    def learn(self, before: Trial, after: Trial) -> None:
        """Revise the slopes and the reach by what a step did. Both trials met the same calls."""
        change = after.levels - before.levels
        known = np.isfinite(before.need) & np.isfinite(after.need)
        gained = np.subtract(before.need, after.need, where=known, out=np.zeros(len(change)))
        # Where an interval stands alone, only a move of its own says what a server is worth.
        relief = _reliefs(before, change) * (known if self.blur else known & (change != 0))
        evidence = _moving_mean(gained * relief, 3 * self.blur) + _INERTIA * self._slope
        seen = evidence / (_moving_mean(relief**2, 3 * self.blur) + _INERTIA)
        self._slope = np.clip(np.clip(seen, self._slope / 2, self._slope * 4), 1e-3, 1e3)

        # Halving the reach at every turn damps a swing, and doubling it speeds a long climb.
        turned = change * self._last_change < 0
        went_far = np.abs(change) >= 0.7 * np.floor(self._reach)
        self._reach[went_far & ~turned & (np.sign(after.need) == np.sign(change))] *= 2
        self._reach[turned] = np.maximum(np.minimum(self._reach, np.abs(change)) / 2, 1)[turned]
        self._last_change = np.where(change != 0, change, self._last_change)

    def _newton(self, trial: Trial, caution: Floats, cut: Floats) -> Ints:
        """In order of time, the fewest servers that should give each interval its relief."""
        least = np.maximum(self._bounds.lowest - trial.levels, -np.floor(cut)).tolist()
        most = np.minimum(self._bounds.highest - trial.levels, np.floor(self._reach)).tolist()
        wanted, spare = (trial.need / self._slope).tolist(), caution.tolist()
        changes, backlog = [], 0.0
        for index, response in enumerate(trial.responses):
            change = response.change_for(backlog, wanted[index])
            if -math.inf < change < 0:
                change = min(response.change_for(backlog, wanted[index] + spare[index]), 0)
            changes.append(math.ceil(min(max(change, least[index]), most[index])))
            backlog = response.backlog_after(backlog, changes[-1])
        return np.asarray(trial.levels + changes)


def _reliefs(trial: Trial, change: Ints) -> Floats:
    backlog, reliefs = 0.0, []
    for response, step in zip(trial.responses, change.tolist(), strict=True):
        reliefs.append(response.relief(backlog, step))
        backlog = response.backlog_after(backlog, step)
    return np.array(reliefs)


def _moving_mean(values: Floats, side: int) -> Floats:
    width = 2 * side + 1
    return np.convolve(np.pad(values, side, "edge"), np.full(width, 1 / width), "valid")
