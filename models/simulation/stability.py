"""Whether a system has a steady state.

A class that never abandons needs more servers than its load, out of those that the classes above
it leave. If those abandon, that number is known only for exponential times, and is else estimated.
"""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.errors import InputError, UnstableError, is_stable
from models.laws import Exponential
from models.simulation.system import Customers, System
from models.stationary.integrals import log_idle_mass

# A grid that is fine, relative to its values, at any scale.
SCALES = np.append(0.0, np.geomspace(1e-4, 1e16, 1200))
# The factors by which an estimate of the servers left must be missed, to refuse and to be sure.
_SURELY_OVER, _SURELY_UNDER = 5.0, 0.7


class Room(NamedTuple):
    servers: float  # that a class gets while it has calls waiting
    is_doubtful: bool = False  # whether they might be too few


def rooms(system: System) -> dict[int, Room]:
    """The room of each class that has calls, by rank. Refuses a system that is surely unstable."""
    _check_total_load(system)
    ranks = [rank for rank, kind in enumerate(system.classes) if kind.load]
    shortest = min(system.classes[rank].service.mean for rank in ranks)
    waits = SCALES * shortest / max(system.servers, 1)
    found, ahead = {}, np.zeros_like(waits)
    for rank in ranks:
        found[rank] = _room(system, rank, waits, ahead)
        ahead += system.classes[rank].arrival_rate * time_in_queue(system.classes[rank], waits)
    return found


def time_in_queue(kind: Customers, waits: Floats) -> Floats:
    """The mean time in queue of calls that would be answered after these waits."""
    return waits if kind.patience is None else kind.patience.limited_mean(waits)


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


def _room(system: System, rank: int, waits: Floats, ahead: Floats) -> Room:
    """`ahead` is the mean queue of the higher classes, if they were offered each of `waits`."""
    kind, higher = system.classes[rank], [kind for kind in system.classes[:rank] if kind.load]
    spare = max(system.most_servers - sum(other.load for other in higher), 0.0)
    if system.lines is not None:
        # A class that is starved fills the lines, until those above it are turned away.
        return Room(max(spare, kind.load * min(system.servers / system.load, 1.0)))
    if spare > 1.5 * kind.load or not system.servers or not any(c.patience for c in higher):
        left, exact = spare, True
    else:
        left = max(_servers_left(system, higher, waits, ahead), spare)
        exact = _is_markovian(system, rank, higher)
    if kind.patience is not None or is_stable(kind.load, left if exact else spare):
        return Room(left)
    # A long call holds its server while higher calls give up, and bursts leave lulls between them.
    holding = 1.0 if system.preemptive else max(kind.service.mean / c.service.mean for c in higher)
    bursty = any(other.arrivals.variation > 1 for other in higher)
    if exact or (not bursty and kind.load > _SURELY_OVER * max(holding, 1.0) * left):
        raise InputError(
            "servers",
            f"The classes above classes[{rank}] leave it about {left:.3g} servers for its "
            f"{kind.load:.6g} erlangs, so its queue grows without bound. Add servers, or give it "
            "a mean_patience.",
        )
    if kind.load < left:
        return Room(left, kind.load > _SURELY_UNDER * left)
    return Room(1.05 * kind.load, is_doubtful=True)


def _is_markovian(system: System, rank: int, higher: list[Customers]) -> bool:
    """Whether the higher classes are one M/M/n+M queue, whatever this class does."""
    first = higher[0]
    laws = first.arrivals, first.service, first.patience
    return (
        all(isinstance(law, Exponential) for law in laws)
        and all((kind.arrivals, kind.service, kind.patience) == laws for kind in higher)
        and (system.preemptive or system.classes[rank].service == first.service)
    )


def _servers_left(system: System, higher: list[Customers], waits: Floats, ahead: Floats) -> float:
    """What the higher classes leave idle, as one M/M/n+G queue whose servers never rest.

    With D the mass of the states in which they wait and I of those in which a server is free of
    them, that is n / D, or (n + I (n - load)) / (I + D) if they can displace others.
    """
    servers, load = system.servers, sum(kind.load for kind in higher)
    services = waits * servers * sum(kind.arrival_rate for kind in higher) / load
    exponent = ahead - services
    log_idle = log_idle_mass(load, servers) if system.preemptive else -math.inf
    top = max(float(exponent.max()), log_idle)
    waiting, idle = np.trapezoid(np.exp(exponent - top), services), math.exp(log_idle - top)
    return float((servers * math.exp(-top) + idle * (servers - load)) / (idle + waiting))
