"""A day under a plan that is being changed, which works out again only what a change touches."""

from copy import copy
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.time_varying.exact.engine import Engine, State
from models.time_varying.exact.judge import Judge
from models.time_varying.exact.roster import SERVERS, roster_of
from models.time_varying.exact.state import distance

# States this near in total variation have the same future, as far as any target can tell.
_SAME = 2e-11


class _Known(NamedTuple):
    """An interval's result, and what it was worked out from."""

    start: State
    crews: list[float]  # on duty from this interval on, as far as its calls may wait
    end: State
    totals: Floats


class Course:
    """Servers are whole numbers here, so the roster has one stretch for each interval."""

    def __init__(self, engine: Engine, judge: Judge, levels: list[int]) -> None:
        self._engine, self._judge, self._needs = engine, judge, judge.needs
        self.servers = np.repeat(np.array(levels, float), judge.goal.group)[: len(engine.day)]
        self._roster = roster_of(engine.day, self.servers)
        self._opening = engine.opening(levels[0])
        self._known: list[_Known | None] = [None] * len(engine.day)
        self._linked = 0  # each interval before this one starts where the one before it ends
        self._longest_reach = 1

    def level(self, group: int) -> int:
        return int(self.servers[self._judge.groups[group].start])

    def changed(self, group: int, level: int) -> "Course":
        intervals, other = self._judge.groups[group], copy(self)
        other.servers, other._known = self.servers.copy(), self._known.copy()
        other.servers[intervals.start : intervals.stop] = level
        other._roster = roster_of(self._engine.day, other.servers)
        other._linked = min(self._linked, intervals.start)
        if group == 0:
            other._opening = self._engine.opening(level)
        return other

    def totals(self, group: int) -> Floats:
        first, *others = (self._current(index).totals for index in self._judge.groups[group])
        return sum(others, first)

    def miss(self, group: int) -> float:
        return self._judge.miss(group, self.level(group), self.totals(group))

    def first_waiting_into(self, group: int) -> int:
        """The first group whose calls may still be waiting when this one starts."""
        start = self._judge.groups[group].start
        for index in range(max(start - self._longest_reach, 0), start):
            known = self._known[index]
            if known is None or index + len(known.crews) > start:
                return index // self._judge.goal.group
        return group

    def rejoins(self, original: "Course", group: int) -> bool:
        """Whether, after its last change, this course goes on from a group as the original does."""
        start = self._judge.groups[group].start
        if self._current(start) is not original._known[start]:
            return False
        self._linked = max(self._linked, original._linked)
        return True

    def _current(self, index: int) -> _Known:
        while self._linked <= index:
            self._link(self._linked)
            self._linked += 1
        known = self._known[index]
        assert known is not None
        if known.crews != self._crews(index, index + len(known.crews)):
            known = self._known[index] = self._run(index, known.start)._replace(end=known.end)
        return known

    def _link(self, index: int) -> None:
        before, known = self._known[index - 1], self._known[index]
        start = before.end if index and before else self._opening
        same_crew = known and known.crews[:1] == self._crews(index, index + 1)
        if not (known and same_crew and self._is_same(known.start, start)):
            self._known[index] = self._run(index, start)

    def _run(self, index: int, start: State) -> _Known:
        end, by_level, reach = self._engine.stage(index, start, self._roster, self._needs)
        self._longest_reach = max(self._longest_reach, reach - index)
        return _Known(start, self._crews(index, reach), end, self._engine.demand.weights @ by_level)

    def _crews(self, start: int, stop: int) -> list[float]:
        crews: list[float] = self._roster.table[start:stop, SERVERS].tolist()
        return crews

    def _is_same(self, one: State, other: State) -> bool:
        if one is other:
            return True
        gaps = map(distance, one.laws, other.laws)
        return (
            one.servers == other.servers and float(self._engine.demand.weights @ [*gaps]) <= _SAME
        )
