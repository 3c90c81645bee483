"""How a request describes the law of a service time, a patience or the gap between arrivals."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models import laws
from models.errors import InputError
from service.contract.quantities import Duration, Share
from service.contract.schema import Input

MAX_TABLE = 10_000
MIN_CV, MAX_CV = 0.001, 10.0


class Distribution(Input):
    """The shape of a law. Its mean comes from a field of its own, unless it is `discrete`."""

    type: Literal["exponential", "deterministic", "lognormal", "gamma", "uniform", "discrete"] = (
        "exponential"
    )
    cv: Annotated[float, Field(ge=0, le=MAX_CV)] | None = None
    """SD over mean. By default 1 for `lognormal` and `gamma`, and for `uniform` its largest,
    0.577, which runs from 0 to twice the mean."""
    values: (
        Annotated[list[Duration], Field(min_length=1, max_length=MAX_TABLE, fail_fast=True)] | None
    ) = None
    """For `discrete`: a table of times, or observed samples."""
    probabilities: Annotated[list[Share], Field(max_length=MAX_TABLE, fail_fast=True)] | None = None
    """For `discrete`: one for each value, adding up to 1. By default all are equal."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.type == "discrete":
            self._check_table()
        elif self.values is not None or self.probabilities is not None:
            raise InputError("type", 'A table of values needs the type "discrete".')
        elif self.cv is not None:
            self._check_cv(self.cv)
        return self

    def _check_cv(self, cv: float) -> None:
        fixed = {"exponential": 1, "deterministic": 0}.get(self.type)
        if fixed is not None and cv != fixed:
            raise InputError(
                "cv",
                f'The {self.type} law has a cv of {fixed}. Use "lognormal" or "gamma" for another.',
            )
        if fixed is None and cv < MIN_CV:
            raise InputError("cv", f'Must be at least {MIN_CV}. For less, use "deterministic".')
        if self.type == "uniform" and cv > round(laws.MAX_UNIFORM_CV, 4):
            raise InputError(
                "cv", 'Above 0.577 a uniform time could be negative. Use "lognormal" or "gamma".'
            )

    def _check_table(self) -> None:
        if self.cv is not None:
            raise InputError("cv", "A discrete law has the cv of its values. Leave this out.")
        if self.values is None:
            raise InputError("values", "A discrete law needs a list of times.")
        weights = self.probabilities
        if weights is not None and len(weights) != len(self.values):
            raise InputError(
                "probabilities", f"Give one for each of the {len(self.values)} values."
            )
        if weights is not None and not math.isclose(sum(weights), 1, abs_tol=1e-6):
            raise InputError("probabilities", f"Must add up to 1, not {sum(weights):.7g}.")
        if not any(value and (not weights or weights[i]) for i, value in enumerate(self.values)):
            raise InputError("values", "At least one time that can occur must be above 0.")

    def with_mean(self, mean: float) -> laws.Law:
        """This shape, scaled to a mean."""
        match self.type:
            case "exponential":
                return laws.Exponential(mean)
            case "deterministic":
                return laws.Deterministic(mean)
            case "lognormal":
                return laws.Lognormal(mean, self.cv or 1.0)
            case "gamma":
                return laws.Gamma(mean, self.cv or 1.0)
            case "uniform":
                return laws.Uniform(mean, min(self.cv or 1.0, laws.MAX_UNIFORM_CV))
            case "discrete":
                return laws.Discrete.of(self.values or [], self.probabilities).with_mean(mean)


def optional_law(
    distribution: Distribution | None, mean: float | None, mean_field: str
) -> laws.Law | None:
    """The law that a mean and its distribution describe, or None if neither is given."""
    if distribution is None:
        return None if mean is None else laws.Exponential(mean)
    if distribution.values is None:
        if mean is None:
            raise InputError(mean_field, f"The {distribution.type} law needs this as its mean.")
        return distribution.with_mean(mean)
    table = laws.Discrete.of(distribution.values, distribution.probabilities)
    if mean is not None and not math.isclose(mean, table.mean, rel_tol=1e-3):
        raise InputError(
            mean_field,
            f"The discrete law has its own mean, {table.mean:.6g}. Leave this out, or match it.",
        )
    return table


def required_law(
    distribution: Distribution | None, mean: float | None, mean_field: str
) -> laws.Law:
    """The law that a mean and its distribution describe."""
    law = optional_law(distribution, mean, mean_field)
    if law is None:
        raise InputError(mean_field, "This field is required.")
    return law
