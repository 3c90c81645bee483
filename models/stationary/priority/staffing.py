"""The fewest servers with which every class, and all calls together, meet their targets."""

from dataclasses import dataclass
from functools import partial

from models.control import UNWATCHED, Control
from models.errors import fewest_stable_servers
from models.stationary.priority import methods
from models.stationary.priority.methods import Method, Outcome
from models.stationary.priority.question import Limit, Question
from models.stationary.priority.system import Measures, Priorities, overall
from models.stationary.search import MOST_SERVERS, fewest


@dataclass(frozen=True, slots=True)
class Staffing:
    outcome: Outcome
    binding: Limit | None  # one that a server fewer would miss
    too_close: list[Limit]  # those whose verdict lies within a simulation's noise


class _Search:
    """One question, with the levels that it has tried."""

    def __init__(self, question: Question, control: Control) -> None:
        self.question, self.control, self.limits = question, control, question.limits
        self.simulated: dict[int, Outcome] = {}
        self.solved: dict[tuple[int, int], Measures] = {}
        self.missed: dict[int, Limit | None] = {}

    def _next_part(self) -> Control:
        done = len(self.missed)
        return self.control.part(1 - 0.75**done, 1 - 0.75 ** (done + 1))

    def outcome(self, servers: int) -> Outcome:
        system = self.question.at(servers)
        method = methods.choose(system, self.question.method)
        if method != "simulation":
            methods.check(system, method)
            rows = [self._row(system, method, row) for row in range(len(system.classes))]
            return Outcome(system, method, [*rows, overall(system, rows)])
        if servers not in self.simulated:
            self.simulated[servers] = self.question.simulation.run(system, self._next_part())
        return self.simulated[servers]

    def _row(self, system: Priorities, method: Method, row: int) -> Measures:
        """A formula solves only the classes that are asked about."""
        if method == "simulation" or row == len(system.classes):
            return self.outcome(system.servers).rows[row]
        key = system.servers, row
        if key not in self.solved:
            self.solved[key] = methods.class_measures(system, row, method, self._next_part())
        return self.solved[key]

    def is_enough(self, servers: int) -> bool:
        system = self.question.at(servers)
        # Below the load, long patience makes a long queue: go there only if need be.
        carried = fewest_stable_servers(system.offered_load)
        if servers < carried and not system.patient_load and not self.is_enough(carried):
            return False
        if not self.question.settles(servers):
            return False
        if servers not in self.missed:
            row = partial(self._row, system, methods.choose(system, self.question.method))
            misses = (limit for limit in self.limits if limit.shortfall(row(limit.row)) > 0)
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
                noise = getattr(outcome.half_widths[limit.row], limit.measure) or 0.0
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
    """No servers for no calls. Otherwise these meet every limit, and one fewer does not.

    The question must pass its `check`.
    """
    search, system = _Search(question, control), question.system
    if not system.arrival_rate:
        return Staffing(search.outcome(0), None, [])
    servers = fewest(
        search.is_enough, question.least_servers, MOST_SERVERS, question.likely_servers
    )
    outcome = search.outcome(servers)
    return Staffing(outcome, search.missed.get(servers - 1), search.too_close(servers))
