"""What a plan must achieve, and where a plan falls short of it."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.day import Day, Outcome, day_measures
from models.target import Target


@dataclass(frozen=True, slots=True)
class Goal:
    """Targets that must hold over the calls of each staffing interval, and bounds on staffing.

    A staffing interval in which calls arrive gets at least one server. One with no calls gets
    `min_servers`, unless earlier callers need more.
    """

    target: Target  # for all calls together
    class_targets: tuple[Target, ...] = ()  # empty, or one for each class
    group: int = 1  # intervals in a staffing interval; the last one may hold fewer
    min_servers: int = 0
    max_servers: int | None = None


def shortfalls(day: Day, servers: Floats, outcome: Outcome, goal: Goal) -> Floats:
    """The worst miss in each staffing interval, as a share of its limit: above 0 is a miss."""
    measures = day_measures(day, servers, outcome, goal.group)
    worst = np.full(measures["occupancy"].shape[1] - 1, -np.inf)
    for row, target in [*enumerate(goal.class_targets), (-1, goal.target)]:
        limits = target.limits
        for column in range(len(worst)):
            here = {name: float(table[row, column]) for name, table in measures.items()}
            for name, gap in target.shortfalls(here).items():
                worst[column] = max(worst[column], gap / (limits[name] or 1.0))
    return worst
