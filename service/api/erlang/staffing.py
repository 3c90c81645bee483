"""/erlang-a/staffing: the fewest servers for a target."""

import math
from dataclasses import replace

from models.control import Control
from models.stationary import erlang, erlang_staffing
from models.target import scheduled_servers
from service.api.erlang.system import (
    ErlangPerformance,
    ErlangSystem,
    describe,
)
from service.contract.assumptions import nobody_abandons
from service.contract.quantities import Shrinkage
from service.contract.query import Cost, Query
from service.contract.schema import Answer, Notice
from service.contract.target import Target, loss_warnings

# Evaluations that a search takes, the fractional servers included.
_STEPS = 20


class ErlangStaffingRequest(ErlangSystem):
    """A system and its target."""

    target: Target
    """`max_blocking_probability` without `lines` sizes trunks: as many lines as servers."""
    shrinkage: Shrinkage = 0.0
    """The share of paid time in which an agent takes no calls."""


class ErlangStaffing(Answer):
    """The fewest servers that meet a target."""

    servers: int
    fractional_servers: float | None
    """Where the target is just met. Null with `lines`, below 1, or if no limit binds."""
    scheduled_servers: int
    """The ceiling of servers / (1 - shrinkage)."""
    fractional_scheduled_servers: float | None
    binding_target: str | None
    """The limit that calls for the last server. Null if any working system meets the target."""
    performance: ErlangPerformance
    """The answer of /erlang-a at `servers`."""


def _estimate(request: ErlangStaffingRequest) -> Cost:
    queue, rule = request.queue(), request.rule()
    target = request.target.for_model(request.target_wait)
    erlang_staffing.check_target(queue, target, rule)
    if erlang_staffing.sizes_trunks(queue, target):
        queue = replace(queue, patience=None)
    steps = _STEPS + request.quantile_steps() + erlang_staffing.levels_to_scan(queue, target, rule)
    # A search stays near the load, as a rule.
    servers = min(queue.offered_load, (queue.lines or math.inf) / 2)
    seconds = steps * request.seconds_per_evaluation(queue, servers)
    return Cost(seconds, field="lines", advice="Give fewer lines, or leave them out.")


def _warnings(
    request: ErlangStaffingRequest, queue: erlang.Queue, plan: erlang_staffing.Staffing
) -> list[Notice]:
    result = plan.performance
    notices = loss_warnings(result.abandon_probability + result.blocking_probability)
    limits_abandonment = request.target.max_abandon_probability is not None
    if limits_abandonment and queue.patience is None and queue.lines is None:
        notices.append(nobody_abandons("target.max_abandon_probability"))
    if not plan.is_proven_fewest:
        message = (
            "With these lines more servers can break the target, and there were too many levels "
            "to try each. These servers meet it and one fewer does not, but a lower level might."
        )
        notices.append(Notice(code="search_not_exhaustive", message=message))
    return notices


def _compute(request: ErlangStaffingRequest, control: Control) -> ErlangStaffing:
    """The fewest servers that meet every limit in `target`, and the agents to schedule for them.

    When callers abandon, this can be fewer servers than erlangs. A blocked call counts as one
    that waited and abandoned, so a target is never met by turning callers away.
    """
    queue = request.queue()
    plan = erlang_staffing.staff(
        queue, request.target.for_model(request.target_wait), request.rule(), control
    )
    if plan.lines != queue.lines:
        queue = replace(queue, lines=plan.lines)
    performance = describe(request, queue, plan.servers, plan.performance.measures)
    fractional = plan.fractional_servers
    return ErlangStaffing(
        method=performance.method,
        exact=True,
        warnings=performance.warnings + _warnings(request, queue, plan),
        servers=plan.servers,
        fractional_servers=fractional,
        scheduled_servers=scheduled_servers(plan.servers, request.shrinkage),
        fractional_scheduled_servers=fractional and fractional / (1 - request.shrinkage),
        binding_target=plan.binding_target,
        performance=performance,
    )


_CALLS = {"arrival_rate": "100/30m", "mean_service_time": "3m"}

QUERY = Query(
    path="/erlang-a/staffing",
    summary="The fewest servers for a target",
    tag="Steady state",
    request=ErlangStaffingRequest,
    answer=ErlangStaffing,
    compute=_compute,
    estimate=_estimate,
    examples={
        "80% within 20 seconds": {
            **_CALLS,
            "target_wait": "20s",
            "target": {"min_service_level": "80%"},
            "shrinkage": "30%",
        },
        "Callers abandon, and several limits hold": {
            **_CALLS,
            "mean_patience": "2m",
            "target": {"max_abandon_probability": "3%", "max_occupancy": "85%"},
        },
        "Trunks": {**_CALLS, "target": {"max_blocking_probability": "1%"}},
    },
)
