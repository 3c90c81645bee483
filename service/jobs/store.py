"""The API's line to the store. No call waits long, or at all on a store known to be down."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

import structlog
from pydantic import SecretStr
from redis.exceptions import ReadOnlyError, ResponseError

from service.contract.problems import ProblemError
from service.jobs.connection import FAILURES, TIMEOUT_SECONDS, connect, connect_async, reason_for
from service.jobs.ledger import ENDED_CHANNEL, SCRIPT, Ledger, answer_key
from service.jobs.refusals import unavailable

# Past this it is better to compute an answer than to wait for the cache.
_CACHE_SECONDS = 0.25
_RETRY_SECONDS = 0.25

log = structlog.get_logger()


class StoreDownError(ProblemError):
    def __init__(self, reason: str) -> None:
        refusal = unavailable("store_unavailable", f"{reason} Formulas and small plans still work.")
        super().__init__(refusal.problem, refusal.headers)
        self.reason = reason


class Store:
    def __init__(self, url: SecretStr) -> None:
        self._ledger = Ledger(connect(url))
        self._redis = connect_async(url)
        self._script = self._redis.register_script(SCRIPT)
        self._down_because: str | None = None
        self._in_doubt = asyncio.Event()
        self._watchers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(self._settle_doubts()), asyncio.create_task(self._listen())]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)
            with suppress(*FAILURES):
                await self._redis.aclose()

    async def run(self, operation: str, payload: bytes = b"", **arguments: Any) -> Any:
        """An operation of ledger.lua. Raises `StoreDownError`."""
        if self._down_because:
            raise StoreDownError(self._down_because)
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                return await self._script(args=self._ledger.call(operation, payload, **arguments))
        except FAILURES as failure:
            if isinstance(failure, ReadOnlyError):
                # After a failover, new connections find the new primary.
                await self._redis.connection_pool.disconnect(inuse_connections=False)
            elif isinstance(failure, ResponseError):
                log.error("store refused a call", operation=operation, error=str(failure))
            else:
                self._note_down(failure)
            raise StoreDownError(reason_for(failure)) from None

    async def recall(self, digest: str) -> bytes | None:
        """A cached answer, if the store has it and says so at once."""
        answer = None
        if not self._in_doubt.is_set():
            async with self._briefly():
                answer = await self._redis.get(answer_key(digest))
        return answer if isinstance(answer, bytes) else None

    async def remember(self, digest: str, answer: bytes, ttl: int) -> None:
        """Cache an answer, if the store takes it at once."""
        if not self._in_doubt.is_set():
            async with self._briefly():
                await self._script(
                    args=self._ledger.call("remember", answer, digest=digest, ttl=ttl)
                )

    @contextmanager
    def watching(self, computation: str) -> Iterator[asyncio.Event]:
        """An event that is set when a job of this computation ends. It can be missed."""
        event, watchers = asyncio.Event(), self._watchers[computation]
        watchers.add(event)
        try:
            yield event
        finally:
            watchers.remove(event)
            if not watchers:
                del self._watchers[computation]

    @asynccontextmanager
    async def _briefly(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(_CACHE_SECONDS):
                yield
        except FAILURES:
            self._in_doubt.set()

    def _note_down(self, failure: Exception) -> None:
        if not self._down_because:
            log.error("store down", reason=reason_for(failure))
        self._down_because = reason_for(failure)
        self._in_doubt.set()

    async def _settle_doubts(self) -> None:
        """Find out whether the store is back, so that no request has to."""
        while await self._in_doubt.wait():
            try:
                async with asyncio.timeout(TIMEOUT_SECONDS):
                    await self._redis.ping()
            except FAILURES as failure:
                self._note_down(failure)
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                if self._down_because:
                    log.info("store back")
                self._down_because = None
                self._in_doubt.clear()

    async def _listen(self) -> None:
        while True:
            with suppress(*FAILURES):
                async with self._redis.pubsub(ignore_subscribe_messages=True) as channel:
                    await channel.subscribe(ENDED_CHANNEL)
                    async for message in channel.listen():
                        for event in self._watchers.get(message["data"].decode(), ()):
                            event.set()
            await asyncio.sleep(1)
