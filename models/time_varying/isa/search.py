"""Simulate the day, correct every interval's staffing, and repeat (Rozenshmidt 2008, 6.1).

Cheap runs find the plan's shape, and full ones then settle it. All the runs of a stage meet the
same calls, so what differs between two of them is due to the staffing.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints
from models.control import UNWATCHED, Control
from models.day import Day
from models.laws import Exponential
from models.simulation.day import mean_outcome, seconds_to_simulate
from models.time_varying.goal import Goal
from models.time_varying.isa.bounds import bounds_of
from models.time_varying.isa.carry_over import carry_overs
from models.time_varying.isa.need import check_resolution, servers_needed
from models.time_varying.isa.steering import Steering, Trial
from models.time_varying.offered_load import seconds_for_offered_load

ROUGH_ITERATIONS = 15
FINE_ITERATIONS = 30
REPAIR_ITERATIONS = 15
# Apart from those of `simulate_day`, so that a plan is not judged on the calls it was fitted to.
_STREAMS = (1,)


@dataclass(frozen=True, slots=True)
class IsaPlan:
    """A staffing by interval, and the simulations that it took to find.

    It has converged if, on the search's own calls, every staffing interval meets the target or
    has all the servers allowed, and a further iteration would change nothing.
    """

    servers: Floats
    iterations: int
    converged: bool


def isa_plan(
    day: Day, goal: Goal, replications: int, seed: int, control: Control = UNWATCHED
) -> IsaPlan:
    """A plan that meets the goal in every staffing interval, within the simulation's noise."""
    check_resolution(day, goal, replications)
    search = _Search(day, goal, replications, seed, control)
    levels, converged = search.settle(search.sketch())
    return IsaPlan(_by_interval(day, goal, levels), search.iterations, converged)


def seconds_for_isa(day: Day, goal: Goal, replications: int) -> float:
    """The usual work of `isa_plan` on one core. Raises whatever it would refuse."""
    check_resolution(day, goal, replications)
    # The offered load is quick to find for exponential service, and near enough.
    memoryless = tuple(replace(kind, service=Exponential(1.0)) for kind in day.classes)
    bounds = bounds_of(replace(day, classes=memoryless), goal)
    run = seconds_to_simulate(day, _by_interval(day, goal, bounds.start), replications)
    runs = 20 if Steering(day, goal, bounds).blur else 6
    return runs * (run + 3e-5 * len(day)) + seconds_for_offered_load(day)


def _by_interval(day: Day, goal: Goal, levels: Ints) -> Floats:
    return levels[np.arange(len(day)) // goal.group].astype(float)


class _Search:
    def __init__(
        self, day: Day, goal: Goal, replications: int, seed: int, control: Control
    ) -> None:
        self._day, self._goal, self._control = day, goal, control
        self._replications, self._seed = replications, seed
        self._bounds = bounds_of(day, goal)
        self._steering = Steering(day, goal, self._bounds)
        self._progress = 0.0
        self.iterations = 0

    def sketch(self) -> Ints:
        """A plan of about the right shape, from an eighth of the replications."""
        replications = max(self._replications // 8, min(self._replications, 16))
        near = np.maximum(0.05 * self._bounds.spread, 1.0)
        levels, trial = self._bounds.start, None
        for _ in range(ROUGH_ITERATIONS):
            trial = self._try(levels, replications, trial)
            levels = self._steering.rough_step(trial)
            if np.all(np.abs(levels - trial.levels) <= near):
                break
        return levels

    def settle(self, levels: Ints) -> tuple[Ints, bool]:
        """The final plan, and whether it converged.

        An interval gives up a server only if it should then have `caution` to spare. That starts
        at the noise, and grows with every iteration and with every cut that had to be undone.
        """
        spread = self._bounds.spread
        caution = np.maximum(spread / np.sqrt(self._replications) - 0.5, 0.0)
        # Slopes are rough, so an interval tries cuts that just might hold, until it has missed.
        daring = np.full(len(levels), 0.0 if self._steering.blur else 0.55)
        tried: list[Trial] = []
        for step in range(FINE_ITERATIONS + REPAIR_ITERATIONS):
            last = tried[-1] if tried else None
            trial = self._try(levels, self._replications, last)
            if last is not None:
                caution += 0.3 * ((trial.need > 0) & (last.need <= 0) & (levels < last.levels))
            daring[trial.need > 0] = 0.0
            if step >= FINE_ITERATIONS:
                caution[:] = np.inf  # Give up on cuts, and only repair.
            elif step > 3:
                caution += 0.1 * np.maximum(spread / 10, 1.0)
            levels = self._steering.fine_step(trial, caution - daring * (step < 4))
            if any(np.array_equal(levels, earlier.levels) for earlier in tried):
                # A cycle. The cuts in it are barred, so it ends on its safe side.
                caution[levels < trial.levels] = np.inf
                levels = self._steering.fine_step(trial, caution)
            if np.array_equal(levels, trial.levels):
                return levels, step < FINE_ITERATIONS
            tried.append(trial)
        return min(tried, key=self._fault).levels, False

    def _fault(self, trial: Trial) -> tuple[float, int]:
        """Ranks plans: first by the misses that more servers could mend, then by cost."""
        mendable = trial.need[trial.levels < self._bounds.highest]
        return float(np.maximum(mendable, 0.0).sum()), int(trial.levels.sum())

    def _try(self, levels: Ints, replications: int, last: Trial | None) -> Trial:
        day, goal = self._day, self._goal
        # The number of iterations is unknown, so each takes a share of what is left.
        start = self._progress
        self._progress += (1 - start) * 0.15 * replications / self._replications
        control = self._control.part(start, self._progress)
        servers = _by_interval(day, goal, levels)
        outcome = mean_outcome(day, servers, replications, self._seed, control, _STREAMS)
        self.iterations += 1
        need = servers_needed(day, servers, outcome, goal, self._bounds.spread, replications)
        trial = Trial(levels, need, carry_overs(day, outcome, goal.group))
        if last is not None:
            self._steering.learn(last, trial)
        return trial
