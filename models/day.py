"""A day of changing demand, and how it went: what the exact engine and the simulation share.

A day is any run of intervals of one length, be it an hour or a month.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.arrays import Floats
from models.laws import Exponential, Law
from models.tallies import ServiceLevelDefinition, Tallies, measure_terms

ShiftEnd = Literal["finish_call", "requeue"]
_SHARES = (
    "wait_probability",
    "abandon_probability",
    "blocking_probability",
    "service_level",
    "occupancy",
)


@dataclass(frozen=True, slots=True)
class CallClass:
    """One kind of call. The arrays hold a value per interval."""

    arrivals: Floats  # expected calls, Poisson at a constant rate within the interval
    mean_service_time: Floats  # sets the pace of every call in progress during its interval
    service: Law = Exponential(1.0)  # the shape of the service time, with mean 1
    patience: Law | None = None  # None: nobody abandons
    target_wait: float | None = None


@dataclass(frozen=True, slots=True)
class Day:
    """A centre's demand and its rules: everything but the staffing.

    Staffing is an array of servers by interval, where a fraction f is one more server for the
    first f of the interval. After the last interval, and in one with no arrivals and no servers,
    the centre is closed: the servers who were last on duty stay until the queue is empty.
    """

    interval: float
    classes: tuple[CallClass, ...]  # highest priority first
    preemptive: bool = False
    lines: int | None = None
    shift_end: ShiftEnd = "finish_call"
    # The calls in the system at the start, or as if the first interval had lasted for ever.
    initial_state: int | Literal["steady"] = 0
    # Each run of `intervals_per_draw` has its rates multiplied by a gamma variable of mean 1.
    demand_cv: float = 0.0
    intervals_per_draw: int = 1
    definition: ServiceLevelDefinition = "answered_of_offered"
    short_abandon_time: float = 0.0

    def __len__(self) -> int:
        return len(self.classes[0].arrivals)

    @property
    def arrivals(self) -> Floats:
        """Expected calls of all classes, by interval."""
        return sum((kind.arrivals for kind in self.classes[1:]), self.classes[0].arrivals)

    @property
    def first_load(self) -> float:
        """The first interval's offered load, in its steady state."""
        work = sum(kind.arrivals[0] * kind.mean_service_time[0] for kind in self.classes)
        return float(work) / self.interval


@dataclass(frozen=True, slots=True)
class Outcome:
    """The expected totals of a day under one staffing."""

    calls: Tallies  # by class and by the interval in which the calls arrive
    queue_time: Floats  # by class and interval: the queue length, integrated over the interval
    busy_time: Floats  # by interval: the time that the servers on duty spend on calls
    overtime: float  # work after a shift's end or closing time
    # Under preemption, laid out as `calls`: those that start at once, and wait only later.
    displaced: Floats | None = None


def last_crews(day: Day, servers: Floats) -> Floats:
    """By interval, the servers who stay on if the centre closes after it, or who have stayed."""
    is_open = (servers > 0) | (day.arrivals > 0)
    # A fraction of a server has left by then, unless there was no other.
    crews = np.maximum(np.floor(servers), servers > 0)
    return np.asarray(crews[np.maximum.accumulate(is_open * np.arange(len(day)))])


def with_totals(table: Floats, group: int = 1) -> Floats:
    """A table by class and interval, with a row for all classes and a column for the day."""
    table = np.concatenate([table, table.sum(axis=-2, keepdims=True)], axis=-2)
    if group > 1:
        table = np.add.reduceat(table, np.arange(0, table.shape[-1], group), axis=-1)
    return np.concatenate([table, table.sum(axis=-1, keepdims=True)], axis=-1)


def day_terms(
    day: Day, servers: Floats, outcome: Outcome, group: int = 1
) -> dict[str, tuple[Floats, Floats]]:
    """The numerator and the denominator of each measure, as tables by class and interval.

    Each table has one more row, for all classes, and one more column, for the whole day.
    With `group`, a column is that many intervals. Occupancy is the same in every row.
    The outcome's arrays may have leading axes, such as one for blocks of replications.
    """
    calls = outcome.calls.map(lambda tally: with_totals(tally, group))
    terms = measure_terms(calls, day.definition)
    if outcome.displaced is not None:
        ever_queued = calls.waited + with_totals(outcome.displaced, group)
        terms["mean_wait_if_waiting"] = calls.wait, ever_queued

    def in_every_row(by_interval: Floats) -> Floats:
        row = with_totals(by_interval[..., np.newaxis, :], group)[..., -1:, :]
        return np.broadcast_to(row, calls.arrivals.shape)

    # A service level is undefined for a class with no threshold, and then for all classes too.
    timed = [kind.target_wait is not None for kind in day.classes]
    in_time, counted = terms["service_level"]
    terms["service_level"] = in_time, counted * np.array([*timed, all(timed)])[:, np.newaxis]
    terms["occupancy"] = in_every_row(outcome.busy_time), in_every_row(servers * day.interval)
    for name in _SHARES:
        # Rounding must not put a share above 1.
        terms[name] = np.minimum(*terms[name]), terms[name][1]
    terms["mean_queue_length"] = (
        with_totals(outcome.queue_time, group),
        in_every_row(np.full(len(day), day.interval)),
    )
    return terms
