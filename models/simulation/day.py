"""A day under one staffing, by simulation: for any laws, classes and rules."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.control import UNWATCHED, Control
from models.day import Day, Outcome, day_terms
from models.errors import InputError
from models.simulation import fcfs
from models.simulation.replications import MAX_BLOCKS, Block, replicate
from models.simulation.timetable import Timetable, outcome_of, timetable
from models.simulation.warm_up import warm_up

_DEFAULT_CALLS = 4e7
_DEFAULT_REPLICATIONS = 100, 20_000
_SECONDS_PER_BLOCK = 4e-4
_SECONDS_PER_BLOCK_CELL = 5e-7


@dataclass(frozen=True, slots=True)
class SimulatedDay:
    """The mean totals of a day, and 95% half-widths laid out as `day_measures`."""

    outcome: Outcome
    half_widths: dict[str, Floats]
    # False if the day should start steady, but its queue settles too slowly to be warmed up.
    warmed_up: bool


def simulate_day(
    day: Day, servers: Floats, replications: int, seed: int, control: Control = UNWATCHED
) -> SimulatedDay:
    """Measure a staffing. The answer depends on the seed, and not on the threads."""
    table = _checked_timetable(day, servers)

    def terms(sums: Floats) -> dict[str, tuple[Floats, Floats]]:
        return day_terms(day, servers, outcome_of(sums))

    run = replicate(_block(day, table), terms, replications, seed, control)
    warmed_up = table.bounds[0] == 0 or warm_up(day, int(table.servers[0])).is_enough
    return SimulatedDay(outcome_of(run.sums / replications), run.half_widths, bool(warmed_up))


def default_replications(day: Day) -> int:
    """Enough for a small day's measures to be sharp, and few enough for a large one to be quick."""
    fewest, most = _DEFAULT_REPLICATIONS
    affordable = np.clip(_DEFAULT_CALLS / max(float(day.arrivals.sum()), 1.0), fewest, most)
    return int(float(f"{affordable:.1g}"))


def seconds_to_simulate(day: Day, servers: Floats, replications: int) -> float:
    """The work of `simulate_day` on one core. Raises whatever it would refuse."""
    table = _checked_timetable(day, servers)
    cells = (len(day.classes) + 1) * len(day)
    statistics = _SECONDS_PER_BLOCK + cells * _SECONDS_PER_BLOCK_CELL
    return replications * _seconds_per_replication(day, table) + statistics * min(
        replications, MAX_BLOCKS
    )


def _block(day: Day, table: Timetable) -> Block:
    if not fcfs.applies(day):
        raise NotImplementedError("This day needs the event kernel.")
    return fcfs.fcfs_block(day, table)


def _seconds_per_replication(day: Day, table: Timetable) -> float:
    return fcfs.seconds_per_replication(table)


def _checked_timetable(day: Day, servers: Floats) -> Timetable:
    table = timetable(day, servers)
    patient = [kind.patience is None for kind in day.classes]
    may_wait = table.rates[patient].any() or table.initial[patient].any()
    if may_wait and table.servers[-1] == 0:
        raise InputError(
            "servers",
            "The centre closes with no server on duty, so patient callers would wait for ever. "
            "Give the last interval with calls at least one server, or give mean_patience.",
        )
    return table
