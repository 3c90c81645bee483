"""A plan that meets its goal everywhere and has no server to spare.

A forward pass gives each staffing interval (a group) the fewest servers that meet the goal there,
as if they stayed for ever. If a measure depends on later staffing, the plan is then repaired,
which only adds servers, and trimmed, which only takes them away.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from models.arrays import Floats
from models.control import UNWATCHED, Control
from models.day import Day, day_terms
from models.errors import InputError
from models.time_varying.exact.course import Course
from models.time_varying.exact.demand import demand_rule
from models.time_varying.exact.engine import COLUMNS, Engine, State
from models.time_varying.exact.evaluation import ExactDay, converged
from models.time_varying.exact.judge import Judge
from models.time_varying.exact.limits import check_day
from models.time_varying.exact.search import Search
from models.time_varying.goal import Goal
from models.time_varying.misses import misses
from models.time_varying.offered_load import offered_load

_BLOCKING = "max_blocking_probability"
_MOST_SCANNED = 100
_PLENTY = -1.0  # a miss this low uses about a third of what is allowed


@dataclass(frozen=True, slots=True)
class ExactPlan(ExactDay):
    """Servers by interval, and how the day goes with them."""

    servers: Floats = field(kw_only=True)


def plan(day: Day, goal: Goal, control: Control = UNWATCHED) -> ExactPlan:
    """Staff a day. Where no plan within `max_servers` meets the goal, a group gets that many."""
    check_day(day)
    judge, halvings, done = Judge(day, goal), 0, 0.0
    while True:
        # Plan again only if a finer rule for demand was needed, and it finds a miss.
        end = done + (1 - done) * (0.97 if day.demand_cv else 1.0)
        part = control.part(done, end)
        servers = _Planner(judge, halvings, part.part(0.0, 0.75)).servers()
        found = converged(day, servers, part.part(0.75, 1.0), halvings=halvings)
        if found.halvings == halvings or all(
            servers[miss.index] == judge.most
            for miss in misses(day, goal, day_terms(day, servers, found.outcome))
        ):
            control.report(1.0)
            errors = found.truncation_error, found.quadrature_error
            return ExactPlan(found.outcome, *errors, found.halvings, servers=servers)
        halvings, done = found.halvings, end


class _Planner:
    def __init__(self, judge: Judge, halvings: int, control: Control) -> None:
        self.judge, self.search, self.progress = judge, Search(), 0.0
        demand = demand_rule(judge.day, halvings)
        self.engine = Engine(judge.day, demand, lambda: control.report(self.progress), prove=False)
        self.groups = range(len(judge.groups))
        self.looks_ahead = any(judge.needs)
        self.excused: set[int] = set()  # groups that miss even with the most servers

    def servers(self) -> Floats:
        levels, is_met = self._forward()
        if is_met and not self.looks_ahead:
            by_interval = np.repeat(np.array(levels, float), self.judge.goal.group)
            return by_interval[: len(self.judge.day)]
        course = self._repaired(Course(self.engine, self.judge, levels))
        if self.excused:
            course = self._repaired(self._rescued(course))
        if self.excused and self.judge.most != self.judge.goal.max_servers:
            raise self._refusal(course, min(self.excused))
        return self._trimmed(course).servers

    def _reached(self, start: float, end: float, group: int) -> None:
        self.progress = max(self.progress, start + (end - start) * group / len(self.groups))

    def _forward(self) -> tuple[list[int], bool]:
        """The fewest servers for each group in turn, and whether each then met the goal."""
        loads = (offered_load(self.judge.day)[0] * (not self.judge.asks_nothing)).tolist()
        levels, state, grade, is_met = [], None, 0.5, True
        for group, intervals in enumerate(self.judge.groups):
            self._reached(0.0, 0.3 if self.looks_ahead else 1.0, group)
            load = sum(loads[intervals.start : intervals.stop]) / len(intervals)
            unit = math.sqrt(load) * math.hypot(1, self.judge.day.demand_cv * math.sqrt(load))
            busy_enough = load / (self.judge.goal.target.max_occupancy or math.inf)
            guess = max(load + grade * unit - 0.5, busy_enough)
            level, state, met = self._first_level(group, state, guess)
            if max(self.judge.least[group], busy_enough + 1) < level < self.judge.most and load > 1:
                grade = (level - load) / unit
            levels.append(level)
            is_met &= met
        return levels, is_met

    def _first_level(
        self, group: int, start: State | None, guess: float
    ) -> tuple[int, State, bool]:
        engine, judge, needs = self.engine, self.judge, self.judge.needs

        @cache
        def trial(level: int) -> tuple[dict[str, float], State]:
            state, totals = start or engine.opening(level), np.zeros(COLUMNS)
            for index in judge.groups[group]:
                state, by_level, _ = engine.stage_if_continued(
                    index, state, level or state.servers, needs
                )
                totals += engine.demand.weights @ by_level
            return judge.misses(group, level, totals), state

        least = judge.least[group]
        level, met = self._fewest(lambda n: trial(n)[0], least, guess if least else 0.0)
        return level, trial(level)[1], met

    def _fewest(
        self, overruns: Callable[[int], dict[str, float]], least: int, guess: float
    ) -> tuple[int, bool]:
        """The fewest servers that miss nothing, or else the most; and which of the two it is."""

        def worst(level: int) -> float:
            return max(overruns(level).values(), default=-math.inf)

        most = self.judge.most
        level = self.search.fewest(worst, least, most, guess)
        if level > most and _BLOCKING in self.judge.names:
            # Callers who hang up free their lines, so fewer servers may block fewer calls.
            for lower in range(
                most, least - 1, -math.ceil((most + 1 - least) / _MOST_SCANNED) or -1
            ):
                if worst(lower) <= 0:
                    return self.search.fewest(worst, least, lower, lower), True
                if any(miss > 0 for name, miss in overruns(lower).items() if name != _BLOCKING):
                    break
        return min(level, most), level <= most

    def _repaired(self, course: Course) -> Course:
        """Add servers to each group that misses, until none does that could have more."""
        changed = True
        while changed:
            changed, self.excused = False, set()
            for group in self.groups:
                self._reached(0.3, 0.55, group)
                if course.miss(group) <= 0:
                    continue
                if course.level(group) < self.judge.most:
                    course, changed = self._raised(course, group), True
                else:
                    self.excused.add(group)
        return course

    def _raised(self, course: Course, group: int) -> Course:
        trial = cache(lambda level: course.changed(group, level))

        def overruns(level: int) -> dict[str, float]:
            return self.judge.misses(group, level, trial(level).totals(group))

        least = course.level(group) + 1
        return trial(self._fewest(overruns, least, least)[0])

    def _rescued(self, course: Course) -> Course:
        """Fill up the groups around one that misses at the most, where that makes it meet."""
        most, least = self.judge.most, self.judge.least
        full = Course(self.engine, self.judge, [most if floor else 0 for floor in least])
        for group in sorted(self.excused):
            radius = 1
            while full.miss(group) <= 0 < course.miss(group) and radius < 2 * len(self.groups):
                for other in self.groups[max(group - radius, 0) : group + radius + 1]:
                    if least[other] and course.level(other) < most:
                        course = course.changed(other, most)
                radius *= 2
        return course

    def _trimmed(self, course: Course) -> Course:
        """Take servers away until taking any other would make some group miss.

        Groups give up one server in turn, which keeps the plan smooth. One with plenty to spare,
        as after a rescue, gives up more at once.
        """
        # The groups that each failed attempt looked at: it is made again if they change.
        looked = np.zeros((2, len(self.groups)), int)
        pending = np.ones(len(self.groups), bool)
        pending[list(self.excused)] = False
        start = 0.55
        while pending.any():
            for group in self.groups:
                self._reached(start, (start + 1) / 2, group)
                stride, pending[group] = int(pending[group]), False
                while (stride := min(stride, course.level(group) - self.judge.least[group])) > 0:
                    trial = course.changed(group, course.level(group) - stride)
                    holds, first, last = self._check(trial, course, group)
                    looked[:, group] = first, last
                    if holds:
                        course = trial
                        pending |= (looked[0] <= last) & (first <= looked[1])
                        pending[list(self.excused)] = False
                    stride = 2 * stride * (course.miss(group) < _PLENTY) if holds else stride // 2
            start = (start + 1) / 2
        return course

    def _check(self, trial: Course, course: Course, group: int) -> tuple[bool, int, int]:
        """Whether a change to a group leaves the goal met, and the groups that it took to tell."""

        def fails(other: int) -> bool:
            return trial.miss(other) > 0 and other not in self.excused

        if fails(group):
            return False, group, group
        first = course.first_waiting_into(group)
        if any(fails(other) for other in reversed(range(first, group))):
            return False, first, group
        for other in self.groups[group + 1 :]:
            if trial.rejoins(course, other):
                return True, first, other - 1
            if fails(other):
                return False, first, other
        return True, first, self.groups[-1]

    def _refusal(self, course: Course, group: int) -> InputError:
        missed = self.judge.misses(group, course.level(group), course.totals(group))
        where = f"the interval at index {self.judge.groups[group].start}"
        lines = self.judge.day.lines
        reason = (
            f"No number of servers meets this in {where} with {lines} lines, as each server "
            "needs a line and a blocked call counts as lost. Add lines, or relax the target."
            if lines == self.judge.most
            else f"This needs more than the limit of {self.judge.most:,} servers in {where}."
        )
        return InputError(f"target.{max(missed, key=lambda name: missed[name])}", reason)
