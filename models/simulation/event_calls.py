"""What happens to one call in the event kernel: it arrives, queues, is served or gives up.

With n classes, rings 0 to n - 1 are their queues, ring n holds the overdue calls under MPW, and
the next n rings hold the calls in service. Each ring is in order of arrival.
"""

import math

from models.compiled import kernel
from models.simulation.event_state import (
    FINISHING,
    IN_SERVICE,
    LAWS_PER_CLASS,
    NOBODY,
    PATIENCE,
    RARE,
    SERVICE,
    STEP,
    WAITING,
    WITH_SECOND,
    Record,
    State,
    link_after,
    schedule,
    unlink,
    unschedule,
)
from models.simulation.sampling import draw

# Times this close, relative to the clock, are one time. Deterministic and discrete laws make
# true ties, which rounding must not decide: a service ends first, then patience runs out, then
# a call arrives; and a wait that equals its threshold is within it.
TIE = 2.0**-45


@kernel(**STEP)
def serving_ring(state: State, kind: int) -> int:
    return len(state.kinds) + 1 + kind


@kernel(**STEP)
def _is_within(centre: Record, time: float, threshold: float) -> bool:
    return time <= threshold + 4 * TIE * abs(centre.now)


@kernel(**STEP)
def new_call(state: State, kind: int, column: int) -> int:
    centre = state.centre
    number: int = centre.free
    if number == NOBODY:
        number = centre.used
        centre.used += 1
    else:
        centre.free = state.calls[number].next
    call = state.calls[number]
    call.arrival, call.wait = centre.now, 0.0
    call.kind, call.column, call.queued, call.slot = kind, column, False, NOBODY
    call.work = draw(state.stream, state.laws, LAWS_PER_CLASS * kind + SERVICE)
    call.patience = draw(state.stream, state.laws, LAWS_PER_CLASS * kind + PATIENCE)
    centre.present += 1
    centre.unsettled += column != state.rules.untallied
    return number


@kernel(**STEP)
def _discard(state: State, number: int) -> None:
    state.calls[number].next, state.centre.free = state.centre.free, number


@kernel(**STEP)
def start_service(state: State, number: int) -> None:
    centre, calls, call = state.centre, state.calls, state.calls[number]
    call.status = IN_SERVICE
    centre.busy += 1
    link_after(calls, calls[serving_ring(state, call.kind)].previous, number)
    end = centre.now + call.work * state.kinds[call.kind].pace
    schedule(centre, calls, state.agenda, number, end)


@kernel(**STEP)
def join_queue(state: State, number: int, behind: int) -> None:
    """Queue a call behind another, or at the head if `behind` is its class's ring."""
    centre, call = state.centre, state.calls[number]
    call.status, call.queued, call.since = WAITING, True, centre.now
    state.kinds[call.kind].waiting += 1
    link_after(state.calls, behind, number)
    if call.patience < math.inf:
        deadline = centre.now + call.patience
        schedule(centre, state.calls, state.agenda, number, deadline + TIE * abs(deadline))


@kernel(**STEP)
def _leave_queue(state: State, number: int) -> None:
    call = state.calls[number]
    spell = max(state.centre.now - call.since, 0.0)
    call.wait += spell
    call.patience -= spell
    state.kinds[call.kind].waiting -= 1
    unlink(state.calls, number)


@kernel(**STEP)
def _set_overdue_aside(state: State) -> None:
    """MPW: calls that have missed their target wait behind all that have not."""
    centre, calls, target_wait = state.centre, state.calls, state.kinds[0].target_wait
    overdue = len(state.kinds)
    number = calls[0].next
    while number != 0 and not _is_within(centre, centre.now - calls[number].since, target_wait):
        unlink(calls, number)
        link_after(calls, calls[overdue].previous, number)
        number = calls[0].next


@kernel(**STEP)
def take_next(state: State) -> int:
    """Take the call whose turn it is out of the queue. NOBODY if none waits."""
    if state.rules.mpw:
        _set_overdue_aside(state)
    for ring in range(len(state.kinds) + 1):
        number: int = state.calls[ring].next
        if number != ring:
            _leave_queue(state, number)
            if state.calls[number].slot != NOBODY:
                unschedule(state.centre, state.calls, state.agenda, number)
            return number
    return NOBODY


@kernel(**STEP)
def fill_servers(state: State) -> None:
    while state.centre.busy < state.centre.servers:
        number = take_next(state)
        if number == NOBODY:
            return
        start_service(state, number)


@kernel(**RARE)
def interrupt(state: State, number: int) -> None:
    """Send a call from a server back to the head of its queue."""
    centre, call = state.centre, state.calls[number]
    if call.status == WITH_SECOND:
        # The two servers' times are unrelated, so the main server starts the job afresh.
        centre.second = NOBODY
    else:
        call.work = (state.agenda[call.slot].time - centre.now) / state.kinds[call.kind].pace
        centre.busy -= 1
        unlink(state.calls, number)
    unschedule(centre, state.calls, state.agenda, number)
    join_queue(state, number, call.kind)


@kernel(**STEP)
def last_in_service(state: State, above: int) -> int:
    """The latest arrival of the lowest class in service, if it ranks below class `above`."""
    for kind in range(len(state.kinds) - 1, above, -1):
        ring = serving_ring(state, kind)
        number: int = state.calls[ring].previous
        if number != ring:
            return number
    return NOBODY


@kernel(**STEP)
def admit(state: State, kind: int) -> None:
    """A call arrives."""
    centre, rules = state.centre, state.rules
    sums = state.sums[kind, centre.column]
    sums.arrivals += 1
    blocked = centre.present >= rules.lines
    number = new_call(state, kind, rules.untallied if blocked else centre.column)
    if blocked:
        sums.blocked += 1
        centre.present -= 1
        _discard(state, number)
        return
    if rules.preemptive and centre.busy >= centre.servers:
        displaced = last_in_service(state, kind)
        if displaced != NOBODY:
            interrupt(state, displaced)
    if centre.busy < centre.servers:
        start_service(state, number)
    elif rules.second_server and centre.second == NOBODY and centre.present == 2 > rules.threshold:
        start_with_second(state, number)
    else:
        sums.waited += 1
        join_queue(state, number, state.calls[kind].previous)


@kernel(**RARE)
def start_with_second(state: State, number: int) -> None:
    centre = state.centre
    centre.second, state.calls[number].status = number, WITH_SECOND
    end = centre.now + draw(state.side_stream, state.laws, len(state.laws) - 1)
    schedule(centre, state.calls, state.agenda, number, end)


@kernel(**STEP)
def settle(state: State, call: Record) -> None:
    """Tally a call, once: as abandoned if it is waiting, and otherwise as answered."""
    centre, rules = state.centre, state.rules
    if call.column == rules.untallied:
        return
    sums = state.sums[call.kind, call.column]
    call.column = rules.untallied
    centre.unsettled -= 1
    wait, sojourn = call.wait, centre.now - call.arrival
    in_time = _is_within(centre, wait, state.kinds[call.kind].target_wait)
    if call.status == WAITING:
        sums.abandoned += 1
        sums.abandoned_in_time += in_time
        sums.abandoned_short += _is_within(centre, wait, rules.short_abandon_time)
    else:
        sums.answered += 1
        sums.answered_in_time += in_time
        sums.wait_served += wait
    sums.queued += call.queued
    sums.wait += wait
    sums.wait_squared += wait * wait
    sums.wait_in_time += wait * in_time
    sums.sojourn += sojourn
    sums.sojourn_squared += sojourn * sojourn
    if not _is_within(centre, sojourn, rules.lead_time):
        sums.late += 1
        sums.lateness += sojourn - rules.lead_time


@kernel(**STEP)
def depart(state: State, number: int) -> None:
    """A call's time in the agenda has come: its service ends, or its patience."""
    centre, call = state.centre, state.calls[number]
    unschedule(centre, state.calls, state.agenda, number)
    if call.status == IN_SERVICE:
        centre.busy -= 1
        unlink(state.calls, number)
    elif call.status == WAITING:
        _leave_queue(state, number)
    elif call.status == WITH_SECOND:
        centre.second = NOBODY
    centre.finishing -= call.status == FINISHING
    centre.present -= call.status != FINISHING
    settle(state, call)
    _discard(state, number)
