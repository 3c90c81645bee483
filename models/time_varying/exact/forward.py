"""Carrying the law of the calls in the system forward, by whichever method is quicker."""

import math

import numpy as np

from models.arrays import Floats
from models.compiled import kernel
from models.time_varying.exact.chain import (
    Chain,
    band,
    departure_rate,
    laid_out,
    pace_of,
    step_matrix,
    uniformise,
)
from models.time_varying.exact.contour import integrate, poles
from models.time_varying.exact.series import HOT, poisson_weights, sum_of, without_tails

_SHORTEST_LEG = 300.0  # events
_MOST_WORK = 5e8  # state updates in one call
_WIDEST_CONTOUR = 200_000  # states
_EVENTS_PER_BLOCK = 50.0  # a block of poles costs as much as this many steps
_ROUNDING = 2e-16


@kernel
def leg(
    mass: Floats, low: int, chain: Chain, duration: float, tolerance: float
) -> tuple[Floats, int, Floats, int, float]:
    """Carry a law through all of `duration`, or through its first part.

    Gives the law at the end and its `low`, the time spent in each state and its `low`, and the
    time covered. Both the law and the shares of time are within `tolerance` in total variation.
    """
    share = tolerance / 4
    drift, spread = _motion(mass, low, chain)
    events = min(max(_SHORTEST_LEG, 1.5 * len(mass)), _MOST_WORK / 4 / len(mass))
    # The contour copes with a drift of a few standard deviations, or with one that soon dies out.
    time, straight = duration, 25 * spread / drift**2
    while True:
        bottom, top = band(mass, low, chain, time, share)
        pace, law = pace_of(chain, top, time), laid_out(mass, low, bottom, top)
        distance = _distance(mass, low, chain, bottom, top)
        if distance < (1e150 if time <= straight else 1e20) and top - bottom < _WIDEST_CONTOUR:
            blocks = poles(math.log(distance / share))
            if len(blocks) * _EVENTS_PER_BLOCK < pace * time:
                steps = step_matrix(chain, bottom, top, pace, len(law))
                end, dwell, size = integrate(blocks, steps, pace * time, law)
                if size * _ROUNDING < max(share, 1e-13):
                    break
        if spread * time <= 1.3 * events or pace * time <= _SHORTEST_LEG:
            time = min(time, 4 * events / pace)
            exactly, beyond = poisson_weights(pace * time, share * min(pace * time, 1.0) / 8)
            steps = step_matrix(chain, bottom, top, pace, len(law))
            end, dwell = uniformise(steps, law, exactly, beyond)
            break
        time = max(min(time / 4, straight), events / spread)
    start, stop = without_tails(end, share)
    end, dwell = _scaled(end[start:stop], 1.0), _scaled(dwell[1 : top - bottom + 2], time)
    return end, bottom + start - 1, dwell, bottom, time


@kernel(**HOT)
def _motion(mass: Floats, low: int, chain: Chain) -> tuple[float, float]:
    """The root mean square of the chain's drift, and the mean rate of its events."""
    squares = events = 0.0
    for i in range(len(mass)):
        rise = chain.arrival_rate if low + i < chain.lines else 0.0
        fall = departure_rate(chain, low + i)
        squares += mass[i] * (rise - fall) ** 2
        events += mass[i] * (rise + fall)
    return math.sqrt(squares), events


@kernel(**HOT)
def _distance(mass: Floats, low: int, chain: Chain, bottom: int, top: int) -> float:
    """The root of the sum of mass^2 / steady law, on a band. It is 1 in the steady state.

    The chain is reversible, so a function of Q that is wrong by e on the spectrum makes a law
    wrong by at most e times this.
    """
    total = squares = 0.0
    steady = 1.0
    for state in range(bottom, top + 1):
        total += steady
        if low <= state < low + len(mass):
            squares += mass[state - low] ** 2 / steady
        if state < top:
            steady *= chain.arrival_rate / departure_rate(chain, state + 1)
    distance = math.sqrt(squares * total)
    return distance if top <= chain.lines and distance > 0 else math.inf


@kernel
def _scaled(mass: Floats, total: float) -> Floats:
    """With this total, and without the negative dust that rounding leaves."""
    scaled, scale = np.zeros(len(mass)), total / sum_of(mass)
    for i in range(len(mass)):
        scaled[i] = max(mass[i] * scale, 0.0)
    return scaled
