"""A query as a route."""

from collections.abc import Callable, Coroutine
from functools import partial
from inspect import cleandoc
from typing import Annotated, Any

from fastapi import APIRouter, Body
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response

from models.control import UNWATCHED
from service.contract.query import AnyQuery
from service.http.bodies import MAX_JSON_BYTES, parse_json, read_body
from service.http.negotiation import exported, preferred_wait


async def _respond(query: AnyQuery, http: Request) -> Response:
    request, cost = query.accept(parse_json(await read_body(http, MAX_JSON_BYTES)))
    if cost.is_inline:
        answer = query.compute(request, UNWATCHED).model_dump_json().encode()
    else:
        answer = await http.app.state.dispatcher.answer(query, request, cost, preferred_wait(http))
        if isinstance(answer, Response):
            return answer
    return await exported(query, answer, http) or Response(answer, media_type="application/json")


def add_query(router: APIRouter, query: AnyQuery) -> None:
    """FastAPI documents the route from a signature; the query itself validates and answers."""

    class QueryRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            return partial(_respond, query)

    def signature(body: Any) -> None:
        """Read by FastAPI, and never called."""

    examples: Any = {title: {"summary": title, "value": v} for title, v in query.examples.items()}
    signature.__annotations__["body"] = Annotated[query.request, Body(openapi_examples=examples)]
    router.add_api_route(
        query.path,
        signature,
        methods=["POST"],
        response_model=query.answer,
        operation_id=query.path.strip("/").replace("/", "_").replace("-", "_"),
        summary=query.summary,
        description=cleandoc(query.compute.__doc__ or ""),
        tags=[query.tag],
        route_class_override=QueryRoute,
    )
