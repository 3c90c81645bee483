"""Errors, as RFC 9457 problem details."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from models.errors import InputError, TooLargeError, UnstableError

MEDIA_TYPE = "application/problem+json"


class FieldError(BaseModel):
    """What is wrong with one field, and how to mend it."""

    field: str = Field(description="A path such as `classes[0].arrival_rate`; empty for the body.")
    message: str


class Problem(BaseModel):
    """Why a request has no answer. Some problems add members of their own."""

    model_config = ConfigDict(extra="allow")

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str = Field(description="A stable name for programs, such as `invalid_input`.")
    errors: list[FieldError] = Field(default_factory=list)


class ProblemError(Exception):
    """Raise this anywhere in the service to refuse a request."""

    def __init__(self, problem: Problem, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(problem, headers)
        self.problem = problem
        self.headers = dict(headers or {})

    def __str__(self) -> str:
        return self.problem.detail


def problem(
    status: int, code: str, detail: str, errors: Sequence[FieldError] = (), **members: Any
) -> Problem:
    title = HTTPStatus(status).phrase
    return Problem(
        title=title, status=status, detail=detail, code=code, errors=list(errors), **members
    )


def invalid(errors: Sequence[FieldError], code: str = "invalid_input", **members: Any) -> Problem:
    """A 422 whose detail reads well without the list."""
    lines = (
        f"{error.field}: {error.message}" if error.field else error.message for error in errors
    )
    return problem(422, code, " ".join(lines), errors, **members)


def internal_error() -> Problem:
    detail = "This is a fault in Holdtime. The log has the cause, under this request's id."
    return problem(500, "internal_error", detail)


def problem_of(error: InputError | ProblemError) -> Problem:
    """What to tell the caller of a refusal."""
    if isinstance(error, ProblemError):
        return error.problem
    errors = [FieldError(field=error.field, message=error.message)]
    if isinstance(error, UnstableError):
        return invalid(
            errors,
            "no_steady_state",
            offered_load=error.offered_load,
            fewest_stable_servers=error.fewest_stable_servers,
        )
    return invalid(errors, "too_large" if isinstance(error, TooLargeError) else "invalid_input")


# The errors that are the caller's to mend. Any other is our fault, and a 500.
REFUSALS = (InputError, ProblemError)
