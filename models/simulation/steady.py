"""The steady state of a system, from independent replications of the event kernel.

Each starts empty and warms up. It then measures the calls that arrive for a fixed time, and goes
on until the last of them has left, since later arrivals can overtake or hasten them.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.control import Control
from models.errors import InputError, TooLargeError
from models.laws import Exponential
from models.simulation import event_runs
from models.simulation.doubts import Doubt, rare_events, unsettled
from models.simulation.event_runs import MAX_PRESENT, Rules, Scenario, class_laws
from models.simulation.event_state import DEMAND, NO_THRESHOLD, STRETCH, SUMS, Records
from models.simulation.replications import each_block
from models.simulation.sampling import law_table
from models.simulation.settling import Settling, settling
from models.simulation.steady_measures import estimate, without_demand
from models.simulation.streams import Stream
from models.simulation.system import System

DEFAULT_ARRIVALS = 5_000_000
DEFAULT_REPLICATIONS = 32
# What a slow system may get without being asked, for its warm-up and again for its measures.
_MOST_BY_DEFAULT = 100_000_000
# Beyond this many of its shortest mean time, the clock is too coarse to time that.
_LONGEST_RUN = 1e10
# The columns of sums are the two halves of what is measured, and then the rest.
_UNTALLIED = 2


@dataclass(frozen=True, slots=True)
class Run:
    """How much to simulate. The times are those of each replication."""

    replications: int
    warm_up: float
    duration: float
    settled: Settling
    seconds: float  # of computing, roughly


@dataclass(frozen=True, slots=True)
class Simulated:
    """Each array has a row for each class, then one for all. NaN is undefined."""

    measures: dict[str, Floats]
    half_widths: dict[str, Floats]
    arrivals: int  # that were measured
    doubts: list[Doubt]


def plan_run(
    system: System,
    arrivals: int | None = None,
    warm_up: float | None = None,
    replications: int | None = None,
) -> Run:
    """A run long enough for the system, unless told otherwise. Raises every refusal."""
    replications = replications or DEFAULT_REPLICATIONS
    if not system.arrival_rate:
        return Run(replications, 0.0, 0.0, Settling(0.0, 0.0, ()), 0.0)
    settled = settling(system)
    if settled.present > MAX_PRESENT / 2:
        raise TooLargeError(
            "servers",
            f"About {settled.present:.2g} calls would be present at once, and the limit for a "
            f"simulation is {MAX_PRESENT // 2:,}. A formula's route may still answer.",
        )
    rate = system.arrival_rate * replications
    longest = _MOST_BY_DEFAULT / rate
    if warm_up is None:
        warm_up = min(1.5 * settled.time, longest)
    duration = (arrivals or DEFAULT_ARRIVALS) / rate
    if arrivals is None:
        duration = max(duration, min(5 * settled.time, longest))
    _check_clock(system, warm_up + duration)
    calls = rate * (warm_up + duration + min(settled.time / 2, warm_up + duration))
    seconds = calls * _seconds_per_call(system, settled.present)
    return Run(replications, warm_up, duration, settled, seconds)


def simulate(system: System, run: Run, seed: int, control: Control) -> Simulated:
    """The system's measures, their 95% half-widths, and any reasons to doubt them."""
    if not system.arrival_rate:
        return Simulated(*without_demand(system), 0, [])
    scenario = _scenario(system, run)

    def block(stream: Stream, replications: int, own: Control) -> Floats:
        sums = scenario.run(stream, replications, own).copy()
        sums["time"] = replications * run.duration / 2
        return np.asarray(sums.view(float))

    # By block, class and half of the run.
    halves = np.array(each_block(block, run.replications, seed, control)).view(SUMS)
    sums = {name: halves[name].sum(axis=-1) for name in SUMS.names or ()}
    measures, half_widths = estimate(system, sums)
    doubts = unsettled(halves, run.warm_up, run.duration, run.settled)
    rare, unseen = rare_events(system, sums)
    for name, rows in unseen.items():
        half_widths[name][rows] = math.nan
    return Simulated(measures, half_widths, int(sums["arrivals"].sum()), doubts + rare)


def _check_clock(system: System, length: float) -> None:
    laws = [law for kind in system.classes for law in (kind.service, kind.patience) if law]
    shortest = min(law.mean for law in laws)
    if system.k_policy is not None:
        shortest = min(shortest, laws[0].mean / system.most_servers)
    if length > _LONGEST_RUN * shortest:
        raise InputError(
            "simulated_arrivals",
            f"Each replication would last {length / shortest:.2g} times the shortest mean service "
            f"time or patience, and its clock is precise only up to {_LONGEST_RUN:g} times. "
            "Ask for fewer arrivals, a shorter warm_up or more replications.",
        )


def _seconds_per_call(system: System, present: float) -> float:
    seconds = event_runs.seconds_per_call(len(system.classes), present)
    if system.k_policy is not None and system.k_policy.second_service is None:
        # Each change of pace looks through all the calls present.
        seconds += 2e-9 * present
    return seconds


def _stretches(system: System, run: Run) -> Records:
    """A warm-up, two halves to measure, a cool-down in ever longer steps, and closing time."""
    end = run.warm_up + run.duration
    cooling = end + end * np.geomspace(2.0**-12, 1, 13)
    ends = [run.warm_up, run.warm_up + run.duration / 2, end, *cooling, math.inf]
    stretches = np.zeros(len(ends), STRETCH)
    stretches["end"], stretches["servers"], stretches["column"] = ends, system.servers, _UNTALLIED
    stretches["column"][1:3] = 0, 1
    stretches["may_stop"][3:] = True
    stretches["new_rates"][[0, -1]] = True
    return stretches


def _scenario(system: System, run: Run) -> Scenario:
    classes, policy = system.classes, system.k_policy
    stretches = _stretches(system, run)
    demand = np.zeros((len(stretches), len(classes)), DEMAND)
    demand["rate"][:-1] = [kind.arrival_rate for kind in classes]
    demand["pace"] = 1.0

    poisson = all(isinstance(kind.arrivals, Exponential) for kind in classes)
    second = policy.second_service if policy else None
    rules = Rules(
        _UNTALLIED,
        short_abandon_time=system.short_abandon_time,
        lead_time=math.inf if system.lead_time is None else system.lead_time,
        lines=system.lines or event_runs.UNLIMITED,
        preemptive=system.preemptive,
        mpw=system.mpw,
        own_streams=not (poisson or system.shared_arrivals),
        random_phase=not poisson,
        threshold=policy.threshold if policy else NO_THRESHOLD,
        boosted_pace=1 / policy.speed_up if policy else 1.0,
        second_server=second is not None,
        requeue=policy is not None and policy.shift_end == "requeue",
    )
    laws = [law for c in classes for law in class_laws(c.arrivals, c.service, c.patience)]
    waits = [kind.target_wait for kind in classes]
    return Scenario(rules, stretches, demand, law_table([*laws, second]), waits, [0] * len(classes))
