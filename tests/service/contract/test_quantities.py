import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.contract.quantities import LARGEST, parse_duration, parse_rate, parse_share


@pytest.mark.parametrize(
    ("parse", "written", "value"),
    [
        (parse_duration, 180, 180),
        (parse_duration, "180", 180),
        (parse_duration, "20s", 20),
        (parse_duration, " 5 Min ", 300),
        (parse_duration, "1.1h", 3960),
        (parse_duration, "2d", 172_800),
        (parse_duration, "250ms", 0.25),
        (parse_duration, "1h 30m", 5400),
        (parse_duration, "00:05:07", 307),
        (parse_duration, "PT5M", 300),
        (parse_duration, "P1DT1H0.5S", 90_000.5),
        (parse_rate, 0.5, 0.5),
        (parse_rate, "200/h", 200 / 3600),
        (parse_rate, "100 / 30m", 100 / 1800),
        (parse_rate, "0/h", 0),
        (parse_share, 0.8, 0.8),
        (parse_share, "80%", 0.8),
        (parse_share, "99.9 %", 0.999),
        (parse_share, 1, 1),
    ],
)
def test_reads_what_people_write(parse, written, value):
    assert parse(written) == value


@pytest.mark.parametrize(
    ("parse", "written", "advice"),
    [
        (parse_duration, -1, "negative"),
        (parse_duration, "-5m", "negative"),
        (parse_duration, math.nan, "finite"),
        (parse_duration, math.inf, "finite"),
        (parse_duration, True, "a duration"),
        (parse_duration, 10**400, "1e\\+15"),
        (parse_duration, "5 parsecs", '"5m"'),
        (parse_duration, "200/h", "a duration"),
        (parse_duration, "P5M", "a duration"),
        (parse_duration, "1,5h", "a duration"),
        (parse_duration, "1 30m", "a duration"),
        (parse_duration, "", "a duration"),
        (parse_duration, "00:30", "all three parts"),
        (parse_duration, "1e-99s", "1e-15"),
        (parse_rate, "5m", '"100/30m"'),
        (parse_rate, "100/0m", "a rate"),
        (parse_rate, "100/30", "a rate"),
        (parse_share, 80, 'Write 0.8 or "80%"'),
        (parse_share, "120%", "over 100%"),
        (parse_share, "%", "a share"),
    ],
)
def test_refuses_with_the_fix(parse, written, advice):
    with pytest.raises(ValueError, match=advice):
        parse(written)


near_misses = st.lists(
    st.sampled_from([*"0159.:/% -+ePTDHMSsmhd٣\n", "e999", "e-999", "nan", "inf", "00", "min"]),
    max_size=9,
).map("".join)


@settings(max_examples=1500)
@given(near_misses | st.text() | st.floats() | st.integers() | st.lists(st.none(), max_size=1))
def test_any_value_is_a_quantity_in_range_or_a_refusal(written):
    for parse, most in ((parse_duration, LARGEST), (parse_rate, LARGEST), (parse_share, 1)):
        with suppress(ValueError):
            assert 0 <= parse(written) <= most


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59))
def test_every_notation_gives_the_same_seconds(h, m, s):
    forms = [f"{h}:{m:02}:{s:02}", f"PT{h}H{m}M{s}S", f"{h}h{m}m{s}s"]
    assert {parse_duration(form) for form in forms} == {3600 * h + 60 * m + s}
