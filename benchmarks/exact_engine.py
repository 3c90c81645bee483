"""The exact engine against Ciw, and its growth with the horizon and the centre, in CPU time.

An exact plan's time is the search and then every measure of the finished plan. Ciw's is one run
of the same day with the plan's servers, without reading its records.
"""

import json
import time
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path

import ciw
import numpy as np

from models.arrays import Floats
from models.day import CallClass, Day
from models.laws import Exponential
from models.target import Target
from models.time_varying import exact
from models.time_varying.goal import Goal

CASES = Path(__file__).resolve().parent.parent / "tests" / "reference" / "days.json"
CHARLOTTE = json.loads(CASES.read_text())[0]["request"]
ARRIVALS = np.array(CHARLOTTE["arrivals"])
INTERVAL, SERVICE_TIME, PATIENCE = (
    float(CHARLOTTE[name]) for name in ("interval", "mean_service_time", "mean_patience")
)
GOALS = {
    "wait probability 0.5": Goal(Target(max_wait_probability=0.5)),
    "80% in 20 s": Goal(Target(min_service_level=0.8)),
}


def day_of(arrivals: Floats) -> Day:
    times = np.full(len(arrivals), SERVICE_TIME)
    kind = CallClass(arrivals, times, patience=Exponential(PATIENCE), target_wait=20.0)
    return Day(INTERVAL, (kind,))


def best_time(work: Callable[[], object], rounds: int) -> float:
    seconds = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def plan_time(arrivals: Floats, goal: Goal, rounds: int) -> float:
    return best_time(lambda: exact.plan(day_of(arrivals), goal), rounds)


def ciw_day(servers: Floats) -> None:
    ends = list(accumulate([INTERVAL] * len(ARRIVALS)))
    rates = (ARRIVALS / INTERVAL).tolist()
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.PoissonIntervals(rates, ends, ends[-1])],
        service_distributions=[ciw.dists.Exponential(1 / SERVICE_TIME)],
        reneging_time_distributions=[ciw.dists.Exponential(1 / PATIENCE)],
        number_of_servers=[ciw.Schedule(servers.astype(int).tolist(), ends)],
    )
    ciw.Simulation(network).simulate_until_max_time(ends[-1])


def against_ciw() -> None:
    print("| Charlotte | Exact plan | One Ciw day | Ratio |\n|---|---|---|---|")
    for name, goal in GOALS.items():
        servers = exact.plan(day_of(ARRIVALS), goal).servers
        ciw.seed(1)
        theirs = best_time(lambda servers=servers: ciw_day(servers), 2)
        ours = plan_time(ARRIVALS, goal, 20)
        print(f"| {name} | {ours * 1e3:.1f} ms | {theirs:.2f} s | 1/{theirs / ours:.0f} |")


def growth(title: str, days: dict[int, Floats]) -> None:
    print(f"\n| {title} | {' | '.join(GOALS)} |\n|---|---|---|")
    first: list[float] = []
    for size, arrivals in days.items():
        times = [plan_time(arrivals, goal, 3) for goal in GOALS.values()]
        first = first or times
        cells = (f"{t * 1e3:,.0f} ms ({t / t0:.1f}x)" for t, t0 in zip(times, first, strict=True))
        print(f"| {size:,} | {' | '.join(cells)} |")


def main() -> None:
    against_ciw()
    with_night = np.append(ARRIVALS, np.zeros(48 - len(ARRIVALS)))
    growth("Days", {days: np.tile(with_night, days) for days in (1, 2, 5, 10)})
    peak = ARRIVALS.max() * SERVICE_TIME / INTERVAL
    growth("Agents at the peak", {size: ARRIVALS * size / peak for size in (200, 630, 2000, 5000)})


if __name__ == "__main__":
    main()
