"""Days as centres really have them. Each plan must meet its target wherever calls arrive."""

import numpy as np
import pytest

from tests.staffing_days import EIGHTY, PLAN, SMALL, column, example

QUARTERS = np.arange(96)
OFFICE = np.where((QUARTERS >= 32) & (QUARTERS < 80), 60 - 40 * np.cos((QUARTERS - 32) / 7.6), 0)
ALWAYS = 50 - 40 * np.cos(QUARTERS * np.pi / 48)


@pytest.fixture
def plan(ask):
    def plan(arrivals, **changes):
        day = SMALL | EIGHTY | {"interval": "15m", "arrivals": [*map(float, arrivals)]}
        answer = ask(PLAN, day | changes)
        assert answer["exact"]
        assert answer["missed_intervals"] == []
        assert min(level for level in column(answer, "service_level") if level is not None) >= 0.8
        return answer

    return plan


@pytest.mark.parametrize("patience", ["4m", None])
def test_a_week_with_closed_nights(plan, patience):
    week = plan(np.tile(OFFICE, 7), start="2027-03-01T00:00", mean_patience=patience)
    days = np.reshape(column(week, "servers"), (7, 96))
    assert (days == days[0]).all()
    assert ((days[0] > 0) == (OFFICE > 0)).all()
    assert week["intervals"][-1]["start"] == "2027-03-07T23:45"
    assert week["overtime_hours"] > 0


def test_a_centre_that_never_closes_starts_as_it_goes_on(plan):
    steady, empty = (
        column(plan(np.tile(ALWAYS, 2), initial_state=state), "servers")
        for state in ("steady", "empty")
    )
    assert empty[0] < steady[0] == pytest.approx(steady[96], abs=1)


def test_a_replan_at_noon_works_off_the_queue(plan):
    afternoon = example("charlotte")["arrivals"][8:]
    calm, swamped = (
        column(plan(afternoon, interval="30m", initial_state={"in_system": calls}), "servers")
        for calls in (200, 400)
    )
    assert swamped[0] > calm[0] + 5
    assert swamped[3:] == pytest.approx(calm[3:], abs=1)


@pytest.mark.parametrize(("scale", "agents"), [(0.04, 3), (155, 5000)])
def test_centres_of_any_size(plan, scale, agents):
    peak = max(column(plan(OFFICE[48:64] * scale), "servers"))
    assert peak == pytest.approx(agents, rel=0.05)


def test_ten_thousand_intervals(plan):
    answer = plan(np.resize(OFFICE / 20, 10_000))
    assert len(answer["intervals"]) == 10_000
    assert answer["truncation_error"] < 1e-9
