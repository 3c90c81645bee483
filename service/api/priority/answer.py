"""The answer of /priority, which /priority/staffing holds too."""

from collections.abc import Iterator, Sequence
from typing import Any

from models.stationary.priority import approximate, asymptotics
from models.stationary.priority.methods import Outcome, why_not_exact
from service.api.priority.request import PriorityClass, PriorityRules
from service.api.simulate.request import SimulationEffort
from service.contract.approximation import ApproximateValue
from service.contract.assumptions import unused_field
from service.contract.schema import Answer, Notice, Output


class PriorityMeasures(Output):
    """Measures of calls. Wait is all time in queue, spells after being displaced included."""

    wait_probability: float | None
    """The chance of not starting on arrival."""
    abandon_probability: float | None
    service_level: float | None
    """The share of arrivals who are served to the end, with a wait within `target_wait`."""
    mean_wait: float | None
    """Of all calls, served or not."""
    sd_wait: float | None
    mean_wait_served: float | None
    """The average speed of answer (ASA)."""
    mean_sojourn_time: float | None
    """Time in the system of all calls, served or not."""
    sd_sojourn_time: float | None
    mean_queue_length: float | None


class PriorityPoolMeasures(PriorityMeasures):
    """Measures of all calls together, and of the servers."""

    occupancy: float | None


class PriorityAsymptotics(Output):
    """The limit of a class's mean wait as the servers grow, at this system's size."""

    mean_wait: ApproximateValue
    order: str
    """How the wait falls with the number of servers n; s is the load per server of this class
    and those above it."""


class PriorityClassAnswer(PriorityMeasures):
    """What one class meets with."""

    name: str | None
    target_wait: float | None
    offered_load: float
    """In erlangs."""
    half_widths: PriorityMeasures | None
    """If simulated: of each measure's 95% confidence interval."""
    asymptotics: PriorityAsymptotics | None


class PriorityOverall(PriorityPoolMeasures):
    """A call taken at random. Its service level is judged by its own class's `target_wait`."""

    offered_load: float
    half_widths: PriorityPoolMeasures | None


class PriorityAnswer(Answer):
    """The measures of each class, highest first, and of all calls together."""

    classes: list[PriorityClassAnswer]
    overall: PriorityOverall
    seed: int | None = None
    """This and the rest are as `/simulate` gives them, and null if nothing was simulated."""
    replications: int | None = None
    simulated_arrivals: int | None = None
    warm_up: float | None = None


def _method_warnings(rules: PriorityRules, outcome: Outcome) -> Iterator[tuple[str, str]]:
    system, method = outcome.system, outcome.method
    if method == "simulation":
        if rules.method == "auto":
            laws = "" if system.is_markovian else ", with gamma laws for the CVs"
            yield "simulated", f"No formula fits, as {why_not_exact(system)}. Simulated{laws}."
        yield from outcome.doubts
        return
    if outcome.is_exact:
        return
    if method == "pollaczek-khinchine":
        yield (
            "approximation",
            "Means and wait probabilities are exact for any service law with this CV. SDs and "
            "service levels take it to be gamma; /simulate takes other laws.",
        )
        return
    yield (
        "approximation",
        f"The {method} method uses two moments, and can be off by tens of percent. Confirm what "
        'matters with method "simulation", or with /simulate.',
    )
    if rules.method == "class-factor" and method != rules.method:
        yield "method_replaced", "class-factor gives a negative wait here, so whitt answered."
    if reasons := approximate.untested(system, outcome.rows[-1].wait_probability or 0.0):
        yield (
            "outside_tested_range",
            f"The method may be off several times over here, as {'; '.join(reasons)}.",
        )


def _gaps(outcome: Outcome, lacks_a_limit: bool) -> Iterator[tuple[str, str]]:
    """Why something that was asked for is null."""
    if outcome.method != "simulation":
        for index, calls in enumerate(outcome.system.classes):
            if calls.target_wait is not None and outcome.rows[index].service_level is None:
                yield (
                    "service_level_unresolved",
                    f"The wait of classes[{index}] jumps too near its target_wait for the formula "
                    "to resolve. /simulate can measure its service level.",
                )
    if lacks_a_limit:
        yield (
            "no_asymptotics",
            "The limits need exponential laws with one service time and one patience, calls in "
            "the class, and classes above the lowest that together load the servers below 100%.",
        )


def _unused(rules: PriorityRules, outcome: Outcome) -> Iterator[Notice]:
    if outcome.method != "simulation":
        for name in SimulationEffort.model_fields:
            if getattr(rules, name) is not None:
                yield unused_field(name, "nothing was simulated")
    if rules.preemptive and len(outcome.system.classes) == 1:
        yield unused_field("preemptive", "there is only one class")


def _asymptotics(outcome: Outcome, index: int) -> PriorityAsymptotics | None:
    if outcome.method != "birth-death" or not (found := asymptotics.limit(outcome.system, index)):
        return None
    wait, order = found
    exact = outcome.rows[index].mean_wait
    return PriorityAsymptotics(mean_wait=ApproximateValue.of(wait, exact), order=order)


def describe(
    rules: PriorityRules, classes: Sequence[PriorityClass], outcome: Outcome
) -> PriorityAnswer:
    system = outcome.system
    limits = [
        _asymptotics(outcome, index) if rules.include_asymptotics else None
        for index in range(len(classes))
    ]

    def row(index: int) -> dict[str, Any]:
        half_widths = outcome.half_widths[index] if outcome.half_widths else None
        return outcome.rows[index].by_name | {"half_widths": half_widths}

    lacks_a_limit = rules.include_asymptotics and None in limits
    notes = [*_method_warnings(rules, outcome), *_gaps(outcome, lacks_a_limit)]
    return PriorityAnswer(
        method=outcome.method,
        exact=outcome.is_exact,
        warnings=[
            *(Notice(code=code, message=message) for code, message in notes),
            *_unused(rules, outcome),
        ],
        classes=[
            PriorityClassAnswer(
                **row(index),
                name=classes[index].name,
                target_wait=calls.target_wait,
                offered_load=calls.offered_load,
                asymptotics=limits[index],
            )
            for index, calls in enumerate(system.classes)
        ],
        overall=PriorityOverall(**row(-1), offered_load=system.offered_load),
        **(outcome.effort._asdict() if outcome.effort else {}),
    )
