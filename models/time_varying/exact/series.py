"""Two series for exp(Q t), in the step matrix P = I + Q / pace of a chain with generator Q.

With `events` = pace * t, uniformisation sums powers of P with Poisson weights, and needs a little
over `events` terms. Chebyshev polynomials of P need only about sqrt(60 * events).
"""

import math

import numpy as np

from models.arrays import Floats
from models.compiled import kernel

# Added at each step, this keeps fading tails out of the subnormal numbers, which are slow.
TINY = 1e-280
# A helper that allocates nothing need not count references to its arrays.
HOT = {"_nrt": False}


@kernel
def excess(variance: float, chance: float) -> float:
    """A distance that a Poisson count, or a difference of two, passes its mean by that rarely.

    This is Bernstein's inequality. It holds for the highest point of the whole path too.
    """
    odds = -math.log(min(chance, 0.5))
    return odds / 3 + math.sqrt(odds * odds / 9 + 2 * variance * odds)


@kernel
def poisson_weights(events: float, tolerance: float) -> tuple[Floats, Floats]:
    """P(N = k) and P(N > k), where N is Poisson, without tails of mass `tolerance` in all."""
    spread = excess(events, tolerance / 4)
    mode, first, last = int(events), int(max(events - spread, 0.0)), int(events + spread) + 1
    exactly, beyond = np.zeros(last + 1), np.zeros(last + 1)
    weight = total = exactly[mode] = 1.0
    for k in range(mode + 1, last + 1):
        weight *= events / k
        exactly[k] = weight
        total += weight
    weight = 1.0
    for k in range(mode, first, -1):
        weight *= k / events
        exactly[k - 1] = weight
        total += weight
    tail, scale, terms = 0.0, 1 / total, last + 1
    for k in range(last, -1, -1):
        exactly[k] *= scale
        beyond[k] = tail
        if tail < tolerance / 4:
            terms = k + 1
        tail += exactly[k]
    return exactly[:terms], beyond[:terms]


@kernel
def chebyshev_weights(events: float, tolerance: float) -> tuple[Floats, Floats]:
    """The coefficients of exp(events (x - 1)), and of its integral over the events.

    The first are 2 exp(-events) I_k(events), halved for k = 0: the law of |N - N'| for two Poisson
    counts. The second are double sums of their tails.
    """
    last = int(excess(events, tolerance * 1e-3)) + 1
    at_end, over_time = np.zeros(last + 2), np.zeros(last + 2)
    # The Bessel functions' ratios are stable only from the top down.
    for k in range(last, 0, -1):
        at_end[k] = 1 / (k * (2 / events) + at_end[k + 1])
    weight, total = 2.0, 1.0
    for k in range(1, last + 1):
        weight *= at_end[k]
        at_end[k] = weight
        total += weight
    at_end[0] = 1.0
    tail, scale, terms = 0.0, 1 / total, last + 1
    for k in range(last, -1, -1):
        at_end[k] *= scale
        over_time[k] = over_time[k + 1] + 2 * tail
        if tail < tolerance / 2:
            terms = k + 1
        tail += at_end[k]
    over_time[0] /= 2
    return at_end[:terms], over_time[:terms]


@kernel(**HOT)
def add(total: Floats, weight: float, term: Floats) -> None:
    for i in range(len(total)):
        total[i] += weight * term[i]


@kernel(**HOT)
def sum_of(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel(**HOT)
def without_tails(mass: Floats, tolerance: float) -> tuple[int, int]:
    """The slice that is left when tails of mass `tolerance` in all are cut."""
    start, stop = 0, len(mass)
    cut = 0.0
    while stop > start and cut + abs(mass[stop - 1]) <= tolerance / 2:
        cut += abs(mass[stop - 1])
        stop -= 1
    cut = 0.0
    while start < stop and cut + abs(mass[start]) <= tolerance / 2:
        cut += abs(mass[start])
        start += 1
    return start, stop
