"""The fewest servers with which every class, and all calls together, meet their targets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from models.control import UNWATCHED, Control
from models.errors import InputError, TooLargeError, fewest_stable_servers
from models.stationary.priority import methods
from models.stationary.priority.methods import Outcome, Wanted
from models.stationary.priority.simulated import Simulation
from models.stationary.priority.system import Measures, Priorities
from models.stationary.search import MOST_SERVERS, check_load, fewest
from models.target import Target

# The levels that a search tries, as a rule.
TYPICAL_TRIALS = 8
# A simulation cannot judge a class of which it sees fewer.
_FEWEST_CALLS = 100
# 17 erlangs on 20 servers is an occupancy of 85%, however the load was rounded.
_ROUNDING = 1e-12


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
        found = measures.by_name[self.measure]
        if found is None:
            return math.inf
        gap = self.value - found if self.name.startswith("min_") else found - self.value
        is_time = self.measure == "mean_wait_served"
        return gap - _ROUNDING * (self.value if is_time else min(self.value, 1 - self.value))


@dataclass(frozen=True, slots=True)
class Staffing:
    outcome: Outcome
    binding: Limit | None  # one that a server fewer would miss
    too_close: list[Limit]  # those whose verdict lies within a simulation's noise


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
        """Where a search starts: stable, and quick to solve or to simulate."""
        load = self.system.offered_load
        return max(fewest_stable_servers(load + math.sqrt(load)), 2)

    def at(self, servers: int) -> Priorities:
        return replace(self.system, servers=servers)

    def path(self, limit: Limit) -> str:
        owner = f"classes[{limit.row}]." if limit.row < len(self.system.classes) else ""
        return f"{owner}target.{limit.name}"

    def can_abandon(self, row: int) -> bool:
        classes = self.system.classes
        return any(calls.mean_patience for calls in classes[row : row + 1] or classes)

    def check(self) -> None:
        """Raise every refusal that needs no search."""
        try:
            check_load(self.system.offered_load)
        except TooLargeError as refusal:
            raise TooLargeError("classes", refusal.message) from None
        for limit in self.limits:
            if limit.name == "max_abandon_probability" and not self.can_abandon(limit.row):
                continue
            if limit.value == (1 if limit.name == "min_service_level" else 0):
                raise InputError(
                    self.path(limit),
                    "Calls arrive at random, so no number of servers can reach this. Allow a "
                    'little room, as in "99%" for a service level or "1%" for a probability.',
                )
            if (
                limit.measure == "occupancy"
                and self.system.offered_load > limit.value * MOST_SERVERS
            ):
                raise TooLargeError(
                    self.path(limit),
                    f"This needs more than the limit of {MOST_SERVERS:,} servers. Allow more.",
                )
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


class _Search:
    """One question, with the levels that it has tried."""

    def __init__(self, question: Question, control: Control) -> None:
        self.question, self.control, self.limits = question, control, question.limits
        self.simulated: dict[int, Outcome] = {}
        self.missed: dict[int, Limit | None] = {}

    def _next_part(self) -> Control:
        done = len(self.missed)
        return self.control.part(1 - 0.75**done, 1 - 0.75 ** (done + 1))

    def outcome(self, servers: int) -> Outcome:
        system = self.question.at(servers)
        method = methods.choose(system, self.question.method)
        if method != "simulation":
            return methods.solve(system, method, self._next_part())
        if servers not in self.simulated:
            self.simulated[servers] = self.question.simulation.run(system, self._next_part())
        return self.simulated[servers]

    def _judged(self, servers: int) -> Iterator[tuple[Limit, Measures]]:
        """Each limit with its row. A formula solves only the classes that are asked about."""
        system = self.question.at(servers)
        method = methods.choose(system, self.question.method)
        rows: dict[int, Measures] = {}
        for limit in self.limits:
            if limit.row not in rows:
                if method == "simulation" or limit.row == len(system.classes):
                    rows = dict(enumerate(self.outcome(servers).rows))
                else:
                    part = self._next_part()
                    rows[limit.row] = methods.class_measures(system, limit.row, method, part)
            yield limit, rows[limit.row]

    def _settles(self, servers: int) -> bool:
        """A class that never abandons can be starved by higher ones that do."""
        system = self.question.at(servers)
        if methods.choose(system, self.question.method) == "simulation":
            try:
                self.question.simulation.plan(system)
            except InputError as refusal:
                if isinstance(refusal, TooLargeError) or refusal.field != "servers":
                    raise
                return False
        return True

    def is_enough(self, servers: int) -> bool:
        if not self._settles(servers):
            return False
        misses = (limit for limit, row in self._judged(servers) if limit.shortfall(row) > 0)
        self.missed[servers] = next(misses, None)
        return self.missed[servers] is None

    def too_close(self, servers: int) -> list[Limit]:
        """The limits that noise could have met here, or, if it decided the miss, one below."""

        def unsure(level: int) -> tuple[list[Limit], list[Limit]]:
            outcome = self.simulated.get(level)
            if outcome is None or outcome.half_widths is None:
                return [], []
            close, missed = [], []
            for limit in self.limits:
                gap = limit.shortfall(outcome.rows[limit.row])
                noise = outcome.half_widths[limit.row].by_name[limit.measure] or 0.0
                if abs(gap) < noise:
                    close.append(limit)
                if gap > 0:
                    missed.append(limit)
            return close, missed

        close_below, missed_below = unsure(servers - 1)
        if not set(missed_below) <= set(close_below):
            missed_below = []
        return sorted({*unsure(servers)[0], *missed_below})


def staff(question: Question, control: Control = UNWATCHED) -> Staffing:
    """No servers for no calls. Otherwise these meet every limit, and one fewer does not."""
    search, system = _Search(question, control), question.system
    if not system.arrival_rate:
        return Staffing(search.outcome(0), None, [])
    question.check()
    least, start = fewest_stable_servers(system.patient_load), question.ample_servers
    carried = fewest_stable_servers(system.offered_load)
    # Below the load, long patience makes a long queue to solve: go there only if need be.
    if not search.is_enough(start):
        servers = fewest(search.is_enough, start + 1, MOST_SERVERS, start + 1)
    elif start > carried > least and not search.is_enough(carried):
        servers = fewest(search.is_enough, carried + 1, start, start)
    else:
        most = carried if carried > least else start
        servers = fewest(search.is_enough, least, most, most)
    outcome = search.outcome(servers)
    return Staffing(outcome, search.missed.get(servers - 1), search.too_close(servers))
