"""/erlang-a, /mpw and /lateness agree with /simulate, whose method is independent of theirs."""

import pytest

from tests.support import compute

CALLS = {"arrival_rate": 10, "mean_service_time": 1, "servers": 9, "target_wait": 0.3}
PATIENCE = [
    {"mean_patience": 0.8},
    {"mean_patience": 0.3, "patience_distribution": {"type": "deterministic"}},
    {"mean_patience": 1, "patience_distribution": {"type": "lognormal", "cv": 2}, "lines": 13},
    {"mean_patience": 1, "patience_distribution": {"type": "gamma", "cv": 3}},
    {"patience_distribution": {"type": "discrete", "values": [0, 0.1, 0.3, 2]}, "lines": 12},
]
DEFINITIONS = [
    {"service_level_definition": "answered_of_answered"},
    {"service_level_definition": "ignore_early_abandons"},
    {"service_level_definition": "ignore_short_abandons", "short_abandon_time": 0.1},
    {"service_level_definition": "count_early_abandons"},
]


def assert_agrees(exact, body, measures):
    """Within two half-widths: some hundred measures are compared, and 5% fall outside one."""
    simulated = compute("/simulate", body | {"simulated_arrivals": 1_000_000})
    widths = simulated["half_widths"]
    shared = [name for name in widths if None not in (widths[name], exact.get(name))]
    assert len(shared) >= measures
    for name in shared:
        assert abs(simulated[name] - exact[name]) <= 2 * widths[name] + 1e-12, name


@pytest.mark.parametrize(
    "fields",
    [
        {"servers": 12},
        {"lines": 15},
        *PATIENCE,
        *(law | rule for law, rule in zip(PATIENCE[1:], DEFINITIONS[::-1], strict=True)),
    ],
    ids=str,
)
def test_erlang(fields):
    assert_agrees(compute("/erlang-a", CALLS | fields), CALLS | fields, measures=9)


@pytest.mark.parametrize("order", ["mpw", "fcfs"])
def test_mpw(order):
    body = CALLS | {"servers": 12}
    assert_agrees(compute("/mpw", body)[order], body | {"discipline": order}, measures=5)


@pytest.mark.parametrize("rate", [0.8, 1, 1.5])
def test_lateness(rate):
    body = {"arrival_rate": rate, "mean_service_time": 1, "capacity": 10, "lead_time": 5}
    body["penalty_rate"] = 2
    assert_agrees(compute("/lateness", body), body, measures=9)
