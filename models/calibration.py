"""Fit callers' patience and agents' availability to what a centre saw, and test the fit.

The exact engine replays the period with its recorded calls, service times and agents. The two
parameters are chosen so that it gives the period's abandonment and ASA. They separate well:
the ratio of ASA to abandonment fixes the patience, and their size fixes the availability.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from models.arrays import Floats
from models.control import Control
from models.day import CallClass, Day
from models.errors import is_stable
from models.laws import Exponential
from models.stationary.erlang import Queue, performance
from models.tallies import ratio
from models.time_varying import exact

MIN_INTERVALS = 8
MIN_ABANDONED = 30
MIN_AVAILABILITY = 0.05
FOLDS = 5

# An interval's service time is pulled towards the period's, as if by this many more calls.
_PRIOR_CALLS = 10
_MOST_STEPS = 25
# Wide enough to see past the small jump where an interval's servers pass a whole number.
_STEP = 0.004
_TYPICAL_REPLAYS = 20 + 5 * FOLDS

Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Results:
    """What became of each interval's calls, in fact or in a model. NaN is unknown."""

    offered: Floats
    answered: Floats
    abandon_probability: Floats
    mean_wait_served: Floats

    def over(self, chosen: Mask) -> tuple[float, float]:
        """The abandonment and the ASA of some intervals together."""
        return (
            _mean(self.abandon_probability[chosen], self.offered[chosen]),
            _mean(self.mean_wait_served[chosen], self.answered[chosen]),
        )


@dataclass(frozen=True, slots=True)
class History:
    """A run of intervals as they were recorded. NaN is unknown."""

    interval: float
    observed: Results
    mean_service_time: Floats
    agents: Floats

    @property
    def usable(self) -> Mask:
        """The intervals that have calls, agents and both measures."""
        seen = self.observed
        timed = (seen.answered == 0) | ~np.isnan(seen.mean_wait_served)
        staffed = (seen.offered > 0) & (self.agents > 0)
        return np.asarray(staffed & timed & ~np.isnan(seen.abandon_probability))

    @property
    def service_times(self) -> Floats:
        """A service time for every interval, steadied where it rests on few calls."""
        known = self.mean_service_time > 0
        times = np.where(known, self.mean_service_time, 0.0)
        calls = np.where(known, np.nan_to_num(self.observed.answered), 0.0)
        prior = _PRIOR_CALLS * _mean(times, calls)
        return np.asarray((calls * times + prior) / (calls + _PRIOR_CALLS))

    @property
    def loads(self) -> Floats:
        return self.observed.offered * self.service_times / self.interval


@dataclass(frozen=True, slots=True)
class Fit:
    mean_patience: float
    availability: float


@dataclass(frozen=True, slots=True)
class Calibration:
    """A fit, and four predictions of each interval."""

    fit: Fit
    predicted: Results
    held_out: Results  # by a fit that did not see the interval's results
    naive: Results  # the average of the intervals that this fit saw
    erlang_c: Results  # at the recorded agents; the ASA is infinite where they are too few


def shortage(history: History) -> str | None:
    """What the history lacks for a fit, if anything."""
    usable, seen = history.usable, history.observed
    if not (history.agents > 0).any():
        return "No interval has a count of agents."
    if usable.sum() < MIN_INTERVALS:
        return (
            f"A fit needs {MIN_INTERVALS} intervals with calls, agents, abandonment and ASA, "
            f"and there are {usable.sum()}."
        )
    if np.isnan(history.service_times).any():
        return "No interval has a mean service time."
    abandoned = seen.offered[usable] @ seen.abandon_probability[usable]
    if abandoned < MIN_ABANDONED:
        return f"A fit needs {MIN_ABANDONED} abandoned calls, and there are {int(abandoned)}."
    if not seen.over(usable)[1] > 0:
        return "No answered call waited, so the waits say nothing of patience."
    return None


def seconds_to_calibrate(history: History) -> float:
    guess = _first_guess(history, history.usable)
    return _TYPICAL_REPLAYS * (5e-4 + exact.seconds_to_evaluate(*_staffed_day(history, guess)))


def calibrate(history: History, control: Control) -> Calibration:
    """Fit a history that has no `shortage`, and refit it without each fifth of its intervals."""
    usable, seen = history.usable, history.observed
    replays = 0

    def report(_done: float) -> None:
        control.report(-math.expm1(-2 * replays / _TYPICAL_REPLAYS))

    # The folds all start from one point, so they share its replays.
    @cache
    def replay(fit: Fit) -> Results:
        nonlocal replays
        replays += 1
        return _replay(history, fit, Control(control.threads, report))

    fit = _solve(replay, seen, usable, _first_guess(history, usable))
    held_out, naive = np.full((3, len(usable)), np.nan), np.full((2, len(usable)), np.nan)
    for fold in np.array_split(np.flatnonzero(usable), FOLDS):
        rest = usable.copy()
        rest[fold] = False
        averages = seen.over(rest)
        naive[:, fold] = np.array(averages)[:, np.newaxis]
        if all(average > 0 for average in averages):
            run = replay(_solve(replay, seen, rest, fit))
            held_out[:, fold] = np.array(
                [run.answered, run.abandon_probability, run.mean_wait_served]
            )[:, fold]
    return Calibration(
        fit,
        replay(fit),
        Results(seen.offered, *held_out),
        Results(seen.offered, seen.answered, *naive),
        _erlang_c(history),
    )


def errors(predicted: Results, history: History) -> tuple[float, float]:
    """The mean absolute errors of abandonment and ASA, weighted by calls.

    Intervals with no finite prediction are left out.
    """
    seen = history.observed
    wait = np.where(np.isinf(predicted.mean_wait_served), np.nan, predicted.mean_wait_served)
    gaps = (
        abs(predicted.abandon_probability - seen.abandon_probability),
        abs(wait - seen.mean_wait_served),
    )
    return Results(seen.offered, seen.answered, *gaps).over(history.usable)


def _mean(values: Floats, weights: Floats) -> float:
    counted = (weights > 0) & ~np.isnan(values)
    return float(np.average(values[counted], weights=weights[counted])) if counted.any() else np.nan


def _first_guess(history: History, chosen: Mask) -> Fit:
    """Patience as waiting over abandonment, and agents who are nearly always busy."""
    abandonment, asa = history.observed.over(chosen)
    calls = history.observed.offered[chosen]
    busy = (1 - abandonment) * _mean((history.loads[chosen] / history.agents[chosen]), calls)
    return Fit(asa / abandonment, min(max(1.05 * busy, 2 * MIN_AVAILABILITY), 0.99))


def _staffed_day(history: History, fit: Fit) -> tuple[Day, Floats]:
    calls = CallClass(
        history.observed.offered, history.service_times, patience=Exponential(fit.mean_patience)
    )
    # An interval with no count of agents is not scored, but it hands its calls on to the next.
    loads = history.loads
    plausible = np.ceil(loads + np.sqrt(loads))
    servers = np.where(history.agents > 0, history.agents * fit.availability, plausible)
    return Day(history.interval, (calls,)), servers


def _replay(history: History, fit: Fit, control: Control) -> Results:
    calls = exact.evaluate(*_staffed_day(history, fit), control).outcome.calls
    return Results(
        history.observed.offered,
        calls.answered[0],
        ratio(calls.abandoned[0], calls.arrivals[0]),
        ratio(calls.wait_served[0], calls.answered[0]),
    )


def _solve(replay: Callable[[Fit], Results], seen: Results, chosen: Mask, start: Fit) -> Fit:
    """The fit under which the chosen intervals have the abandonment and ASA that were seen."""
    target = np.log(seen.over(chosen))

    # A point is the logarithm of a fit over the start, so the first steps are short.
    def fit_at(point: Floats) -> Fit:
        patience, availability = np.exp(point) * (start.mean_patience, start.availability)
        return Fit(float(patience), min(round(float(availability), 6), 1.0))

    def residuals(point: Floats) -> Floats:
        predicted = np.fmax(replay(fit_at(point)).over(chosen), 1e-300)
        abandonment, asa = np.log(predicted) - target
        # Where availability is at a bound, the ratio must still decide the patience.
        return np.array([10 * (asa - abandonment), abandonment])

    def slopes(point: Floats) -> Floats:
        steps = -_STEP * np.eye(2)
        return np.array([residuals(point) - residuals(point + step) for step in steps]).T / _STEP

    bounds = np.log([[0.01, MIN_AVAILABILITY], [100.0, 1.0]]) - [0, math.log(start.availability)]
    solution = least_squares(
        residuals,
        np.zeros(2),
        slopes,
        bounds=(bounds[0], bounds[1]),
        method="dogbox",
        x_scale=[1.0, 0.15],
        xtol=1e-3,
        gtol=1e-3,
        max_nfev=_MOST_STEPS,
    )
    return fit_at(solution.x)


def _erlang_c(history: History) -> Results:
    """Each interval as a steady state of its own, with patient callers and every agent at work."""
    offered, times = history.observed.offered, history.service_times
    waits = np.full(len(offered), np.nan)
    for index in np.flatnonzero(history.usable):
        queue = Queue(offered[index] / history.interval, times[index])
        agents = history.agents[index]
        stable = is_stable(queue.offered_load, agents)
        waits[index] = performance(queue, agents).mean_wait_served if stable else np.inf
    return Results(offered, offered, np.where(history.usable, 0.0, np.nan), waits)
