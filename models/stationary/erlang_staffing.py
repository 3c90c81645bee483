"""The fewest servers with which an Erlang queue meets a target."""

import math
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from models.control import UNWATCHED, Control
from models.errors import InputError, fewest_stable_servers
from models.stationary.erlang import (
    Performance,
    Queue,
    ServiceLevel,
    check_patience,
    measures,
    performance,
)
from models.stationary.line_limits import BLOCKING, erratic_limits, least_blocking
from models.stationary.search import (
    MOST_SERVERS,
    asks_perfection,
    check_load,
    check_occupancy,
    fewest,
    out_of_reach,
    slack,
)
from models.target import Target

# Where more servers can hurt, this many levels are tried one by one.
MOST_SCANNED = 500


@dataclass(frozen=True, slots=True)
class Staffing:
    """The fewest servers that meet a target, and how they perform."""

    servers: int
    fractional_servers: float | None  # where the target is just met
    binding_target: str | None  # None if no limit asks for more than a working system needs
    performance: Performance
    lines: float | None  # as many as the servers, when sizing trunks
    is_proven_fewest: bool = True


def sizes_trunks(queue: Queue, target: Target) -> bool:
    """Whether the question is Erlang B's: a limit on blocking, and as many lines as servers."""
    return queue.lines is None and target.max_blocking_probability is not None


def levels_to_scan(queue: Queue, target: Target, rule: ServiceLevel | None) -> int:
    """The most levels that a search may have to try one by one."""
    erratic = erratic_limits(queue, target, rule)
    if not erratic or (erratic == {BLOCKING} and not queue.has_general_patience):
        return 0
    return int(min(queue.lines or 0, MOST_SCANNED))


def _level_is_always_perfect(queue: Queue, rule: ServiceLevel) -> bool:
    """Whether all callers give up before they could count against the service level."""
    kinks = queue.patience.kinks if queue.patience else ()
    longest = kinks[-1] if kinks else math.inf
    if rule.definition == "answered_of_offered" or longest > rule.target_wait:
        return False
    if rule.definition == "ignore_short_abandons" and longest > rule.short_abandon_time:
        return False
    return rule.definition == "answered_of_answered" or queue.lines is None


class _Search:
    """One staffing question, with each level that it has measured."""

    def __init__(self, queue: Queue, target: Target, rule: ServiceLevel | None) -> None:
        self.queue, self.target, self.rule = queue, target, rule
        self.trunks = sizes_trunks(queue, target)
        self.erratic = erratic_limits(queue, target, rule)
        self.must_be_stable = queue.patience is None and queue.lines is None and not self.trunks
        self.least = fewest_stable_servers(queue.offered_load) if self.must_be_stable else 1
        self.most = MOST_SERVERS if queue.lines is None else int(queue.lines)
        self._measured: dict[float, dict[str, float]] = {}
        # The limits that need a search, each with the rounding error that it forgives.
        self.slack: dict[str, float] = {}
        self.forbids_waiting: str | None = None
        for name, limit in target.limits.items():
            if asks_perfection(name, limit):
                self._settle_perfection(name)
            else:
                self.slack[name] = slack(name, limit)

    def _settle_perfection(self, name: str) -> None:
        """Decide a limit of 0 or 100% by reasoning."""
        queue, rule = self.queue, self.rule
        is_level = name == "min_service_level"
        if name == "max_abandon_probability" and self.must_be_stable:
            return
        if is_level and rule and not self.trunks and _level_is_always_perfect(queue, rule):
            return
        of_answered = is_level and rule and rule.definition == "answered_of_answered"
        if of_answered or name == "max_mean_wait_served":
            if self.trunks:
                return
            if queue.lines is not None:
                self.least, self.forbids_waiting = self.most, name
                return
        raise out_of_reach(f"target.{name}")

    def queue_with(self, servers: float) -> Queue:
        return replace(self.queue, lines=servers) if self.trunks else self.queue

    def shortfalls(self, servers: float) -> dict[str, float]:
        """How far each limit is missed: above 0 is a miss."""
        if servers not in self._measured:
            gaps = self.target.shortfalls(measures(self.queue_with(servers), servers, self.rule))
            self._measured[servers] = {
                name: gaps.get(name, 0.0) - spare for name, spare in self.slack.items()
            }
        return self._measured[servers]

    def missed(self, servers: float) -> list[str]:
        return [name for name, gap in self.shortfalls(servers).items() if gap > 0]

    def refusal(self, name: str) -> InputError:
        return InputError(
            f"target.{name}",
            f"No number of servers meets the target with {self.most} lines, as a blocked call "
            "counts against it. Add lines, or relax the target.",
        )

    def check(self) -> None:
        """Refuse a target that no level need be searched for."""
        check_load(self.queue.offered_load)
        check_patience(self.queue)
        if self.queue.lines is None:
            check_occupancy(self.queue.offered_load, self.target.max_occupancy)
        elif hopeless := [name for name in self.missed(self.most) if name not in self.erratic]:
            raise self.refusal(hopeless[0])
        elif self._blocks_too_many_from(self.least):
            raise self.refusal(BLOCKING)
        elif self.erratic:
            blocked = least_blocking(self.queue)
            for name, limit in self.target.limits.items():
                if name in self.erratic and blocked > (limit if name == BLOCKING else 1 - limit):
                    raise self.refusal(name)

    def _blocks_too_many_from(self, servers: int) -> bool:
        """Where exponential patience makes blocking erratic, each server only adds to it."""
        rises = BLOCKING in self.erratic and not self.queue.has_general_patience
        return rises and BLOCKING in self.missed(servers)

    def whole(self, control: Control = UNWATCHED) -> tuple[int, bool]:
        """The fewest whole servers, and whether every smaller number was ruled out."""
        load = self.queue.offered_load
        first = fewest(lambda n: set(self.missed(n)) <= self.erratic, self.least, self.most, load)
        if not self.erratic:
            return first, True
        if self._blocks_too_many_from(first):
            raise self.refusal(BLOCKING)
        stride = math.ceil((self.most - first + 1) / MOST_SCANNED)
        for servers in (*range(first, self.most, stride), self.most):
            control.report((servers - first) / (self.most - first + 1))
            if not self.missed(servers):
                least = max(servers - stride + 1, first)
                found = fewest(lambda n: not self.missed(n), least, servers, servers)
                return found, stride == 1 or found == first
        raise self.refusal(self.missed(first)[0])

    def just_met(self, servers: int) -> tuple[float | None, str | None]:
        """The fractional servers at which the last limit is met, and that limit."""
        if self.queue.lines is not None:
            if self.forbids_waiting or servers == 1:
                return None, self.forbids_waiting
            return None, self.missed(servers - 1)[0]
        floor = self.queue.offered_load * (1 + 2e-14) if self.must_be_stable else 1e-6
        level, binding = min(max(servers - 1, floor), servers), None
        for name in self.slack:
            if self._shortfall(level, name) > 0:
                level, binding = brentq(self._shortfall, level, servers, (name,), 1e-10), name
        level = round(level, 8)
        return (level if binding and level >= 1 else None), binding

    def _shortfall(self, servers: float, name: str) -> float:
        return self.shortfalls(servers)[name]


def check_target(queue: Queue, target: Target, rule: ServiceLevel | None = None) -> None:
    """Raise every refusal of `staff` that needs no search."""
    if queue.arrival_rate:
        _Search(queue, target, rule).check()


def fewest_servers(queue: Queue, target: Target, rule: ServiceLevel | None = None) -> int:
    """The `servers` of `staff` alone, in half the time."""
    if not queue.arrival_rate:
        return 0
    search = _Search(queue, target, rule)
    search.check()
    return search.whole()[0]


def staff(
    queue: Queue, target: Target, rule: ServiceLevel | None = None, control: Control = UNWATCHED
) -> Staffing:
    """The fewest servers that meet every limit: none for no calls, and otherwise at least one."""
    if not queue.arrival_rate:
        lines = 0 if sizes_trunks(queue, target) else queue.lines
        return Staffing(0, None, None, performance(queue, 0, rule), lines)
    search = _Search(queue, target, rule)
    search.check()
    servers, is_proven = search.whole(control)
    fractional, binding = search.just_met(servers)
    staffed = search.queue_with(servers)
    result = performance(staffed, servers, rule)
    return Staffing(servers, fractional, binding, result, staffed.lines, is_proven)
