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


async def _refuse_route(request: Request, error: Any) -> Response:
    if error.status_code == 404:
        detail = "There is no such route. /docs lists them."
        return problem_response(problems.problem(404, "not_found", detail))
    if error.status_code == 405:
        # Starlette names only the methods of the first route that has the path.
        path = getattr(request.scope.get("route"), "path", "")
        allowed = ", ".join(request.app.openapi()["paths"].get(path, ["get"])).upper()
        refusal = problems.problem(405, "method_not_allowed", f"This route takes {allowed}.")
        return problem_response(refusal, {"Allow": allowed})
    return problem_response(problems.problem(error.status_code, "bad_request", str(error.detail)))


def handle_errors(app: FastAPI) -> None:
    for refusal in problems.REFUSALS:
        app.add_exception_handler(refusal, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse_parameters)
    app.add_exception_handler(HTTPException, _refuse_route)
