"""What the exact engine's work will cost, from a fluid picture of the day."""

from models.arrays import Floats
from models.day import Day
from models.time_varying.exact.demand import demand_rule
from models.time_varying.exact.judge import Judge
from models.time_varying.exact.limits import check_day, check_staffing
from models.time_varying.goal import Goal


def seconds_to_evaluate(day: Day, servers: Floats) -> float:
    check_staffing(day, servers)
    return len(day) * len(demand_rule(day)) * 1e-3


def seconds_to_plan(day: Day, goal: Goal) -> float:
    check_day(day)
    Judge(day, goal)
    return len(day) * len(demand_rule(day)) * 3e-3
