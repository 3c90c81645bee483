"""POST /priority."""

from typing import Annotated

from models.control import Control
from models.stationary.priority import methods
from models.stationary.priority.system import Priorities
from service.api.priority.answer import PriorityAnswer, describe
from service.api.priority.request import SOME_CLASSES, PriorityClass, PriorityRules
from service.contract.quantities import ServerCount
from service.contract.query import Cost, Query


class PriorityRequest(PriorityRules):
    """Servers, and the classes that share them."""

    servers: ServerCount
    classes: Annotated[list[PriorityClass], SOME_CLASSES]
    """Highest priority first."""

    @property
    def system(self) -> Priorities:
        return self.system_of(self.servers, self.classes)


def compute(request: PriorityRequest, control: Control) -> PriorityAnswer:
    """Each class's chance of waiting and of abandoning, its service level, and the mean and SD of
    its wait and of its time in the system.

    Exact with one service time and one patience for all classes, or with one server and no
    abandonment. With `arrival_cv` or `service_cv` it approximates GI/G/n. Anything else is
    simulated, as a job.
    """
    system = request.system
    method = methods.choose(system, request.method)
    if method == "simulation":
        return describe(request, request.classes, request.simulation.run(system, control))
    return describe(request, request.classes, methods.solve(system, method, control))


def cost_of(rules: PriorityRules, system: Priorities, times: float = 1.0) -> Cost:
    """The cost of measuring a system so many times. Raises its refusals."""
    system.check_stable()
    method = methods.choose(system, rules.method)
    if method == "simulation":
        seconds = times * rules.simulation.plan(system).seconds
        advice = "Ask for fewer simulated_arrivals or a shorter warm_up."
        return Cost(seconds, always_a_job=True, field="simulated_arrivals", advice=advice)
    methods.check(system, method)
    advice = "The queues are very long: check the units of mean_patience, or leave out target_wait."
    return Cost(times * methods.seconds(system, method), field="classes", advice=advice)


def estimate(request: PriorityRequest) -> Cost:
    return cost_of(request, request.system)


SALES = {"name": "sales", "arrival_rate": "40/30m", "mean_service_time": "3m"}
SUPPORT = {"name": "support", "arrival_rate": "70/30m", "mean_service_time": "3m"}
_CENTRE = {"servers": 13, "target_wait": "20s"}
_IMPATIENT = _CENTRE | {"classes": [calls | {"mean_patience": "4m"} for calls in (SALES, SUPPORT)]}

QUERY = Query(
    path="/priority",
    summary="Waits and service levels of classes with priorities",
    tag="Steady state",
    request=PriorityRequest,
    answer=PriorityAnswer,
    compute=compute,
    estimate=estimate,
    examples={
        "Two classes whose callers abandon": _IMPATIENT,
        "Steadier handle times": _CENTRE | {"service_cv": 0.6, "classes": [SALES, SUPPORT]},
        "Unequal patience, by simulation": _CENTRE
        | {"classes": [SALES | {"mean_patience": "1m"}, SUPPORT | {"mean_patience": "6m"}]},
    },
    warm_ups=(
        _IMPATIENT | {"preemptive": True},
        _IMPATIENT | {"method": "simulation", "simulated_arrivals": 1000},
    ),
)
