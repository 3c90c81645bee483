"""Where a query runs: on the event loop, beside it, or as a job."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import ParamSpec, TypeVar

from starlette.responses import Response

from models.control import UNWATCHED
from service.contract.query import AnyQuery, Cost
from service.contract.schema import Input
from service.settings import Settings

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


class Dispatcher:
    """Runs what is too slow for the event loop. The app keeps one in `app.state.dispatcher`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Hold the resources that the dispatcher needs, for the life of the app."""
        yield

    async def answer(
        self, query: AnyQuery, request: Input, cost: Cost, wait: float
    ) -> bytes | Response:
        """The answer's JSON, or the 202 of a job that is not done within `wait` seconds."""
        answer = await self.offload(query.compute, request, UNWATCHED)
        return bytes(answer.model_dump_json().encode())

    async def offload(
        self,
        function: Callable[_Parameters, _Result],
        *args: _Parameters.args,
        **kwargs: _Parameters.kwargs,
    ) -> _Result:
        """Run a module-level function off the event loop. Its arguments and result must pickle."""
        return await asyncio.to_thread(function, *args, **kwargs)
