"""The birth-death chain of the calls in the system, while its rates stay level.

Only a band of states has any mass. A law is passed as `mass`, whose first entry is state `low`.
"""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.compiled import kernel
from models.time_varying.exact.series import (
    HOT,
    TINY,
    add,
    chebyshev_weights,
    excess,
    poisson_weights,
    sum_of,
    without_tails,
)

UNLIMITED = 2**60
MAX_STATES = 1_000_000
_LANES = 16  # a loop over a multiple of this many states is all vector instructions
_SHORTEST_LEG = 300.0  # events
_MOST_WORK = 1e9  # state updates in one call
_ROUNDING = 1e-15


class Chain(NamedTuple):
    arrival_rate: float
    service_rate: float
    abandon_rate: float
    servers: int
    lines: int


@kernel(inline="always")
def departure_rate(chain: Chain, calls: int) -> float:
    busy = min(calls, chain.servers)
    return busy * chain.service_rate + (calls - busy) * chain.abandon_rate


@kernel(**HOT)
def _edge(mass: Floats, low: int, chain: Chain, duration: float, chance: float, way: int) -> int:
    """A state that the chain passes only with this chance, going up (1) or down (-1).

    It is the nearer of two bounds. The chain cannot outrun a random walk with the rates at the
    edge of its law. And as it is monotone, its tails stay under the steady law's decay from there.
    """
    high = low + len(mass) - 1
    state, edge = (low, high) if way > 0 else (high, low)
    outward, inward = chain.arrival_rate, departure_rate(chain, edge)
    if way < 0:
        outward, inward = inward, outward
    if outward == 0:
        return edge
    chance /= 1 + outward * duration
    walk = max(outward - inward, 0.0) * duration + excess((outward + inward) * duration, chance)
    steps = int(min(walk, 2.0 * MAX_STATES)) + 1
    farthest = max(min(edge + steps, chain.lines), edge) if way > 0 else max(edge - steps, 0)
    tail = 0.0
    while state != farthest:
        if low <= state <= high:
            tail += mass[state - low]
        if (state - edge) * way >= 0 and tail <= chance:
            break
        if way > 0:
            tail *= min(chain.arrival_rate / departure_rate(chain, state + 1), 1.0)
        else:
            tail *= min(departure_rate(chain, state) / (chain.arrival_rate + TINY), 1.0)
        state += way
    return state


@kernel(**HOT)
def band(
    mass: Floats, low: int, chain: Chain, duration: float, tolerance: float
) -> tuple[int, int]:
    """The lowest and highest states, but for a chance `tolerance`, in the time to come."""
    up = np.int64(1)  # not a literal, which would compile `_edge` twice
    return (
        _edge(mass, low, chain, duration, tolerance / 2, -up),
        _edge(mass, low, chain, duration, tolerance / 2, up),
    )


@kernel
def laid_out(mass: Floats, low: int, bottom: int, top: int) -> Floats:
    """A law on a band, with a zero before it and some after. State `bottom` is entry 1."""
    padded = np.zeros((top - bottom + _LANES) // _LANES * _LANES + 2)
    for i in range(len(mass)):
        padded[low - bottom + 1 + i] = mass[i]
    return padded


@kernel
def step_matrix(chain: Chain, bottom: int, top: int, pace: float, size: int) -> Floats:
    """P on a band that reflects: the chances to reach each state from below, itself and above."""
    steps = np.zeros(3 * (size - 2)).reshape(3, size - 2)
    rise, scale = chain.arrival_rate / pace, 1 / pace
    for i in range(top - bottom + 1):
        steps[1, i] = 1.0
    for i in range(top - bottom):
        fall = departure_rate(chain, bottom + i + 1) * scale
        steps[1, i] -= rise
        steps[1, i + 1] -= fall
        steps[2, i] = fall
        steps[0, i + 1] = rise if bottom + i < chain.lines else 0.0
        steps[1, i] += rise - steps[0, i + 1]
    return steps


@kernel(fastmath={"contract"}, **HOT)
def step(steps: Floats, law: Floats, into: Floats, gain: float) -> None:
    """Take one step: `into` = gain * law P - (gain - 1) * `into`, for a gain of 1 or 2."""
    for i in range(steps.shape[1]):
        moved = TINY + steps[0, i] * law[i] + steps[1, i] * law[i + 1] + steps[2, i] * law[i + 2]
        into[i + 1] = gain * moved - (gain - 1) * into[i + 1]


@kernel(fastmath={"contract"})
def summed(
    steps: Floats, law: Floats, at_end: Floats, over_time: Floats, gain: float
) -> tuple[Floats, Floats]:
    """Sum both series, in powers of P (gain 1) or in its Chebyshev polynomials (gain 2).

    `law` is overwritten.
    """
    end, dwell, other = np.zeros(len(law)), np.zeros(len(law)), np.zeros(len(law))
    for k in range(len(at_end)):
        _add_both(end, at_end[k], dwell, over_time[k], law)
        step(steps, law, other, gain if k else 1.0)
        law, other = other, law
    return end, dwell


@kernel(fastmath={"contract"}, **HOT)
def _add_both(end: Floats, at_end: float, dwell: Floats, over_time: float, law: Floats) -> None:
    for i in range(len(law) - 2):
        end[i + 1] += at_end * law[i + 1]
        dwell[i + 1] += over_time * law[i + 1]


@kernel(**HOT)
def _distance(mass: Floats, low: int, chain: Chain, bottom: int, top: int) -> float:
    """The root of the sum of mass^2 / steady law, on a band. It is 1 in the steady state.

    No Chebyshev polynomial of P makes the law larger than this, nor so its errors.
    """
    total = squares = 0.0
    steady = 1e-150
    for state in range(bottom, top + 1):
        total += steady
        if low <= state < low + len(mass):
            squares += mass[state - low] ** 2 / steady
        if state < top:
            steady *= chain.arrival_rate / departure_rate(chain, state + 1)
    distance = math.sqrt(squares * total)
    return distance if top <= chain.lines and distance >= 0 else math.inf


@kernel
def leg(
    mass: Floats, low: int, chain: Chain, duration: float, tolerance: float
) -> tuple[Floats, int, Floats, int, float]:
    """Carry a law through all of `duration`, or through its first part.

    Gives the law at the end and its `low`, the time spent in each state and its `low`, and the
    time covered. Both the law and the share of time are within `tolerance` in total variation.
    """
    bottom, top = band(mass, low, chain, duration, tolerance / 4)
    pace = chain.arrival_rate + departure_rate(chain, top) + 1e-3 / duration
    distance = _distance(mass, low, chain, bottom, top)
    work = (top - bottom) * 8 * math.sqrt(pace * duration)
    if distance < max(1e3, tolerance / _ROUNDING) and work < _MOST_WORK:
        gain = 2.0
        at_end, over_time = chebyshev_weights(pace * duration, tolerance / 4 / distance)
    else:
        gain = 1.0
        events = min(max(_SHORTEST_LEG, 1.5 * len(mass)), _MOST_WORK / 2 / len(mass))
        now = chain.arrival_rate + departure_rate(chain, low + len(mass))
        if now * duration > 1.3 * events:
            duration = events / now
            bottom, top = band(mass, low, chain, duration, tolerance / 4)
        pace = chain.arrival_rate + departure_rate(chain, top) + 1e-3 / duration
        if pace * duration > 4 * events:
            duration = 4 * events / pace
        at_end, over_time = poisson_weights(pace * duration, tolerance / 4e3)
    law = laid_out(mass, low, bottom, top)
    end, dwell = summed(
        step_matrix(chain, bottom, top, pace, len(law)), law, at_end, over_time, gain
    )
    start, stop = without_tails(end, tolerance / 4)
    end, dwell = _scaled(end[start:stop], 1.0), _scaled(dwell[1 : top - bottom + 2], duration)
    return end, bottom + start - 1, dwell, bottom, duration


@kernel
def _scaled(mass: Floats, total: float) -> Floats:
    """With this total, and without the negative dust that rounding leaves."""
    scaled = np.zeros(len(mass))
    add(scaled, total / sum_of(mass), mass)
    for i in range(len(mass)):
        scaled[i] = max(scaled[i], 0.0)
    return scaled


@kernel
def without_leavers(mass: Floats, low: int, before: int, after: int) -> tuple[Floats, int, float]:
    """A law once servers have left with their calls, its `low`, and the mean calls taken."""
    new_low = low - max(min(low, before) - after, 0)
    high = low + len(mass) - 1
    left = np.zeros(high - max(min(high, before) - after, 0) - new_low + 1)
    mean_taken = 0.0
    for i in range(len(mass)):
        taken = max(min(low + i, before) - after, 0)
        left[low + i - taken - new_low] += mass[i]
        mean_taken += taken * mass[i]
    return left, new_low, mean_taken


@kernel(**HOT)
def totals(mass: Floats, low: int, chain: Chain) -> tuple[float, float, float, float]:
    """The mass where a call is blocked and where it waits; the queue and the busy servers."""
    blocked = waiting = queue = busy = 0.0
    for i in range(len(mass)):
        calls = low + i
        if calls >= chain.lines:
            blocked += mass[i]
        elif calls >= chain.servers:
            waiting += mass[i]
        queue += max(calls - chain.servers, 0) * mass[i]
        busy += min(calls, chain.servers) * mass[i]
    return blocked, waiting, queue, busy
