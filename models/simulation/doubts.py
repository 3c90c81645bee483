"""When a steady-state simulation's confidence intervals should not be believed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from models.arrays import Floats
from models.simulation.event_state import Records
from models.simulation.steady_measures import Sums, with_totals
from models.simulation.system import System
from models.tallies import ratio

_FALSE_ALARMS = 0.001
_FEWEST_EVENTS = 100
# Events come in bursts. Where they vary more than this between replications (variance over the
# squared mean), their mean is too skewed for Student's interval.
_MOST_VARIATION = 0.5
_WAITS = "mean_wait mean_wait_served sd_wait mean_queue_length mean_wait_within_target"


class Doubt(NamedTuple):
    code: str
    message: str


class _Event(NamedTuple):
    name: str
    counts: Floats  # by block and row
    possible: list[bool]  # by class
    measures: str  # that rest on it


def unsettled(
    halves: Records, warm_up: float, duration: float, settling_time: float
) -> list[Doubt]:
    """Doubts from the lengths of a run, and from its sums by block, class and half."""
    doubts = []
    need = f"This system takes about {settling_time:.3g} to settle from empty"
    if warm_up < settling_time:
        message = (
            f"{need}, and the warm-up is {warm_up:.3g}. Waits may be too low, by more than their "
            "half-widths. Give a longer warm_up."
        )
        doubts.append(Doubt("warm_up_too_short", message))
    if duration < settling_time or halves["outlasted"].any():
        message = (
            f"{need}, and each replication measures it for only {duration:.3g}, so the "
            "half-widths may be too narrow. Raise simulated_arrivals."
        )
        doubts.append(Doubt("run_too_short", message))
    if _drifts(np.concatenate([halves["queue_time"], halves["present"][:, :1]], axis=1)):
        message = (
            "The number of calls present was still changing while it was measured. Give a longer "
            "warm_up; if this warning stays, the system may have no steady state."
        )
        doubts.append(Doubt("not_settled", message))
    return doubts


def _drifts(levels: Floats) -> bool:
    """A paired test of the first half of each replication against the second."""
    change = levels[..., 1] - levels[..., 0]
    count, tests = change.shape
    critical = special.stdtrit(count - 1, 1 - _FALSE_ALARMS / (2 * tests))
    noise = critical * change.std(axis=0, ddof=1) / np.sqrt(count)
    # With regular laws there may be no noise, but the halves still cut a cycle unevenly.
    return bool((abs(change.mean(axis=0)) > noise + 1e-3 * levels.mean(axis=(0, 2))).any())


def rare_events(system: System, blocks: Sums) -> tuple[list[Doubt], dict[str, list[int]]]:
    """A doubt for each event too rare to measure, and by measure the rows that never saw it."""
    doubts = []
    unseen: dict[str, list[int]] = {}
    for event in _events(system, with_totals(blocks)):
        total = event.counts.sum(axis=0)
        variation = ratio(event.counts.var(axis=0, ddof=1), event.counts.mean(axis=0) ** 2)
        possible = np.array([*event.possible, any(event.possible)])
        for name in event.measures.split():
            unseen.setdefault(name, []).extend(np.flatnonzero(possible & (total == 0)))
        rare = possible & ((total < _FEWEST_EVENTS) | (variation > _MOST_VARIATION))
        if rare.any():
            doubts.append(_too_rare(event, np.flatnonzero(rare).tolist()))
    return doubts, unseen


def _too_rare(event: _Event, rows: list[int]) -> Doubt:
    classes = len(event.possible)
    named = [f"classes[{row}]" for row in rows if row < classes and classes > 1]
    where = f" in {', '.join(named)}" if named else ""
    return Doubt(
        "rare_event",
        f"{event.name} too seldom{where} to trust the half-width of "
        f"{event.measures.split()[0]} or of the measures that rest on it; where it was never "
        "seen, those half-widths are null. Raise simulated_arrivals, or use an exact route.",
    )


def _events(system: System, sums: Sums) -> Iterator[_Event]:
    classes = system.classes
    has_queue = system.lines is None or system.lines > system.servers or system.preemptive
    arriving = [kind.arrival_rate > 0 for kind in classes]
    queueing = [has_queue and comes for comes in arriving]
    leaving = [can and bool(kind.patience) for can, kind in zip(queueing, classes, strict=True)]
    timed = [c and k.target_wait is not None for c, k in zip(queueing, classes, strict=True)]
    in_time = sums["answered_in_time"] + sums["abandoned_in_time"]
    overdue = sums["arrivals"] - sums["blocked"] - in_time
    missed = sums["arrivals"] - sums["answered_in_time"]

    waits = f"wait_probability mean_wait_if_waiting {_WAITS}"
    yield _Event("Calls waited", sums["queued"], queueing, waits)
    yield _Event("Calls abandoned", sums["abandoned"], leaving, "abandon_probability")
    yield _Event("Calls missed their target", missed, timed, "service_level")
    if system.mpw:
        yield _Event("Calls were overdue", overdue, timed, "mean_wait_beyond_target mean_excess")
    if system.servers:
        yield _Event("Calls were answered", sums["answered"], arriving, "throughput service_level")
    if system.lines is not None:
        yield _Event("Calls were blocked", sums["blocked"], arriving, "blocking_probability")
    if system.lead_time is not None:
        late = "late_probability mean_lateness mean_lateness_if_late lateness_rate"
        yield _Event("Jobs were late", sums["late"], arriving, late)
    if system.k_policy is not None:
        # Near enough, the arrivals that found the boost on.
        boosted = sums["boosted_time"] * system.arrival_rate
        names = "boosted_fraction second_server_occupancy"
        yield _Event("The threshold was passed", boosted, arriving, names)
