import numpy as np
import pytest

from models.day import CallClass, Day
from models.laws import Deterministic, Discrete, Exponential, Gamma, Lognormal, Uniform
from models.time_varying.offered_load import offered_load

LAWS = [
    Exponential(1.0),
    Deterministic(1.0),
    Lognormal(1.0, 1.5),
    Gamma(1.0, 0.5),
    Gamma(1.0, 2.0),
    Uniform(1.0, 0.4),
    Discrete.of([0.0, 1.0, 7.0], [0.1, 0.7, 0.2]).with_mean(1.0),
]
ARRIVALS = np.array([20.0, 60, 0, 40, 10, 70, 0])
PACES = {"level": np.full(7, 300.0), "varying": np.array([200.0, 420, 300, 900, 120, 260, 500])}


def load_of(law, arrivals, paces, interval=400.0, initial_state=0):
    kind = CallClass(np.asarray(arrivals, float), np.asarray(paces, float), law)
    return offered_load(Day(interval, (kind,), initial_state=initial_state))[0]


@pytest.mark.parametrize("paces", PACES.values(), ids=PACES)
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_matches_the_defining_integral(law, paces):
    steps = 100
    work = np.repeat(400.0 / paces / steps, steps)
    begins = np.cumsum(work) - work
    ages = (begins + work / 2)[:, None] - begins
    served = law.limited_mean(np.maximum(ages, 0)) - law.limited_mean(np.maximum(ages - work, 0))
    busy = served @ (np.repeat(ARRIVALS / steps, steps) / work)
    expected = busy.reshape(-1, steps).mean(axis=1)
    assert load_of(law, ARRIVALS, paces) == pytest.approx(expected, rel=2e-4, abs=1e-4)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_steady_start_keeps_a_level_load_whatever_the_law(law):
    paces = PACES["varying"]
    load = load_of(law, 12 * 400 / paces, paces, initial_state="steady")
    assert load == pytest.approx(np.full(7, 12.0), rel=1e-9)


def test_calls_in_hand_drain_away():
    load = load_of(Exponential(1.0), [0, 0], [400, 400], initial_state=50)
    assert load == pytest.approx(50 * -np.diff(np.exp([0, -1, -2])))


@pytest.mark.parametrize("interval", [1e-15, 1e-3, 400.0, 1e15])
@pytest.mark.parametrize("paces", PACES.values(), ids=PACES)
def test_the_general_method_agrees_with_the_recursion_on_any_scale(paces, interval):
    general = load_of(Gamma(1.0, 1.0), ARRIVALS, paces, interval, 5)
    memoryless = load_of(Exponential(1.0), ARRIVALS, paces, interval, 5)
    assert general == pytest.approx(memoryless, rel=1e-8, abs=1e-12)
