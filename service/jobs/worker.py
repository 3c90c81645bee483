"""A worker: RQ brings it deliveries, and it sees each through to its end in the ledger.

RQ's own recovery is not used. It runs only between jobs, and under locks that outlast a killed
holder by minutes. Instead a worker holds a lease on its computation, and all watch the leases.
"""

import math
import signal
import time
from contextlib import suppress
from typing import Any

import structlog
from pydantic import SecretStr

from service.contract.problems import Problem
from service.jobs.connection import FAILURES, connect, reason_for
from service.jobs.courier import Courier
from service.jobs.ledger import SCRIPT, Ledger, digest_of
from service.jobs.metrics import bucket_of
from service.jobs.processes import STOP_SIGNALS
from service.jobs.refusals import kills_workers, timed_out
from service.jobs.run import Death, Outcome, Run
from service.logs import request_id
from service.settings import Settings

_BEAT_SECONDS = 0.25
_RECONNECT_SECONDS = 0.5
# What the ledger records if a death is the last that it allows.
_LAST_DEATH = kills_workers().model_dump_json().encode()

log = structlog.get_logger()


class Worker:
    """Its name passes to its replacement, which can then take up its job at once."""

    def __init__(self, name: str, url: SecretStr, settings: Settings) -> None:
        self._url, self._settings = url, settings
        self._terms = {"worker": name, "lease": settings.worker_timeout, "ttl": settings.result_ttl}
        self._redis = connect(url)
        self._script = self._redis.register_script(SCRIPT)
        self._ledger = Ledger(self._redis)
        self._is_cut_off = False
        self._stop_by = math.inf
        self._tend_at = 0.0

    def work(self) -> None:
        """Run jobs, through any outage of the store, until SIGTERM."""
        for number in STOP_SIGNALS:
            signal.signal(number, self._drain)
        while not self._is_stopping:
            try:
                self._recover("resume")
                self._check_durability()
                self._take_deliveries()
            except FAILURES as failure:
                self._note_failure(failure)
                time.sleep(_RECONNECT_SECONDS)
        with suppress(*FAILURES):
            self._call("leave")

    @property
    def _is_stopping(self) -> bool:
        return self._stop_by < math.inf

    def _drain(self, _number: int, _frame: object) -> None:
        self._stop_by = min(self._stop_by, time.monotonic() + self._settings.drain_timeout)

    def _take_deliveries(self) -> None:
        with connect(self._url) as connection:
            courier = Courier(self._ledger.queue.name, connection, self._attend, self._settings)
            while not self._is_stopping:
                self._tend()
                courier.bring_one()

    def _attend(self, delivery: str) -> None:
        """Run a delivery's computation, unless it was cancelled or given to another worker."""
        claimed = self._insist("hand_back" if self._is_stopping else "claim", delivery)
        if not claimed:
            return
        path, request = claimed[0].decode(), claimed[1]
        token = request_id.set(claimed[2].decode())
        events = log.bind(route=path, computation=delivery.partition("-")[0])
        events.info("job started")
        with Run(path, request, self._settings.threads) as run:
            outcome = self._follow(run, delivery)
        seconds = round(run.seconds, 4)
        match outcome:
            case bytes():
                facts = {"digest": digest_of(path, request), "bucket": bucket_of(seconds)}
                self._insist("succeed", delivery, outcome, seconds=seconds, **facts)
                events.info("job succeeded", seconds=seconds)
            case Problem():
                self._insist("fail", delivery, outcome.model_dump_json().encode())
                events.warning("job failed", seconds=seconds, code=outcome.code)
            case Death():
                self._insist("died", delivery, _LAST_DEATH)
                events.error("job's process died", seconds=seconds, exit_code=outcome.exit_code)
            case None:
                self._insist("hand_back", delivery)
                events.info("job stopped", seconds=seconds)
        request_id.reset(token)

    def _follow(self, run: Run, delivery: str) -> Outcome | None:
        """The run's outcome, or None if it is no longer this worker's to finish."""
        while (outcome := run.outcome(within=_BEAT_SECONDS)) is None:
            if run.seconds > self._settings.job_timeout:
                return timed_out(self._settings.job_timeout)
            if time.monotonic() > self._stop_by:
                return None
            with suppress(*FAILURES):
                if not self._call("renew", delivery=delivery, progress=f"{run.progress:.4f}"):
                    return None
                self._tend()
        return outcome

    def _tend(self) -> None:
        if time.monotonic() >= self._tend_at:
            self._recover("tend")
            self._tend_at = time.monotonic() + self._settings.worker_timeout / 8

    def _recover(self, operation: str) -> None:
        for computation in self._call(operation, _LAST_DEATH):
            log.warning("job had no worker", computation=computation.decode(), request_id=None)

    def _check_durability(self) -> None:
        info = self._redis.info()
        if not info.get("aof_enabled", 1):
            log.warning("the store will lose jobs if it restarts", fix="set appendonly yes")
        if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
            log.warning("the store may evict jobs", fix="set maxmemory-policy noeviction")

    def _call(self, operation: str, payload: bytes = b"", **arguments: Any) -> Any:
        try:
            reply = self._script(
                args=self._ledger.call(operation, payload, **self._terms, **arguments)
            )
        except FAILURES as failure:
            self._note_failure(failure)
            raise
        if self._is_cut_off:
            self._is_cut_off = False
            log.info("store back")
        return reply

    def _insist(self, operation: str, delivery: str, payload: bytes = b"", **arguments: Any) -> Any:
        """Make a call, waiting out any outage. If the drain ends first, leave it to the lease."""
        while True:
            with suppress(*FAILURES):
                return self._call(operation, payload, delivery=delivery, **arguments)
            if time.monotonic() > self._stop_by:
                return None
            time.sleep(_RECONNECT_SECONDS)

    def _note_failure(self, failure: Exception) -> None:
        # After a failover, a new connection finds the new primary.
        self._redis.connection_pool.disconnect()
        if not self._is_cut_off:
            self._is_cut_off = True
            log.error("store down", reason=reason_for(failure))
