"""The event kernel's loop, and the events that change the centre: shifts, rates and boosts."""

import math

from models.compiled import kernel
from models.simulation.event_calls import (
    TIE,
    admit,
    depart,
    fill_servers,
    interrupt,
    join_queue,
    last_in_service,
    new_call,
    serving_ring,
    settle,
    start_with_second,
    take_next,
)
from models.simulation.event_state import (
    FINISHING,
    GAP,
    IN_SERVICE,
    LAWS_PER_CLASS,
    NOBODY,
    RARE,
    REMAINING,
    STEP,
    State,
    reorder,
    unlink,
)
from models.simulation.sampling import draw
from models.simulation.streams import gamma, uniform

# Why the loop returned.
PAUSED, FULL, DONE = range(3)


@kernel(**STEP)
def _gap(state: State, kind: int, rate: float) -> float:
    if rate == 0:
        return math.inf
    return draw(state.stream, state.laws, LAWS_PER_CLASS * kind + GAP) / rate


@kernel(**STEP)
def _choose_next_arrival(state: State) -> None:
    """The earliest of the classes' own streams, or the one stream, split at random."""
    centre, kinds = state.centre, state.kinds
    chosen = 0
    if state.rules.own_streams:
        for kind in range(1, len(kinds)):
            if kinds[kind].due < kinds[chosen].due:
                chosen = kind
        centre.next_arrival = kinds[chosen].due
    else:
        centre.next_arrival = kinds[0].due
        point = uniform(state.stream) * centre.rate if len(kinds) > 1 else 0.0
        higher = 0.0
        for kind in range(len(kinds) - 1):
            higher += state.demand[centre.stretch, kind].rate
            chosen += point >= higher
    centre.next_kind = chosen


@kernel(**STEP)
def _stream_rate(state: State, kind: int) -> float:
    centre = state.centre
    own = state.demand[centre.stretch, kind].rate
    return float(centre.multiplier * (own if state.rules.own_streams else centre.rate))


@kernel(**STEP)
def _arrive(state: State) -> None:
    kind = state.centre.next_kind
    admit(state, kind)
    source = kind if state.rules.own_streams else 0
    state.kinds[source].due += _gap(state, source, _stream_rate(state, source))
    _choose_next_arrival(state)


@kernel(**RARE)
def _restart_arrivals(state: State) -> None:
    centre, kinds = state.centre, state.kinds
    centre.rate = 0.0
    for kind in range(len(kinds)):
        centre.rate += state.demand[centre.stretch, kind].rate
    for kind in range(len(kinds) if state.rules.own_streams else 1):
        # Regular streams that started together would stay in step for ever.
        phase = 1 - uniform(state.stream) if state.rules.random_phase else 1.0
        kinds[kind].due = centre.now + phase * _gap(state, kind, _stream_rate(state, kind))
    _choose_next_arrival(state)


@kernel(**RARE)
def _set_pace(state: State) -> None:
    """Let all calls in progress go on at the pace of this stretch, and of any boost."""
    centre, kinds = state.centre, state.kinds
    demand = state.demand[centre.stretch]
    boost = state.rules.boosted_pace if centre.boosted else 1.0
    changed = False
    for kind in range(len(kinds)):
        changed |= kinds[kind].pace != boost * demand[kind].pace
    if not changed:
        return
    for slot in range(1, centre.entries + 1):
        entry = state.agenda[slot]
        call = state.calls[entry.call]
        if call.status == IN_SERVICE or call.status == FINISHING:
            work = (entry.time - centre.now) / kinds[call.kind].pace
            entry.time = centre.now + work * boost * demand[call.kind].pace
    reorder(centre, state.calls, state.agenda)
    for kind in range(len(kinds)):
        kinds[kind].pace = boost * demand[kind].pace


@kernel(**RARE)
def _follow_threshold(state: State) -> None:
    """K-policy: while more than K are present the server is faster, or a second one helps."""
    centre, rules = state.centre, state.rules
    boosted = centre.present > rules.threshold
    if boosted != centre.boosted:
        centre.boosted = boosted
        _set_pace(state)
    if rules.second_server and boosted and centre.second == NOBODY:
        number = take_next(state)
        if number != NOBODY:
            start_with_second(state, number)


@kernel(**RARE)
def _release(state: State, number: int) -> None:
    """A call's server goes off duty."""
    centre, call = state.centre, state.calls[number]
    settle(state, call)
    if state.rules.requeue:
        interrupt(state, number)
    else:
        unlink(state.calls, number)
        call.status = FINISHING
        centre.busy -= 1
        centre.present -= 1
        centre.finishing += 1


@kernel(**RARE)
def _end_shifts(state: State) -> None:
    """Idle servers have left first. Now busy ones leave, at random."""
    centre = state.centre
    if state.rules.preemptive and state.rules.requeue:
        # Whoever is put back would displace the lowest call in service anyway.
        while centre.busy > centre.servers:
            _release(state, last_in_service(state, NOBODY))
    candidates = centre.busy
    for kind in range(len(state.kinds)):
        ring = serving_ring(state, kind)
        number = state.calls[ring].previous
        while number != ring and centre.busy > centre.servers:
            earlier = state.calls[number].previous
            if uniform(state.side_stream) * candidates < centre.busy - centre.servers:
                _release(state, number)
            number, candidates = earlier, candidates - 1


@kernel(**RARE)
def _next_stretch(state: State) -> None:
    centre, shape = state.centre, state.rules.demand_shape
    centre.stretch += 1
    stretch = state.stretches[centre.stretch]
    centre.stretch_end, centre.column = stretch.end, stretch.column
    centre.servers, centre.closed = stretch.servers, stretch.closed
    if shape and (centre.stretch == 0 or stretch.draw != state.stretches[centre.stretch - 1].draw):
        centre.multiplier = gamma(state.stream, shape) / shape
    if stretch.end == math.inf:
        state.sums[0, 0].outlasted += centre.unsettled
    _set_pace(state)
    _end_shifts(state)
    if stretch.new_rates:
        _restart_arrivals(state)


@kernel(**RARE)
def _start_replication(state: State) -> None:
    """Empty the centre, and queue the calls that are there when the first stretch opens."""
    centre, calls = state.centre, state.calls
    for slot in range(1, centre.entries + 1):
        state.agenda[slot].time = math.inf
    centre.used = 2 * len(state.kinds) + 1
    for ring in range(centre.used):
        calls[ring].previous = calls[ring].next = ring
    centre.entries = centre.present = centre.busy = centre.finishing = centre.unsettled = 0
    centre.free = centre.second = centre.stretch = NOBODY
    centre.now, centre.multiplier, centre.boosted = state.rules.start, 1.0, False
    for kind in range(len(state.kinds)):
        state.kinds[kind].waiting = 0
        for _ in range(state.kinds[kind].initial):
            number = new_call(state, kind, state.rules.untallied)
            if centre.present <= state.stretches[0].servers:
                row = LAWS_PER_CLASS * kind + REMAINING
                calls[number].work = draw(state.side_stream, state.laws, row)
            join_queue(state, number, calls[kind].previous)


@kernel(**STEP)
def _pass_time(state: State, time: float) -> None:
    centre = state.centre
    span, centre.now = time - centre.now, time
    for kind in range(len(state.kinds)):
        state.sums[kind, centre.column].queue_time += span * state.kinds[kind].waiting
    sums = state.sums[0, centre.column]
    on_duty = 0 if centre.closed else centre.busy
    sums.busy_time += span * on_duty
    sums.overtime += span * (centre.busy - on_duty + centre.finishing)
    present = float(centre.present)
    sums.present += span * present
    sums.present_squared += span * present * present
    if state.rules.threshold != NOBODY:
        sums.present_cubed += span * present * present * present
        sums.boosted_time += span * centre.boosted
        sums.second_time += span * (centre.second != NOBODY)


@kernel(_nrt=False)
def advance(state: State, events: int) -> int:
    """Run at most so many events of the replications that remain, and say why it stopped."""
    centre, rules = state.centre, state.rules
    for _ in range(events):
        arrival, departure = centre.next_arrival, state.agenda[1].time
        departs = departure <= arrival + 2 * TIE * abs(arrival)
        time = departure if departs else arrival
        if time < centre.stretch_end:
            if centre.used == len(state.calls):
                return FULL
            _pass_time(state, time)
            if departs:
                depart(state, state.agenda[1].call)
            else:
                _arrive(state)
            if centre.unsettled == 0 and state.stretches[centre.stretch].may_stop:
                centre.stretch_end = -math.inf
        elif math.isfinite(centre.stretch_end):
            _pass_time(state, centre.stretch_end)
            _next_stretch(state)
        elif centre.replications:
            centre.replications -= 1
            _start_replication(state)
            _next_stretch(state)
        else:
            return DONE
        if rules.requeue and centre.second != NOBODY and centre.present <= rules.threshold:
            interrupt(state, centre.second)
        fill_servers(state)
        if rules.threshold != NOBODY:
            _follow_threshold(state)
    return PAUSED
