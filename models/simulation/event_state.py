"""The state of the event kernel, and the two structures that order its calls.

Every call present is a row of `calls`. It is in one ring (a circular list: a class's queue, or
its calls in service), and has at most one entry in the agenda (a heap of the times at which
services end and patience runs out). The first rows of `calls` are the rings' own heads.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from models.arrays import Floats
from models.compiled import kernel
from models.simulation.streams import HOT, Stream

# A numpy record, or an array of them. Compiled code reads their fields as attributes.
Record: TypeAlias = Any
Records: TypeAlias = Any

# Only the loop is called from Python or cached. The rest is compiled as a part of it.
INNER = {"cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
STEP = HOT | INNER
RARE = {"_nrt": False} | INNER

NOBODY = -1
# Where a call is. One that is FINISHING is with a server whose shift has ended.
WAITING, IN_SERVICE, WITH_SECOND, FINISHING = range(4)
# A class's rows in the table of laws. The last row is the second server's.
GAP, SERVICE, PATIENCE, REMAINING, LAWS_PER_CLASS = range(5)


def _record(floats: str, integers: str = "") -> np.dtype[np.void]:
    return np.dtype(
        [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    )


CALL = _record(
    # `work` and `patience` are what is left; `since` is the start of its present spell in queue.
    "arrival since wait work patience",
    # `column` is where it will be tallied; `slot` is its place in the agenda.
    "kind column status queued slot previous next",
)
ENTRY = _record("time", "call")
# `pace` is the time that a unit of work now takes; `due` is the next arrival of its own stream.
KIND = _record("target_wait pace due", "initial waiting")
STRETCH = _record("end", "servers closed column draw new_rates may_stop")
DEMAND = _record("rate pace")
RULES = _record(
    "start demand_shape short_abandon_time lead_time boosted_pace",
    "lines preemptive requeue mpw own_streams random_phase threshold second_server untallied",
)
CENTRE = _record(
    "now stretch_end next_arrival rate multiplier",
    # `present` counts all but the FINISHING; `unsettled` counts those still to be tallied.
    "replications stretch column servers closed next_kind present busy finishing boosted second "
    "unsettled entries used free",
)
# By class and column, starting with the sums of a timetable. Class 0 holds those that belong to
# the whole system: busy time, overtime and the last line.
SUMS = _record(
    "arrivals blocked waited answered abandoned answered_in_time abandoned_in_time "
    "abandoned_short wait wait_served queue_time busy_time overtime "
    "time queued wait_squared wait_in_time sojourn sojourn_squared late lateness "
    "present present_squared present_cubed boosted_time second_time outlasted"
)


class State(NamedTuple):
    """All that the kernel reads and writes, so that it can stop after any event and resume."""

    rules: Record
    stretches: Records  # of level servers and rates; the last has no end and no arrivals
    demand: Records  # by stretch and class
    laws: Floats
    # The calls have a stream to themselves, so that any two staffings can meet the same calls.
    stream: Stream
    side_stream: Stream
    centre: Record
    kinds: Records
    calls: Records
    agenda: Records
    sums: Records


@kernel(**STEP)
def link_after(calls: Records, before: int, number: int) -> None:
    after = calls[before].next
    calls[number].previous, calls[number].next = before, after
    calls[before].next = number
    calls[after].previous = number


@kernel(**STEP)
def unlink(calls: Records, number: int) -> None:
    before, after = calls[number].previous, calls[number].next
    calls[before].next = after
    calls[after].previous = before


@kernel(**STEP)
def _put(calls: Records, agenda: Records, slot: int, time: float, number: int) -> None:
    agenda[slot].time, agenda[slot].call = time, number
    calls[number].slot = slot


@kernel(**STEP)
def _rise(calls: Records, agenda: Records, slot: int, time: float, number: int) -> None:
    """Put an entry at `slot` or above. The agenda starts at slot 1; slot 0 is before all time."""
    while time < agenda[slot >> 1].time:
        parent = agenda[slot >> 1]
        _put(calls, agenda, slot, parent.time, parent.call)
        slot >>= 1
    _put(calls, agenda, slot, time, number)


@kernel(**STEP)
def schedule(centre: Record, calls: Records, agenda: Records, number: int, time: float) -> None:
    centre.entries += 1
    _rise(calls, agenda, centre.entries, time, number)


@kernel(**STEP)
def unschedule(centre: Record, calls: Records, agenda: Records, number: int) -> None:
    """Take a call out of the agenda: the hole sinks to a leaf, and the last entry fills it."""
    slot, last = calls[number].slot, centre.entries
    calls[number].slot = NOBODY
    time, moved = agenda[last].time, agenda[last].call
    agenda[last].time = math.inf
    centre.entries = last - 1
    if slot == last:
        return
    while 2 * slot < last:
        # Arithmetic, since a branch here would be mispredicted half the time.
        child = 2 * slot + (agenda[2 * slot + 1].time < agenda[2 * slot].time)
        _put(calls, agenda, slot, agenda[child].time, agenda[child].call)
        slot = child
    _rise(calls, agenda, slot, time, moved)


@kernel(**RARE)
def reorder(centre: Record, calls: Records, agenda: Records) -> None:
    """Restore the agenda's order after its times have been changed in place."""
    for slot in range(2, centre.entries + 1):
        _rise(calls, agenda, slot, agenda[slot].time, agenda[slot].call)
