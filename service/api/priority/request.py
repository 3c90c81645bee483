"""How a request describes a system with priorities."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

from models.stationary.priority.methods import Wanted
from models.stationary.priority.simulated import Simulation
from models.stationary.priority.system import CallClass, Priorities
from service.api.simulate.request import MAX_CLASSES, SimulationEffort
from service.contract import assumptions
from service.contract.laws import MAX_CV, MIN_CV
from service.contract.quantities import Duration, PositiveDuration, Rate
from service.contract.schema import Input, Name

SOME_CLASSES = Field(min_length=1, max_length=MAX_CLASSES)
_DOMAIN = assumptions.TWO_MOMENTS | assumptions.EXPONENTIAL_PATIENCE | assumptions.UNLIMITED_ROOM


def _is_a_cv(cv: float) -> float:
    if 0 < cv < MIN_CV:
        raise ValueError(f"Must be 0, for a constant time, or at least {MIN_CV}.")
    return cv


_Cv = Annotated[float, Field(ge=0, le=MAX_CV), AfterValidator(_is_a_cv)]


class PriorityClass(Input):
    """One class of calls. Within it, the first to come is the first served."""

    name: Name | None = None
    arrival_rate: Rate
    mean_service_time: PositiveDuration
    mean_patience: PositiveDuration | None = None
    """Exponential. Without it, nobody in this class abandons."""
    target_wait: Duration | None = None
    """By default, the request's."""

    _domain = assumptions.refuses(_DOMAIN)


class PriorityRules(SimulationEffort):
    """The fields that both priority requests have, beside their classes."""

    preemptive: bool = False
    """Whether an arrival displaces the latest call of the lowest class in service."""
    target_wait: Duration | None = None
    """The threshold of the service level, for classes that have none of their own."""
    arrival_cv: _Cv = 1.0
    """SD over mean of the time between arrivals, all classes together. Poisson arrivals have 1."""
    service_cv: _Cv = 1.0
    """SD over mean of each class's service time. Exponential service has 1."""
    method: Wanted = "auto"
    """`auto` is exact where it can be, approximates GI/G/n by `class-factor`, and otherwise
    simulates, as a job. `exact` refuses where it cannot be."""
    include_asymptotics: bool = False
    """Put the many-server limit of each class's mean wait beside its exact value."""

    _domain = assumptions.refuses(
        _DOMAIN
        | dict.fromkeys(
            ("arrival_rate", "mean_service_time", "mean_patience"), "Give this in each class."
        )
        | dict.fromkeys(
            ("service_level_definition", "short_abandon_time"),
            "The service level here is always answered_of_offered. /simulate takes the others.",
        )
    )

    def system_of(self, servers: int, classes: Sequence[PriorityClass]) -> Priorities:
        calls = tuple(
            CallClass(
                each.arrival_rate,
                each.mean_service_time,
                each.mean_patience,
                self.target_wait if each.target_wait is None else each.target_wait,
            )
            for each in classes
        )
        return Priorities(servers, calls, self.preemptive, self.arrival_cv, self.service_cv)

    @property
    def simulation(self) -> Simulation:
        return Simulation(self.simulated_arrivals, self.warm_up, self.replications, self.seed or 0)
