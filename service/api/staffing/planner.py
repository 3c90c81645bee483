"""The methods that find a plan: which of them a request runs, what they cost, what they give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Literal

from models.arrays import Floats
from models.control import Control
from models.errors import InputError
from models.simulation.day import default_replications
from models.time_varying import exact, isa
from models.time_varying.classical import (
    ClassicalMethod,
    classical_plan,
    seconds_for_classical_plan,
    square_root_plan,
)
from models.time_varying.offered_load import offered_load, steady_load
from service.api.staffing.engines import (
    Measured,
    Sampling,
    cost,
    is_exact,
    measure,
    measured_exactly,
    sampling_of,
    seconds_to_measure,
)
from service.api.staffing.refusals import check_goal
from service.api.staffing.requests import PlanRequest
from service.api.staffing.translation import day_of, goal_of
from service.contract.query import Cost

Method = Literal["exact", "isa"] | ClassicalMethod


@dataclass(frozen=True, slots=True)
class FoundPlan:
    method: Method
    measured: Measured
    iterations: int | None = None
    converged: bool | None = None


class Planner:
    """One request for a plan."""

    def __init__(self, request: PlanRequest) -> None:
        self.request = request
        self.day = day_of(request)
        self.goal = replace(
            goal_of(request, self.day),
            min_servers=request.min_servers,
            max_servers=request.max_servers,
        )

    @cached_property
    def loads(self) -> Floats:
        return offered_load(self.day)

    @cached_property
    def method(self) -> Method:
        """The method whose plan is the answer."""
        return self._best if self.request.method in ("auto", "exact") else self.request.method

    @cached_property
    def methods(self) -> list[Method]:
        """Every method that runs, in the order of a comparison."""
        if not self.request.compare:
            return [self.method]
        best: list[Method] = [self._best, "isa"] if self.method == "isa" else [self._best]
        rivals: list[Method] = ["square-root", "sipp", "psa", "lagged-psa"]
        # Without abandonment, Erlang C is SIPP.
        abandons = any(kind.patience for kind in self.day.classes)
        if self.method == "erlang-c" or (abandons and not self._limits_abandonment):
            rivals.append("erlang-c")
        return [*dict.fromkeys(best), *rivals]

    def cost(self) -> Cost:
        """Raises every refusal that can be known without the work."""
        if not self.request.has_target and (self.request.beta is None or self.request.compare):
            raise InputError("target", 'A plan needs one, such as {"min_service_level": "80%"}.')
        if self.request.beta is not None and self.request.method != "square-root":
            raise InputError("beta", 'This needs the method "square-root". Set that, or omit this.')
        if self.request.method == "erlang-c" and self._limits_abandonment:
            raise InputError("method", 'Erlang C knows nothing of abandonment. Use "sipp".')
        check_goal(self.day, self.goal)
        seconds = sum(self._seconds(method) for method in self.methods)
        return cost(self.day, seconds, self._sampling(self.method), "isa" in self.methods)

    def plans(self, control: Control) -> dict[Method, FoundPlan]:
        if len(self.methods) == 1:
            return {self.method: self._plan(self.method, control)}
        seconds = [self._seconds(method) for method in self.methods]
        plans, done = {}, 0.0
        for method, needed in zip(self.methods, seconds, strict=True):
            share = needed / sum(seconds)
            plans[method] = self._plan(method, control.part(done, min(done + share, 1.0)))
            done += share
        return plans

    def _plan(self, method: Method, control: Control) -> FoundPlan:
        day, goal, beta = self.day, self.goal, self.request.beta
        if method == "exact":
            found = exact.plan(day, goal, control)
            return FoundPlan(method, measured_exactly(day, found.servers, found))
        sampling = self._sampling(method)
        if method == "isa":
            assert sampling is not None
            run = isa.isa_plan(
                day, goal, sampling.replications, sampling.seed, control.part(0, 0.9)
            )
            measured = measure(day, run.servers, sampling, control.part(0.9, 1))
            return FoundPlan(method, measured, run.iterations, run.converged)
        if method == "square-root" and beta is not None:
            servers = square_root_plan(day, goal, self.loads.sum(axis=0), beta)
        else:
            servers = classical_plan(day, goal, method, control.part(0, 0.2))
        return FoundPlan(method, measure(day, servers, sampling, control.part(0.2, 1)))

    def _seconds(self, method: Method) -> float:
        if method == "exact":
            return self._seconds_to_plan_exactly
        sampling = self._sampling(method)
        seconds = self._seconds_to_measure(sampling)
        if method == "isa":
            assert sampling is not None
            return seconds + isa.seconds_for_isa(self.day, self.goal, sampling.replications)
        return seconds + seconds_for_classical_plan(self.day, self.goal)

    def _sampling(self, method: Method) -> Sampling | None:
        if method == "exact" or (method != "isa" and self._measures_exactly):
            return None
        return sampling_of(self.request, default_replications(self.day))

    @cached_property
    def _best(self) -> Method:
        insist = self.request.method == "exact"
        possible = is_exact(self.day, lambda: self._seconds_to_plan_exactly, insist=insist)
        return "exact" if possible else "isa"

    @cached_property
    def _seconds_to_plan_exactly(self) -> float:
        return exact.seconds_to_plan(self.day, self.goal)

    @cached_property
    def _measures_exactly(self) -> bool:
        return is_exact(self.day, lambda: self._seconds_to_measure(None), insist=False)

    @cached_property
    def _seconds_to_measure(self) -> Callable[[Sampling | None], float]:
        return cache(partial(seconds_to_measure, self.day, self._rough_plan))

    @cached_property
    def _rough_plan(self) -> Floats:
        """Enough like the plan to tell what measuring it will cost."""
        beta, loads = self.request.beta, steady_load(self.day).sum(axis=0)
        if beta is None:
            targets = (self.goal.target, *self.goal.class_targets)
            beta, loads = 0.5, loads / min(target.max_occupancy or 1.0 for target in targets)
        return square_root_plan(self.day, self.goal, loads, beta)

    @property
    def _limits_abandonment(self) -> bool:
        targets = (self.goal.target, *self.goal.class_targets)
        return any(target.max_abandon_probability is not None for target in targets)
