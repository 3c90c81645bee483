"""Days that the tests of the staffing routes share."""

import json

from tests.support import ROOT

PLAN, EVALUATE = "/staffing/time-varying", "/staffing/evaluate"
EIGHTY = {"target": {"min_service_level": "80%"}}
LOGNORMAL = {"service_distribution": {"type": "lognormal", "cv": 1.5}}
SMALL = {
    "interval": "30m",
    "arrivals": [20, 60, 90, 40, 10, 70, 30],
    "mean_service_time": "5m",
    "mean_patience": "4m",
    "target_wait": "20s",
}
ROSTER = {"servers": [4, 9, 18, 7, 2, 14, 5]}


def example(name):
    return json.loads((ROOT / "examples" / f"{name}.json").read_text())


def without(body, *names):
    return {name: value for name, value in body.items() if name not in names}


def column(answer, name):
    return [interval[name] for interval in answer["intervals"]]


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]
