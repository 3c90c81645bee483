"""MPW against conservation laws and high precision, and its staffing against a plain search."""

from itertools import count

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.errors import fewest_stable_servers
from models.stationary import mpw
from models.stationary.erlang import Queue, ServiceLevel, performance
from models.target import Target

loads = st.floats(0.01, 300)
waits = st.floats(0.001, 5)


@given(loads, st.integers(0, 20), waits)
def test_mpw_moves_waiting_from_those_in_time_to_the_overdue(load, spare, target_wait):
    queue, servers = Queue(load, 1.0), fewest_stable_servers(load) + spare
    orders = mpw.compare(queue, servers, target_wait)
    erlang_c = performance(queue, servers, ServiceLevel(target_wait))
    assert orders.fcfs.service_level == pytest.approx(erlang_c.service_level)
    assert orders.fcfs.service_level - 1e-15 <= orders.mpw.service_level <= 1
    assert orders.mpw.mean_excess >= orders.fcfs.mean_excess * (1 - 1e-12)
    for waits in (orders.mpw, orders.fcfs):
        assert waits.service_level + waits.overdue_probability == pytest.approx(1)
        # The order of service conserves work, and so the mean wait.
        within = waits.service_level * waits.mean_wait_within_target
        beyond = waits.overdue_probability * waits.mean_wait_beyond_target
        assert within + beyond == pytest.approx(erlang_c.mean_wait, rel=1e-9, abs=0)


def test_the_late_share_keeps_its_digits_near_saturation():
    rate = 1 - 2.0**-40
    with mpmath.workdps(50):
        rho = mpmath.mpf(rate)
        decay = mpmath.exp(-(1 - rho) * 4)
        expected = float(rho * (1 - rho) * decay / (1 - rho * decay))
    late = mpw.compare(Queue(rate, 1.0), 1, 4.0).mpw.overdue_probability
    assert late == pytest.approx(expected, rel=1e-12)


@given(loads, waits, st.floats(0.05, 0.999), st.none() | st.floats(0.0513, 0.9513))
def test_staffing_is_the_first_level_that_meets_the_target(load, wait, level, waiting):
    queue = Queue(load, 1.0)
    levels = mpw.staff(queue, Target(min_service_level=level, max_wait_probability=waiting), wait)

    def first(order):
        for servers in count(fewest_stable_servers(load)):
            orders = mpw.compare(queue, servers, wait)
            in_time = getattr(orders, order).service_level >= level
            if in_time and orders.wait_probability <= (waiting or 1) + 1e-14:
                return servers
        return None

    assert (levels.mpw, levels.fcfs) == (first("mpw"), first("fcfs"))
    assert mpw.compare(queue, levels.paper_rule, wait).mpw.service_level >= level
