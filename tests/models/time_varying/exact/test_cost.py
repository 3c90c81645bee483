import numpy as np
import pytest

from models.errors import InputError, TooLargeError
from models.target import Target
from models.time_varying.exact import seconds_to_evaluate, seconds_to_plan
from models.time_varying.goal import Goal
from tests.exact_days import day_of

GOAL = Goal(Target(min_service_level=0.8))


def day(days=1, calls=1000.0, **rules):
    return day_of([calls] * 48 * days, target_wait=20.0, intervals_per_draw=48, **rules)


def test_the_estimate_grows_with_the_work():
    usual = seconds_to_plan(day(patience=300.0), GOAL)
    assert seconds_to_plan(day(10, patience=300.0), GOAL) == pytest.approx(10 * usual, rel=0.2)
    assert seconds_to_plan(day(patience=300.0, demand_cv=0.1), GOAL) > 10 * usual
    enough, too_few = (seconds_to_evaluate(day(), np.full(48, level)) for level in (180.0, 80.0))
    assert too_few > 10 * enough


def test_the_estimate_refuses_what_the_work_would():
    with pytest.raises(InputError, match="wait for ever"):
        seconds_to_evaluate(day(), np.zeros(48))
    with pytest.raises(TooLargeError, match="events"):
        seconds_to_evaluate(day(service=1e-9), np.ones(48))
    with pytest.raises(TooLargeError, match="MB"):
        seconds_to_plan(day(60, 30_000.0, patience=300.0, demand_cv=0.2), GOAL)
