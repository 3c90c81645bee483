"""Which method fits a system with priorities, and what it gives."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from models.control import UNWATCHED, Control
from models.errors import InputError
from models.stationary import inversion
from models.stationary.priority import approximate, common_rates, one_server
from models.stationary.priority.approximate import Approximation
from models.stationary.priority.system import (
    Measures,
    Priorities,
    never_answered,
    no_wait,
    overall,
)

Wanted = Literal["auto", "exact", "simulation"] | Approximation
Formula = Literal["birth-death", "pollaczek-khinchine"] | Approximation
Method = Formula | Literal["simulation"]


class Effort(NamedTuple):
    """What a simulation did."""

    seed: int
    replications: int
    simulated_arrivals: int
    warm_up: float


@dataclass(frozen=True, slots=True)
class Outcome:
    """A system's measures: a row for each class, and then one for all calls."""

    system: Priorities
    method: Method
    rows: list[Measures]
    half_widths: list[Measures] | None = None
    doubts: tuple[tuple[str, str], ...] = ()  # a simulation's, by code and message
    effort: Effort | None = None

    @property
    def is_exact(self) -> bool:
        if self.method == "pollaczek-khinchine":
            return self.system.is_markovian
        return self.method == "birth-death"


def why_not_exact(system: Priorities) -> str | None:
    if not system.is_markovian:
        return "arrival_cv or service_cv is not 1"
    if not system.is_common("mean_patience"):
        return "the classes differ in mean_patience"
    if not system.is_common("mean_service_time") and not _fits_one_server(system):
        where = "callers abandon" if system.has_abandonment else "there are several servers"
        return f"the classes differ in mean_service_time and {where}"
    return None


def _why_not_approximate(system: Priorities) -> str | None:
    if system.preemptive:
        return "priority is preemptive"
    if system.has_abandonment:
        return "callers abandon"
    return (
        None if system.is_common("mean_service_time") else "the classes differ in mean_service_time"
    )


def _fits_one_server(system: Priorities) -> bool:
    if system.preemptive and not system.service_cv:
        # Interruptions of a fixed length put jumps in the law of the wait, which inversion blurs.
        return False
    return system.servers == 1 and system.arrival_cv == 1 and not system.has_abandonment


def choose(system: Priorities, wanted: Wanted) -> Method:
    """The method that will answer. Refuses a named one that does not fit."""
    advice = "Leave out method to have it chosen, or use /simulate, which takes any laws."
    if wanted == "simulation":
        return wanted
    if not system.arrival_rate or not system.servers:
        return "birth-death"
    if wanted in ("auto", "exact"):
        if (reason := why_not_exact(system)) is None:
            return "birth-death" if system.is_common("mean_service_time") else "pollaczek-khinchine"
        if wanted == "exact":
            raise InputError("method", f"No exact formula fits, as {reason}. {advice}")
        if _fits_one_server(system):
            return "pollaczek-khinchine"
        if _why_not_approximate(system):
            return "simulation"
        wanted = "class-factor"
    elif reason := _why_not_approximate(system):
        raise InputError("method", f"This approximation does not fit, as {reason}. {advice}")
    return (
        "whitt"
        if wanted == "class-factor" and not approximate.class_factor_holds(system)
        else wanted
    )


def check(system: Priorities, method: Formula) -> None:
    """Refuse a stable system that is too large for its formula."""
    if method == "birth-death" and system.arrival_rate and system.servers:
        for index in range(len(system.classes)):
            common_rates.check_size(system, index)


def class_measures(
    system: Priorities, index: int, method: Formula, control: Control = UNWATCHED
) -> Measures:
    """One class of a stable system."""
    if not system.arrival_rate:
        return no_wait(system, system.classes[index])
    if not system.servers:
        return never_answered(system.classes[index])
    if method == "birth-death":
        return common_rates.measures(system, index, control)
    if method == "pollaczek-khinchine":
        return one_server.measures(system, index, control)
    return approximate.measures(system, index, method, control)


def solve(system: Priorities, method: Formula, control: Control = UNWATCHED) -> Outcome:
    """Every class of a stable system."""
    count = len(system.classes)
    rows = [
        class_measures(system, index, method, control.part(index / count, (index + 1) / count))
        for index in range(count)
    ]
    return Outcome(system, method, [*rows, overall(system, rows)])


def seconds(system: Priorities, method: Formula) -> float:
    """Roughly what `solve` takes."""
    total = 0.0
    for index, calls in enumerate(system.classes):
        total += 8e-5 if calls.target_wait is None else 2e-4
        if method == "pollaczek-khinchine" and calls.target_wait:
            # Kinks in the law of the wait take many more terms.
            total += (1e-4 + 2e-5 * index) * (1 if system.is_markovian else 50)
        elif method == "birth-death" and system.arrival_rate and system.servers:
            ahead = common_rates.ahead_of(system, index)
            terms = 3.0
            if calls.target_wait:
                services = system.servers * calls.target_wait / calls.mean_service_time
                terms += inversion.FIRST_TERMS + 8 * math.sqrt(min(services, ahead.peak))
            total += 6e-9 * min(ahead.levels, common_rates.MAX_LEVELS) * terms
            total += 2e-6 * system.preemptive * math.sqrt(system.servers)
    return total
