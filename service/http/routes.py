"""Routes that FastAPI documents, but that read their own JSON.

Our validation knows units and names the fix, and it is the same code for /batch and the
command line. It is also quicker than FastAPI's dependency solver.
"""

from collections.abc import Callable, Coroutine, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Body
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from service.contract.query import Json

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


def add_json_route(
    router: APIRouter,
    path: str,
    handler: Handler,
    *,
    request: type[BaseModel],
    answer: type[BaseModel],
    summary: str,
    description: str,
    tag: str,
    examples: Mapping[str, Json],
) -> None:
    class Route(APIRoute):
        def get_route_handler(self) -> Handler:
            return handler

    def signature(body: Any) -> None:
        """Read by FastAPI, and never called."""

    shown: Any = {title: {"summary": title, "value": body} for title, body in examples.items()}
    signature.__annotations__["body"] = Annotated[request, Body(openapi_examples=shown)]
    router.add_api_route(
        path,
        signature,
        methods=["POST"],
        response_model=answer,
        operation_id=path.strip("/").replace("/", "_").replace("-", "_"),
        summary=summary,
        description=description,
        tags=[tag],
        route_class_override=Route,
    )
