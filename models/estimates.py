"""What a centre's records say about its callers: their patience, and how demand varies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats, Ints


def mean_patience(total_wait: float, abandoned: float) -> float | None:
    """The most likely mean of an exponential patience, given every call's wait.

    An answered call shows only that its caller's patience was longer than its wait. So the mean
    wait of those who hung up is far too low: all waiting counts, and only abandonments divide it.
    """
    return total_wait / abandoned if abandoned > 0 and total_wait > 0 else None


@dataclass(frozen=True, slots=True)
class PatienceCurve:
    """The share of callers who would wait longer than each time, and the calls that show it."""

    times: Floats
    survival: Floats
    at_risk: Ints


def kaplan_meier(waits: Floats, abandoned: NDArray[np.bool_], times: Floats) -> PatienceCurve:
    """The product-limit estimate of patience, which assumes no law, at the given times.

    A call that ends otherwise, at the same wait as an abandonment, was still at risk of it.
    """
    ordered = np.sort(waits)

    def still_waiting(at: Floats) -> Ints:
        return len(ordered) - np.searchsorted(ordered, at, side="left")

    steps, hang_ups = np.unique(waits[abandoned], return_counts=True)
    survival = np.append(1.0, np.cumprod(1 - hang_ups / still_waiting(steps)))
    passed = np.searchsorted(steps, times, side="right")
    return PatienceCurve(times, survival[passed], still_waiting(times))


def coefficient_of_variation(sample: Floats) -> float | None:
    """The sample's standard deviation over its mean."""
    if len(sample) < 2 or not sample.any():
        return None
    return float(sample.std(ddof=1) / sample.mean())


def demand_cv(daily_calls: Floats) -> float | None:
    """How much the rate of calls varies between like days, beyond chance.

    Poisson counts whose rate has mean m and coefficient of variation c have the variance
    m + (c m)^2. This solves that for c, with 0 where the days vary no more than chance would.
    """
    if len(daily_calls) < 2 or not daily_calls.any():
        return None
    mean = float(daily_calls.mean())
    return math.sqrt(max(float(daily_calls.var(ddof=1)) - mean, 0.0)) / mean
