"""A system with priorities, and the measures that every method gives for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from models.errors import UnstableError, is_stable


@dataclass(frozen=True, slots=True)
class CallClass:
    arrival_rate: float
    mean_service_time: float
    mean_patience: float | None = None  # None: nobody abandons
    target_wait: float | None = None

    @property
    def offered_load(self) -> float:
        return self.arrival_rate * self.mean_service_time


@dataclass(frozen=True, slots=True)
class Priorities:
    """Classes, highest first. One stream of arrivals is dealt to them at random."""

    servers: int
    classes: tuple[CallClass, ...]
    preemptive: bool = False
    arrival_cv: float = 1.0
    service_cv: float = 1.0

    @property
    def arrival_rate(self) -> float:
        return sum(each.arrival_rate for each in self.classes)

    @property
    def loads(self) -> list[float]:
        """The offered load of the first k classes, for k from 0 up."""
        return list(accumulate((each.offered_load for each in self.classes), initial=0.0))

    @property
    def offered_load(self) -> float:
        return self.loads[-1]

    @property
    def patient_load(self) -> float:
        """The load of those who never abandon."""
        return sum(each.offered_load for each in self.classes if each.mean_patience is None)

    @property
    def has_abandonment(self) -> bool:
        return any(each.mean_patience is not None for each in self.classes)

    @property
    def is_markovian(self) -> bool:
        return self.arrival_cv == self.service_cv == 1

    def is_common(self, name: str) -> bool:
        """Whether all classes have the same value of a field, but for rounding."""
        first, *others = (getattr(each, name) or 0.0 for each in self.classes)
        return all(math.isclose(first, other, rel_tol=1e-14) for other in others)

    def check_stable(self) -> None:
        if self.patient_load and not is_stable(self.patient_load, self.servers):
            raise UnstableError(self.patient_load, otherwise="give the classes a mean_patience")


@dataclass(frozen=True, slots=True)
class Measures:
    """What a class meets with, or all calls together. A measure that is undefined is None."""

    wait_probability: float | None
    abandon_probability: float | None
    service_level: float | None
    mean_wait: float | None
    sd_wait: float | None
    mean_wait_served: float | None
    mean_sojourn_time: float | None
    sd_sojourn_time: float | None
    mean_queue_length: float | None
    occupancy: float | None  # the share of the servers' time

    @property
    def by_name(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in self.__slots__}


def without_abandonment(
    system: Priorities,
    calls: CallClass,
    wait_probability: float,
    service_level: float | None,
    mean_wait: float,
    sd_wait: float,
    covariance: float = 0.0,
) -> Measures:
    """The measures of a class that is always served. `covariance` is of wait and service."""
    sd_service = calls.mean_service_time * system.service_cv
    return Measures(
        wait_probability=wait_probability,
        abandon_probability=0.0,
        service_level=service_level,
        mean_wait=mean_wait,
        sd_wait=sd_wait,
        mean_wait_served=mean_wait,
        mean_sojourn_time=mean_wait + calls.mean_service_time,
        sd_sojourn_time=math.hypot(sd_wait, sd_service, math.sqrt(2 * covariance)),
        mean_queue_length=calls.arrival_rate * mean_wait,
        occupancy=calls.offered_load / system.servers if system.servers else None,
    )


def no_wait(system: Priorities, calls: CallClass) -> Measures:
    """The measures of a class that always finds a server."""
    level = None if calls.target_wait is None else 1.0
    return without_abandonment(system, calls, 0.0, level, 0.0, 0.0)


def never_answered(calls: CallClass) -> Measures:
    """The measures of a class when there are no servers."""
    level, patience = None if calls.target_wait is None else 0.0, calls.mean_patience
    queue = calls.arrival_rate * (patience or 0.0)
    abandons = 0.0 if patience is None else 1.0
    return Measures(1.0, abandons, level, patience, patience, None, patience, patience, queue, None)


def overall(system: Priorities, classes: Sequence[Measures]) -> Measures:
    """The measures of a call taken at random. Each is judged by its own class's target wait."""
    rates = [each.arrival_rate if system.arrival_rate else 1.0 for each in system.classes]
    rows = [(rate, each.by_name) for rate, each in zip(rates, classes, strict=True) if rate]

    def mean(name: str, weights: Sequence[float] = ()) -> float | None:
        total = weighted = 0.0
        for weight, (_, row) in zip(weights or [rate for rate, _ in rows], rows, strict=True):
            if (value := row[name]) is not None:
                total, weighted = total + weight, weighted + weight * value
            elif not weights:
                return None
        return weighted / total if total else None

    def sd(name: str) -> float | None:
        centre, total = mean(f"mean_{name}"), sum(rates)
        if centre is None:
            return None
        parts = (
            math.sqrt(rate / total)
            * math.hypot(row[f"sd_{name}"] or 0.0, (row[f"mean_{name}"] or 0.0) - centre)
            for rate, row in rows
        )
        return math.hypot(*parts)

    # A class's occupancy over its service time is its throughput, with no 1 - x to round.
    served = [
        (each.occupancy or 0.0) / calls.mean_service_time if system.arrival_rate else rate
        for rate, calls, each in zip(rates, system.classes, classes, strict=True)
        if rate
    ]
    busy = sum(each.occupancy or 0.0 for each in classes)
    return Measures(
        wait_probability=mean("wait_probability"),
        abandon_probability=mean("abandon_probability"),
        service_level=mean("service_level"),
        mean_wait=mean("mean_wait"),
        sd_wait=sd("wait"),
        mean_wait_served=mean("mean_wait_served", served),
        mean_sojourn_time=mean("mean_sojourn_time"),
        sd_sojourn_time=sd("sojourn_time"),
        mean_queue_length=sum(each.mean_queue_length or 0.0 for each in classes),
        occupancy=min(busy, 1.0) if system.servers else None,
    )
