"""Roughly how long a system takes to reach its steady state from empty.

These are estimates, good to a small factor. They choose the length of a run, never a measure.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.laws import Law
from models.simulation.stability import SCALES, rooms, time_in_queue
from models.simulation.system import Customers, System

# A service law has been forgotten when this share of its work is older than the run.
_FORGOTTEN = 1e-3


@dataclass(frozen=True, slots=True)
class Settling:
    time: float  # after which the empty start no longer shows
    present: float  # the number of calls in the system by then
    doubtful: tuple[int, ...]  # the classes that may never settle


def settling(system: System) -> Settling:
    """How a system with some demand settles. Refuses one that never does."""
    time, present = 0.0, min(system.load, system.servers)
    room = rooms(system)
    for rank in room:
        queueing, queued = _queue_settling(system, rank, room[rank].servers)
        time = max(time, _service_memory(system.classes[rank].service) + queueing)
        present += queued
    doubtful = tuple(rank for rank in room if room[rank].is_doubtful)
    return Settling(time, min(present, system.lines or math.inf), doubtful)


def _survival(kind: Customers, waits: Floats) -> Floats:
    return np.ones_like(waits) if kind.patience is None else kind.patience.survival(waits)


def _service_memory(service: Law) -> float:
    ages = service.mean * SCALES
    return float(ages[np.argmax(service.limited_mean(ages) >= (1 - _FORGOTTEN) * service.mean)])


def _queue_settling(system: System, rank: int, left: float) -> tuple[float, float]:
    """A queue's time to settle and its length, from a diffusion of the work that is in it."""
    kind, policy = system.classes[rank], system.k_policy
    job = kind.service.mean
    room = math.inf if system.lines is None else max(system.lines - system.servers, 0)
    if not room:
        return 0.0, 0.0
    work = job * np.append(SCALES[room > SCALES], min(room, 2 * SCALES[-1]))
    capacity = np.full_like(work, max(left, 1e-12 * min(kind.load, 1.0)))
    if policy is not None:
        capacity[work < policy.threshold * job] = 1.0
    drift = kind.load * _survival(kind, work / capacity) - capacity
    noise = _noise(system, rank)
    steps = np.diff(work, append=work[-1])
    potential = np.append(0.0, np.cumsum(drift * steps)[:-1]) / noise
    weights = np.exp(potential - potential[:-1].max(), where=steps > 0, out=np.zeros_like(work))
    weights *= steps / (weights @ steps)
    mean = weights @ work
    spread = max(math.sqrt(weights @ (work - mean) ** 2), 1e-4 * job)
    climb = (steps / np.maximum(drift, noise / (spread + job)))[work < mean].sum()
    stay = float(weights @ time_in_queue(kind, work / capacity))
    relaxation = 4 * spread**2 / noise
    if system.mpw and kind.target_wait is not None:
        # An overdue call waits for a moment when nobody else does.
        relaxation += kind.arrival_rate * min(kind.target_wait, 10 * stay) * stay / 4
    return float(climb + 3 * stay + 5 * relaxation), kind.arrival_rate * stay


def _noise(system: System, rank: int) -> float:
    """Half the variance per unit of time of the work that a class and those above it bring."""
    classes = system.classes[: rank + 1]
    variance = sum(
        kind.load
        * kind.service.mean
        * max(kind.arrivals.variation**2 + kind.service.variation**2, 0.1)
        for kind in classes
    )
    served = min(max(system.most_servers, 1) / sum(kind.load for kind in classes), 1.0)
    return variance * served / 2
