"""Whether a system has a steady state, and roughly how long it takes to get there from empty.

These are estimates, good to a small factor. They choose the length of a run, never a measure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from models.arrays import Floats
from models.errors import InputError, UnstableError, is_stable
from models.laws import Law
from models.simulation.system import Customers, System

_SCALES = np.append(0.0, np.geomspace(1e-4, 1e16, 1200))
# A service law has been forgotten when this share of its work is older than the run.
_FORGOTTEN = 1e-3


@dataclass(frozen=True, slots=True)
class Settling:
    time: float  # after which the empty start no longer shows
    present: float  # the number of calls in the system by then


def settling(system: System) -> Settling:
    """How a system with some demand settles. Refuses one that never does."""
    _check_total_load(system)
    time, queued = 0.0, 0.0
    for rank, kind in enumerate(system.classes):
        if kind.arrival_rate:
            queue = _queue_settling(system, rank, _servers_left(system, rank))
            time = max(time, _service_memory(kind.service) + queue.time)
            queued += queue.present
    present = min(system.load, system.servers) + queued
    return Settling(time, min(present, system.lines or math.inf))


def _check_total_load(system: System) -> None:
    patient = sum(kind.load for kind in system.classes if kind.patience is None)
    if patient and not system.servers:
        raise UnstableError(patient, otherwise="give mean_patience")
    if not patient or system.lines is not None or is_stable(patient, system.most_servers):
        return
    if system.k_policy is None:
        raise UnstableError(patient)
    raise InputError(
        "arrival_rate",
        f"Even above the threshold, jobs are served at a rate of only "
        f"{system.most_servers / system.classes[0].service.mean:.6g}, so the queue grows without "
        "bound. Lower this rate, serve faster, or give mean_patience or lines.",
    )


def _servers_left(system: System, rank: int) -> float:
    """The servers that higher classes leave to a class that always has calls waiting."""
    kind = system.classes[rank]
    if not system.servers:
        return 0.0
    left = max(system.most_servers - _carried_load(system, system.classes[:rank]), 0.0)
    if system.lines is not None:
        # A class that is starved fills the lines, until those above it are turned away.
        return max(left, kind.load * min(system.servers / system.load, 1.0))
    if kind.patience is None and not is_stable(kind.load, left):
        raise InputError(
            "servers",
            f"The classes above classes[{rank}] leave it about {left:.4g} servers for its "
            f"{kind.load:.6g} erlangs, so its queue grows without bound. Add servers, or give it "
            "a mean_patience.",
        )
    return left


def _carried_load(system: System, higher: Sequence[Customers]) -> float:
    """What the higher classes keep busy: from M/M/n+G, as if they were one class."""
    load, rate = sum(kind.load for kind in higher), sum(kind.arrival_rate for kind in higher)
    if not any(kind.patience and kind.load for kind in higher):
        return load
    servers = system.servers
    turnover = servers * rate / load
    waits = _SCALES / turnover
    exponent = sum(kind.arrival_rate * _stay(kind, waits) for kind in higher) - _SCALES
    peak = exponent.max()
    offered = np.exp(exponent - peak)
    staying = sum(kind.load * _survival(kind, waits) for kind in higher)
    carried, total = np.trapezoid(offered * staying, _SCALES), np.trapezoid(offered, _SCALES)
    # Only by displacing others do they ever start without a wait.
    below = special.pdtr(servers - 1, load) if system.preemptive else 0.0
    at_once = 0.0
    if below:
        at_servers = servers * math.log(load) - load - math.lgamma(servers + 1)
        at_once = math.exp(min(math.log(below) - at_servers - peak, 600.0))
    return float((carried + at_once * load) / (total + at_once))


def _survival(kind: Customers, waits: Floats) -> Floats:
    return np.ones_like(waits) if kind.patience is None else kind.patience.survival(waits)


def _stay(kind: Customers, waits: Floats) -> Floats:
    """The mean time in queue of calls that would be answered after these waits."""
    return waits if kind.patience is None else kind.patience.limited_mean(waits)


def _service_memory(service: Law) -> float:
    ages = service.mean * _SCALES
    return float(ages[np.argmax(service.limited_mean(ages) >= (1 - _FORGOTTEN) * service.mean)])


def _queue_settling(system: System, rank: int, left: float) -> Settling:
    """From a diffusion of the work that is ahead of a class's arrivals."""
    kind, policy = system.classes[rank], system.k_policy
    job = kind.service.mean
    room = math.inf if system.lines is None else max(system.lines - system.servers, 0)
    if not room:
        return Settling(0.0, 0.0)
    work = job * np.append(_SCALES[room > _SCALES], min(room, 2 * _SCALES[-1]))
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
    stay = float(weights @ _stay(kind, work / capacity))
    relaxation = 4 * spread**2 / noise
    if system.mpw and kind.target_wait is not None:
        # An overdue call waits for a moment when nobody else does.
        relaxation += kind.arrival_rate * min(kind.target_wait, 10 * stay) * stay / 4
    return Settling(float(climb + 3 * stay + 5 * relaxation), kind.arrival_rate * stay)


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
