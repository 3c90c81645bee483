"""Runnable requests: for the API docs, and to warm the kernels up."""

from service.contract.query import Json

_MORNING: Json = {
    "interval": "30m",
    "start": "08:00",
    "mean_service_time": "5m",
    "mean_patience": "4m",
    "target_wait": "20s",
}
_CALLS: Json = {"arrivals": [40, 120, 180, 150, 90, 60]}
_ROSTER: Json = {"servers": [8, 22, 32, 28, 18, 12]}
_TARGET: Json = {"target": {"min_service_level": "80%"}}
_LOGNORMAL: Json = {"service_distribution": {"type": "lognormal", "cv": 1.2}}

PLANS = {
    "80% within 20 seconds": _MORNING | _CALLS | _TARGET | {"shrinkage": "30%"},
    "The methods compared": _MORNING | _CALLS | _TARGET | {"compare": True},
    "A replan with a queue waiting": _MORNING
    | _CALLS
    | _TARGET
    | {"start": "12:00", "initial_state": {"in_system": 25}, "staffing_interval": "1h"},
    "Two classes (a job)": _MORNING
    | {
        "classes": [
            {"name": "gold", "arrivals": [10, 30, 40], "target": {"min_service_level": "90%"}},
            {"name": "standard", "arrivals": [30, 90, 140], "target": {"min_service_level": "70%"}},
        ],
        "replications": 2000,
    },
}
EVALUATIONS = {
    "A morning's roster": _MORNING | _CALLS | _ROSTER,
    "Lognormal service, simulated": _MORNING
    | _CALLS
    | _ROSTER
    | _LOGNORMAL
    | {"replications": 2000},
}

_TINY = _MORNING | {"arrivals": [6, 3]}
_TINY_ROSTER: Json = {"servers": [2, 1]}
_SIMULATED: Json = {"method": "simulation", "replications": 2}
PLAN_WARM_UPS = (
    _TINY | _TARGET | {"compare": True},
    _TINY | _TARGET | {"compare": True, "lines": 9, "initial_state": "steady"},
    _TINY | _TARGET | {"method": "isa", "replications": 100},
)
EVALUATION_WARM_UPS = (
    _TINY | _TINY_ROSTER,
    _TINY | _TINY_ROSTER | _SIMULATED,
    _TINY | _TINY_ROSTER | _SIMULATED | {"shift_end": "requeue"},
)
