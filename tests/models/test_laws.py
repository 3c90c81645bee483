import numpy as np
import pytest
from scipy import integrate

from models import laws

LAWS = [
    laws.Exponential(3.0),
    laws.Deterministic(3.0),
    laws.Lognormal(3.0, 0.8),
    laws.Gamma(3.0, 0.5),
    laws.Gamma(3.0, 1.5),
    laws.Uniform(3.0),
    laws.Uniform(3.0, 0.2),
    laws.Discrete.of([9, 2, 3, 2]),
    laws.Discrete.of([2, 4, 5, 7], [0.4, 0.4, 0.2, 0.0]),
]


def integral(law, end, weight=lambda time: 1):
    def term(time):
        return weight(time) * law.survival(np.array([time]))[0]

    points = [time for time in (*law.kinks, 1, 10, 100) if time < end]
    return integrate.quad(term, 0, end, points=points or None, limit=200)[0]


@pytest.mark.parametrize("law", LAWS + [law.with_mean(5.0) for law in LAWS], ids=repr)
def test_a_law_agrees_with_the_integrals_of_its_survival_function(law):
    times = np.array([0.0, 0.5, 2.5, 4.0, 30.0])
    assert law.survival(times) + law.cdf(times) == pytest.approx(1)
    assert law.limited_mean(times) == pytest.approx([integral(law, time) for time in times])
    assert integral(law, 2000) == pytest.approx(law.mean)
    second_moment = integral(law, 2000, lambda time: 2 * time)
    assert second_moment == pytest.approx(law.mean**2 * (1 + law.variation**2))
