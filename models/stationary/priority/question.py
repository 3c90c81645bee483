"""A staffing question for classes: its limits, its refusals, and where its answer may lie."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from models.errors import InputError, TooLargeError, fewest_stable_servers
from models.stationary.priority import methods
from models.stationary.priority.methods import Wanted
from models.stationary.priority.simulated import Simulation
from models.stationary.priority.system import Measures, Priorities
from models.stationary.search import (
    asks_perfection,
    check_load,
    check_occupancy,
    out_of_reach,
    slack,
)
from models.target import Target

# A simulation cannot judge a class of which it sees fewer.
_FEWEST_CALLS = 100


class Limit(NamedTuple):
    """One limit of one target. The row after the last class is that of all calls together."""

    row: int
    name: str
    value: float

    @property
    def measure(self) -> str:
        return self.name.partition("_")[2]

    def shortfall(self, measures: Measures) -> float:
        """Above 0 is a miss. A class that is never served has no ASA, and misses."""
        found: float | None = getattr(measures, self.measure)
        if found is None:
            return math.inf
        gap = self.value - found if self.name.startswith("min_") else found - self.value
        return gap - slack(self.name, self.value)


@dataclass(frozen=True, slots=True)
class Question:
    """A system, whose servers are ignored, and a target or None for each row of its measures."""

    system: Priorities
    targets: tuple[Target | None, ...]
    method: Wanted = "auto"
    simulation: Simulation = field(default_factory=Simulation)

    @property
    def limits(self) -> list[Limit]:
        """Those that have calls to apply to."""
        rates = [*(calls.arrival_rate for calls in self.system.classes), self.system.arrival_rate]
        return [
            Limit(row, name, value)
            for row, target in enumerate(self.targets)
            if target and rates[row]
            for name, value in target.limits.items()
        ]

    @property
    def ample_servers(self) -> int:
        """A level that is stable, and quick to solve or to simulate."""
        load = self.system.offered_load
        return max(fewest_stable_servers(load + math.sqrt(load)), 2)

    @property
    def least_servers(self) -> int:
        return fewest_stable_servers(self.system.patient_load)

    @property
    def likely_servers(self) -> int:
        """Where a search starts: a little above the load that the limits oblige it to carry."""
        load = max(map(self._load_to_carry, self.limits), default=0.0)
        servers = max(fewest_stable_servers(load + math.sqrt(load) / 2), self.least_servers)
        with suppress(TooLargeError):
            if self.settles(servers):
                return servers
        return self.ample_servers

    def _load_to_carry(self, limit: Limit) -> float:
        """In the fluid limit: all of the higher classes, and a share of the limit's own."""
        system = self.system
        rank = min(limit.row, len(system.classes) - 1)
        calls = system.classes[rank]
        if limit.value == 1 and limit.measure in ("wait_probability", "occupancy"):
            return 0.0
        if limit.measure == "wait_probability":
            return system.loads[rank + 1 if system.preemptive else -1]
        if limit.measure == "occupancy":
            return system.offered_load / limit.value
        if calls.mean_patience is None:
            return system.loads[rank + 1]
        if limit.measure == "abandon_probability":
            share = 1 - limit.value
        elif limit.measure == "service_level":
            share = max(limit.value, math.exp(-(calls.target_wait or 0.0) / calls.mean_patience))
        else:
            share = math.exp(-limit.value / calls.mean_patience)
        if rank < limit.row:
            return share * system.offered_load
        return system.loads[rank] + share * calls.offered_load

    def at(self, servers: int) -> Priorities:
        return replace(self.system, servers=servers)

    def path(self, limit: Limit) -> str:
        owner = f"classes[{limit.row}]." if limit.row < len(self.system.classes) else ""
        return f"{owner}target.{limit.name}"

    def can_abandon(self, row: int) -> bool:
        classes = self.system.classes
        return any(calls.mean_patience for calls in classes[row : row + 1] or classes)

    def settles(self, servers: int) -> bool:
        """A class that never abandons can be starved by higher ones that do."""
        system = self.at(servers)
        if methods.choose(system, self.method) == "simulation":
            try:
                self.simulation.plan(system)
            except InputError as refusal:
                if isinstance(refusal, TooLargeError) or refusal.field != "servers":
                    raise
                return False
        return True

    def check(self) -> None:
        """Raise every refusal that needs no search."""
        load, pooled = self.system.offered_load, self.targets[-1]
        check_load(load, "classes")
        check_occupancy(load, pooled.max_occupancy if pooled else None)
        for limit in self.limits:
            is_idle = limit.name == "max_abandon_probability" and not self.can_abandon(limit.row)
            if asks_perfection(limit.name, limit.value) and not is_idle:
                raise out_of_reach(self.path(limit))
        self._check_classes_are_seen()

    def _check_classes_are_seen(self) -> None:
        system = self.at(self.ample_servers)
        if methods.choose(system, self.method) != "simulation":
            return
        run = self.simulation.plan(system)
        for row in sorted({limit.row for limit in self.limits} - {len(system.classes)}):
            calls = system.classes[row].arrival_rate * run.duration * run.replications
            if calls < _FEWEST_CALLS:
                raise InputError(
                    "simulated_arrivals",
                    f"The simulation would see about {calls:.2g} calls of classes[{row}], and "
                    f"needs {_FEWEST_CALLS} to judge its target. Ask for more, or drop the target.",
                )
