"""Every failure leaves as a problem document."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from models.errors import InputError
from service.contract import problems
from service.contract.problems import Problem, ProblemError
from service.contract.validation import field_error


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, problems.MEDIA_TYPE)


def refusal_response(error: InputError | ProblemError) -> Response:
    headers = error.headers if isinstance(error, ProblemError) else None
    return problem_response(problems.problem_of(error), headers)


async def _refuse(_request: Request, error: Any) -> Response:
    return refusal_response(error)


async def _refuse_parameters(_request: Request, error: Any) -> Response:
    # The first part of each place is "query", "path" or "header".
    errors = [field_error(detail | {"loc": detail["loc"][1:]}) for detail in error.errors()]
    return problem_response(problems.invalid(errors))


async def _refuse_route(_request: Request, error: Any) -> Response:
    allowed = (error.headers or {}).get("Allow")
    code, detail = {
        404: ("not_found", "There is no such route. /docs lists them."),
        405: ("method_not_allowed", f"This route takes {allowed or 'another method'}."),
    }.get(error.status_code, ("bad_request", str(error.detail)))
    return problem_response(problems.problem(error.status_code, code, detail), error.headers)


def handle_errors(app: FastAPI) -> None:
    for refusal in problems.REFUSALS:
        app.add_exception_handler(refusal, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse_parameters)
    app.add_exception_handler(HTTPException, _refuse_route)
