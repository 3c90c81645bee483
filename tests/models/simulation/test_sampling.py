import numpy as np
import pytest
from scipy import stats

from models.laws import Deterministic, Discrete, Exponential, Gamma, Lognormal, Uniform
from models.simulation.sampling import fill, law_table
from models.simulation.streams import bits, new_stream

LAWS = [
    Exponential(3.0),
    Deterministic(3.0),
    Lognormal(3.0, 1.2),
    Gamma(3.0, 0.4),
    Gamma(3.0, 2.0),
    Uniform(3.0, 0.3),
    Discrete.of([1.0, 2.5, 4.0, 30.0], [0.5, 0.05, 0.44, 0.01]),
]


def sample(row, count):
    values = np.empty(count)
    fill(new_stream(1, row), law_table([*LAWS, None]), row, values)
    return values


def test_the_bits_are_those_of_numpys_sfc64():
    stream = new_stream(7, 3)
    expected = np.random.SFC64(np.random.SeedSequence(7, spawn_key=(3,))).random_raw(100)
    assert [bits(stream) for _ in expected] == expected.tolist()


@pytest.mark.parametrize("row", range(len(LAWS)), ids=[repr(law) for law in LAWS])
def test_draws_follow_their_law_far_into_both_tails(row):
    law, count = LAWS[row], 2_000_000
    values = np.sort(sample(row, count))
    tail = np.geomspace(2e-5, 0.01, 8)
    ranks = (count * np.concatenate([tail, np.linspace(0.02, 0.98, 49), 1 - tail])).astype(int)
    times = values[ranks]
    seen, expected = np.searchsorted(values, times, "right"), law.cdf(times)
    assert np.all(np.abs(seen - count * expected) <= 4.5 * stats.binom.std(count, expected) + 1e-6)
    assert values.mean() == pytest.approx(law.mean, rel=4 * law.variation / count**0.5)


def test_no_law_is_a_time_that_never_ends():
    assert np.all(sample(len(LAWS), 3) == np.inf)
