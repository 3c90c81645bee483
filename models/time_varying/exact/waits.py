"""What becomes of the calls that arrive in one stretch, counted as if they came at rate 1.

Most are answered or gone before the stretch ends, and see only its own rates. Those of a last
window are followed into the stretches to come.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import special

from models.arrays import Floats
from models.time_varying.exact.chain import Chain, band, laid_out, totals
from models.time_varying.exact.roster import LENGTH
from models.time_varying.exact.series import excess, without_tails
from models.time_varying.exact.state import Band, Passage, checked_width
from models.time_varying.exact.waiting import eventually, follow, longest_wait
from models.time_varying.exact.window import gather_arrivals, sample_arrivals

_MOST_NODES = 256
_CHUNK = 3e8  # state updates in one compiled call


@dataclass(slots=True)
class Waits:
    """The waits of a passage's arrivals. With no `future`, its rates go on for ever."""

    passage: Passage
    future: Floats
    finish_call: bool
    tolerance: float  # of each answer, as a share of the calls
    reach: int = 0  # the stretches of the future that the answers so far depend on
    _longest: float | None = None

    def within(self, threshold: float) -> tuple[float, float]:
        """The calls answered within a threshold, and the time waited up to it."""
        length = self.passage.end.time
        window = min(threshold, self.longest) if len(self.future) else 0.0
        ahead = self._stretches_within(threshold) if window else []
        hopeless = self._hopeless(ahead, threshold)
        if not self._changes(ahead) or hopeless <= self.passage.end.dwell.low:
            window = 0.0

        _, law, dwell = self.passage.at(length - window)
        answered = wait = late = 0.0
        if window < length:
            calls = dwell.below(min(hopeless, self._chain.lines))
            late = float(dwell.below(self._chain.lines).mass[len(calls.mass) :].sum())
            answered, wait, *_ = follow(
                *calls, self._chain, math.inf, self.future, False, threshold, self._lost * length
            )
        if window:
            more = self._sample(law, window, ahead, hopeless, threshold)
            answered, wait, late = answered + more[0], wait + more[1], late + more[2]
        rate = self._chain.abandon_rate
        return answered, wait + late * (
            -math.expm1(-rate * threshold) / rate if rate else threshold
        )

    def in_all(self) -> tuple[float, float, float]:
        """The calls answered, the time waited, and the time waited by those answered."""
        length = self.passage.end.time
        window = self.longest if len(self.future) else 0.0
        if 0 < window < length and not self._changes(self._stretches_within(window)):
            window = 0.0
        _, law, dwell = self.passage.at(length - window)
        fate = np.zeros(3)
        if window < length:
            calls = dwell.below(self._chain.lines)
            if not self._chain.servers and not self._chain.abandon_rate:
                return 0.0, math.inf, math.inf
            fate += eventually(*calls, self._chain)[:3]
        if window:
            fate += self._gather(law, window)
        answered, wait, wait_served = fate.tolist()
        return answered, wait, wait_served

    @property
    def longest(self) -> float:
        """Calls that arrive longer than this before the end of the stretch do not outwait it."""
        if self._longest is None:
            length, _, dwell = self.passage.end
            longest = longest_wait(dwell.mass / length, dwell.low, self._chain, self._lost)
            self._longest = min(longest, length)
        return self._longest

    @property
    def _chain(self) -> Chain:
        return self.passage.chain

    @property
    def _lost(self) -> float:
        """What each of the six cuts that go into an answer may cost."""
        return self.tolerance / 6

    def _stretches_within(self, time: float) -> list[list[float]]:
        ahead: list[list[float]] = []
        while time > 0:
            ahead.append(self.future[len(ahead)].tolist())
            time -= ahead[-1][LENGTH]
        self.reach = max(self.reach, len(ahead))
        return ahead

    def _changes(self, ahead: list[list[float]]) -> bool:
        now = self._chain.servers, self._chain.service_rate
        return any((servers, rate) != now for _, servers, rate in ahead)

    def _fastest(self, ahead: list[list[float]], calls: int) -> float:
        """The highest rate at which a call with so many ahead of it moves or leaves."""
        chain = self._chain
        return max(
            min(calls, servers) * rate + (max(calls - servers, 0) + 1) * chain.abandon_rate
            for _, servers, rate in [(0.0, chain.servers, chain.service_rate), *ahead]
        )

    def _hopeless(self, ahead: list[list[float]], threshold: float) -> int:
        """A call that finds this many in the system is not answered within the threshold."""
        levels = [self._chain.servers, *(servers for _, servers, _ in ahead)]
        joining = sum(max(after - before, 0) for before, after in pairwise(levels))
        high = self.passage.end.dwell.high
        events = self._fastest(ahead, high) * threshold
        return int(min(levels[0] + joining + events + excess(events, self._lost), high)) + 1

    def _sample(
        self, law: Band, window: float, ahead: list[list[float]], hopeless: int, threshold: float
    ) -> tuple[float, float, float]:
        """Integrate over the time of arrival, by Gauss's rule on pieces where all is smooth."""
        chain, share = self._chain, window / self.passage.end.time
        lost = min(self._lost / share, 1e-3)
        bottom, top = band(*law, chain, window, lost)
        fastest = self._fastest(ahead, min(top, hopeless))
        pace = chain.arrival_rate + self._fastest([], top) + fastest

        # Times count back from the end. A call's fate jumps where its threshold meets a change.
        cuts, change = [0.0], 0.0
        for length, _, _ in ahead[:-1]:
            change += length
            cuts.append(min(threshold - change, window))
        nodes = _nodes(sorted({*cuts, window}, reverse=True), pace, lost)

        padded = laid_out(*law, bottom, top)
        batch = int(_CHUNK / (checked_width(top - bottom) + 1) / (1 + fastest * threshold)) + 1
        answered = wait = late = 0.0
        for first in range(0, len(nodes), batch):
            padded, *more = sample_arrivals(
                *(padded, bottom, top, hopeless, chain, nodes[first : first + batch]),
                *(self.future, self.finish_call, threshold, window, lost),
            )
            answered, wait, late = answered + more[0], wait + more[1], late + more[2]
            self.passage.pulse()
        return answered, wait, late

    def _gather(self, law: Band, window: float) -> Floats:
        """Carry a window's arrivals to the end of the stretch, and then follow those who wait."""
        chain, length = self._chain, self.passage.end.time
        bottom, top = band(*law, chain, window, self._lost)
        if top < chain.servers:
            return np.array([window - self._blocked_since(length - window), 0.0, 0.0])
        events = (chain.arrival_rate + self._fastest([], top)) * window
        if bottom > chain.servers:
            moves = self._fastest([], top) * window
            bottom = int(max(bottom - moves - excess(moves, self._lost), chain.servers))
        head = max(bottom, chain.servers)
        padded = laid_out(*law, bottom, top)
        queue, ages = (laid_out(np.zeros(0), head, head, top) for _ in range(2))
        chunks = int(3 * events * checked_width(top - bottom + 1) / _CHUNK) + 1
        fate = np.zeros(3)
        for _ in range(chunks):
            padded, queue, ages, *more = gather_arrivals(
                padded, queue, ages, bottom, top, chain, window / chunks, self._lost / chunks
            )
            fate += more
            self.passage.pulse()
        fate += self._follow(Band(queue[1 : top - head + 2], head), length)
        # Those who are answered later had also waited before the stretch ended.
        fate[2] += self._follow(Band(ages[1 : top - head + 2], head), length * window)[0]
        return fate

    def _blocked_since(self, time: float) -> float:
        before, whole = self.passage.at(time).dwell, self.passage.end.dwell
        return totals(*whole, self._chain)[0] - totals(*before, self._chain)[0]

    def _follow(self, calls: Band, scale: float) -> Floats:
        """Follow the calls that wait at the end of the stretch, until none is left."""
        chain, age, fate = self._chain, 0.0, np.zeros(3)
        start, stop = without_tails(calls.mass, self._lost * scale / 2)
        mass, low, row = calls.mass[start:stop], calls.low + start, 0
        while len(mass):
            row += 1
            length, servers, rate = self.future[row - 1].tolist()
            if self.finish_call:
                low -= max(chain.servers - int(servers), 0)
            chain = chain._replace(servers=int(servers), service_rate=rate)
            if length == math.inf:
                answered, wait, wait_served, _ = eventually(mass, low, chain)
                mass = mass[:0]
            else:
                lost = self._lost * scale / (2 * row * (row + 1))
                answered, wait, wait_served, mass, low = follow(
                    mass, low, chain, math.inf, self.future, False, length, lost
                )
            fate += answered, wait, wait_served + answered * age
            age += length
            self.passage.pulse()
        self.reach = max(self.reach, row)
        return fate


def _nodes(cuts: list[float], pace: float, tolerance: float) -> Floats:
    """Gauss's rule between falling cuts, as rows for `sample_arrivals`."""
    rows = np.concatenate([*_panels(cuts, pace, tolerance)])
    rows[0, 0] = cuts[0] - rows[0, 1]
    rows[1:, 0] = rows[:-1, 1] - rows[1:, 1]
    return rows


def _panels(cuts: list[float], pace: float, tolerance: float) -> Iterator[Floats]:
    for start, end in pairwise(cuts):
        panels = 1
        while (count := _nodes_needed(pace * (start - end) / panels, tolerance)) > _MOST_NODES:
            panels *= 2
        width = (start - end) / panels
        for panel in range(panels):
            rows = _gauss(count) * width
            rows[:, 1] += end + (panels - 1 - panel) * width
            yield rows


def _nodes_needed(events: float, tolerance: float) -> int:
    """Nodes that integrate a product of matrix exponentials to within the tolerance.

    On the ellipse of parameter exp(h) around the panel, such a product is at most
    exp(events (cosh h - 1)), and the error of n nodes is about that times exp(-2 n h).
    """
    odds = math.log(4 * (1 + events) / tolerance)
    count = max(int(math.sqrt(events * odds / 2)), 1)
    while count <= _MOST_NODES:
        h = math.asinh(2 * count / max(events, 1e-6))
        if 2 * count * h - events * (math.cosh(h) - 1) >= odds:
            break
        count += 1
    return count


@cache
def _gauss(count: int) -> Floats:
    points, weights = special.roots_legendre(count)
    return np.column_stack([np.zeros(count), (1 - points) / 2, weights / 2])
