"""Submitting, reading and cancelling jobs.

A job is one caller's claim on a computation. Its id is the computation's, then a secret token.
"""

import asyncio
import re
import secrets
from contextlib import suppress
from time import monotonic
from typing import Any

import structlog

from service.contract.problems import Problem
from service.jobs.refusals import no_such_job, unavailable
from service.jobs.store import Store, StoreDownError
from service.jobs.view import StoredJob
from service.logs import request_id
from service.settings import Settings

STORE_FULL = "The job store is nearly full. It makes room as results expire."

_JOB_ID = re.compile(r"([0-9a-f]{16})([0-9a-f]{32})")
# Waiters are told when a job ends, and look for themselves this often in case word was lost.
_LOOK_SECONDS = 1.0

log = structlog.get_logger()


def _parts(job_id: str) -> dict[str, Any]:
    match = _JOB_ID.fullmatch(job_id)
    if not match:
        raise no_such_job()
    return {"id": match[1], "token": match[2]}


def _job_from(reply: list[Any], token: str) -> StoredJob:
    if reply == [b"unknown"]:
        raise no_such_job()
    status, computation, path, progress = (part.decode() for part in reply[:4])
    return StoredJob(
        computation + token,
        path,
        status,
        float(progress),
        error=Problem.model_validate_json(reply[4]) if status == "failed" else None,
        result=reply[4] if status == "succeeded" else None,
    )


class Desk:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._is_closing = False

    async def submit(self, path: str, request: bytes, digest: str) -> StoredJob:
        """A new job. It has succeeded already if its answer has just reached the cache."""
        token, limit = secrets.token_hex(16), self._settings.max_waiting_jobs
        reply = await self._store.run(
            "submit",
            request,
            id=secrets.token_hex(8),
            token=token,
            path=path,
            digest=digest,
            request_id=request_id.get() or "",
            most_waiting=limit,
        )
        if reply == [b"queue_full"]:
            raise unavailable(
                "queue_full", f"The limit of {limit} waiting jobs is reached. Try again later."
            )
        if reply == [b"store_full"]:
            raise unavailable("store_full", STORE_FULL)
        job = _job_from(reply, token)
        if not job.has_ended:
            log.info("job accepted", route=path, computation=_parts(job.id)["id"])
        return job

    async def read(self, job_id: str) -> StoredJob:
        parts = _parts(job_id)
        return _job_from(await self._store.run("read", **parts), parts["token"])

    async def cancel(self, job_id: str) -> StoredJob:
        parts = _parts(job_id)
        reply = await self._store.run("cancel", ttl=self._settings.result_ttl, **parts)
        return _job_from(reply, parts["token"])

    async def wait_for(self, job: StoredJob, seconds: float) -> StoredJob:
        """The job when it ends, or as last seen when the time is up."""
        deadline = monotonic() + seconds
        if job.has_ended or not seconds:
            return job
        with self._store.watching(_parts(job.id)["id"]) as news:
            while True:
                news.clear()
                # The job is safe through an outage, and a 503 now would lose the caller its id.
                with suppress(StoreDownError):
                    job = await self.read(job.id)
                left = deadline - monotonic()
                if job.has_ended or left <= 0 or self._is_closing:
                    return job
                with suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), min(left, _LOOK_SECONDS))

    def stop_waiting(self) -> None:
        """Send the waiting callers away with their jobs, as this process is about to stop."""
        self._is_closing = True
