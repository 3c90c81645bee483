"""Middleware that gives each request an id, a log line and a place in the metrics."""

import asyncio
import random
import re
from functools import cache
from http import HTTPMethod
from time import perf_counter

import structlog
from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.contract.problems import internal_error
from service.http.errors import problem_response
from service.logs import request_id

_BUCKETS = (0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)
_USABLE_ID = re.compile(rb"[\w.:-]{1,128}")
_METHODS = frozenset(HTTPMethod.__members__)
_CLIENT_LEFT = 499


def _id_of(scope: Scope) -> bytes:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
            return bytes(value)
    return b"%016x" % random.getrandbits(64)


class Observation:
    """Records routes, never URLs: a URL may hold a job's id, or any text at all."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._log = structlog.get_logger().bind()
        requests = Counter(
            "holdtime_requests",
            "HTTP requests answered.",
            ["route", "method", "status"],
            registry=registry,
        )
        seconds = Histogram(
            "holdtime_request_duration_seconds",
            "Time to answer an HTTP request.",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self._counter = cache(requests.labels)
        self._timer = cache(seconds.labels)
        self._unrecorded: list[tuple[Scope, int, float, str]] = []

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, identity, status = perf_counter(), _id_of(scope), 0
        token = request_id.set(identity.decode())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", identity),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception:
            self._log.exception("request failed")
            if not status:
                await problem_response(internal_error())(scope, receive, send_with_id)
        finally:
            request_id.reset(token)
            # Under load, recording a turn's requests together is cheaper than each in its place.
            if not self._unrecorded:
                asyncio.get_running_loop().call_soon(self._record)
            seconds = perf_counter() - started
            self._unrecorded.append((scope, status or _CLIENT_LEFT, seconds, identity.decode()))

    def _record(self) -> None:
        requests, self._unrecorded = self._unrecorded, []
        for scope, status, seconds, identity in requests:
            route = getattr(scope.get("route"), "path", "other")
            method = scope["method"] if scope["method"] in _METHODS else "OTHER"
            self._counter(route, method, status).inc()
            self._timer(route).observe(seconds)
            ms = round(seconds * 1000, 2)
            self._log.info(
                "request", method=method, route=route, status=status, ms=ms, request_id=identity
            )
