"""A worker: RQ brings it deliveries, and it sees each through to its end in the ledger.

RQ's own recovery is not used. It runs only between jobs, and under locks that outlast a killed
holder by minutes. Instead a worker holds a lease on its computation, and all watch the leases.
"""

import math
import signal
import time
import uuid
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

log = structlog.get_logger()


def _json(problem: Problem) -> bytes:
    return problem.model_dump_json().encode()


class Worker:
    def __init__(self, url: SecretStr, settings: Settings) -> None:
        self._url, self._settings = url, settings
        self._name = uuid.uuid4().hex
        self._redis = connect(url)
        self._script = self._redis.register_script(SCRIPT)
        self._ledger = Ledger(self._redis)
        self._is_cut_off = False
        self._stop_by = math.inf
        self._tend_at = 0.0

    @property
    def _is_stopping(self) -> bool:
        return self._stop_by < math.inf

    def work(self) -> None:
        """Run jobs, through any outage of the store, until SIGTERM."""
        for number in STOP_SIGNALS:
            signal.signal(number, self._drain)
        while not self._is_stopping:
            try:
                self._check_store()
                self._take_deliveries()
            except FAILURES as failure:
                self._note_failure(failure)
                time.sleep(_RECONNECT_SECONDS)
        with suppress(*FAILURES):
            self._call("leave", worker=self._name)

    def _tend(self) -> None:
        """Show that this worker lives, and put back the work of any that has died."""
        if time.monotonic() < self._tend_at:
            return
        recovered = self._call("tend", _json(kills_workers()), worker=self._name)
        self._tend_at = time.monotonic() + self._settings.worker_timeout / 8
        for computation in recovered:
            log.warning("job had no worker", computation=computation.decode())

    def _attend(self, delivery: str) -> None:
        """Run a delivery's computation, unless it was cancelled or given to another worker."""
        names = {"id": delivery.partition("-")[0], "delivery": delivery}
        claimed = self._call_patiently("claim", **names)
        if not claimed:
            return
        path, request = claimed[0].decode(), claimed[1]
        token = request_id.set(claimed[2].decode())
        events = log.bind(route=path, computation=names["id"])
        events.info("job started")
        try:
            with Run(path, request, self._settings.threads) as run:
                outcome = self._follow(run, names)
            self._record(outcome, digest_of(path, request), run.seconds, names, events)
        finally:
            request_id.reset(token)

    def _take_deliveries(self) -> None:
        with connect(self._url) as connection:
            courier = Courier(self._ledger.queue.name, connection, self._attend, self._settings)
            while not self._is_stopping:
                self._tend()
                courier.bring_one()

    def _follow(self, run: Run, names: dict[str, Any]) -> Outcome | None:
        """The run's outcome, or None if it is no longer this worker's to finish."""
        while (outcome := run.outcome(within=_BEAT_SECONDS)) is None:
            if run.seconds > self._settings.job_timeout:
                return timed_out(self._settings.job_timeout)
            if time.monotonic() > self._stop_by:
                return None
            with suppress(*FAILURES):
                if not self._call("renew", progress=f"{run.progress:.4f}", **names):
                    return None
                self._tend()
        return outcome

    def _record(
        self,
        outcome: Outcome | None,
        digest: str,
        seconds: float,
        names: dict[str, Any],
        events: Any,
    ) -> None:
        events = events.bind(seconds=round(seconds, 3))
        match outcome:
            case bytes():
                timing = {"seconds": f"{seconds:.6f}", "bucket": bucket_of(seconds)}
                self._call_patiently("succeed", outcome, digest=digest, **timing, **names)
                events.info("job succeeded")
            case Problem():
                self._call_patiently("fail", _json(outcome), **names)
                events.warning("job failed", code=outcome.code)
            case Death():
                self._call_patiently("died", _json(kills_workers()), **names)
                events.error("job's process died", exit_code=outcome.exit_code)
            case None:
                self._call_patiently("hand_back", **names)
                events.info("job stopped")

    def _call(self, operation: str, payload: bytes = b"", **arguments: Any) -> Any:
        arguments |= {"lease": self._settings.worker_timeout, "ttl": self._settings.result_ttl}
        try:
            reply = self._script(args=self._ledger.call(operation, payload, **arguments))
        except FAILURES as failure:
            self._note_failure(failure)
            raise
        if self._is_cut_off:
            self._is_cut_off = False
            log.info("store back")
        return reply

    def _call_patiently(self, operation: str, payload: bytes = b"", **arguments: Any) -> Any:
        """Wait out an outage. If told to stop first, leave the matter to the lease."""
        while True:
            with suppress(*FAILURES):
                return self._call(operation, payload, **arguments)
            if time.monotonic() > self._stop_by:
                return None
            time.sleep(_RECONNECT_SECONDS)

    def _note_failure(self, failure: Exception) -> None:
        # After a failover, a new connection finds the new primary.
        self._redis.connection_pool.disconnect()
        if not self._is_cut_off:
            self._is_cut_off = True
            log.error("store down", reason=reason_for(failure))

    def _check_store(self) -> None:
        self._tend_at = 0.0
        self._tend()
        info = self._redis.info()
        if not info.get("aof_enabled", 1):
            log.warning("the store will lose jobs if it restarts", fix="set appendonly yes")
        if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
            log.warning("the store may evict jobs", fix="set maxmemory-policy noeviction")

    def _drain(self, _number: int, _frame: object) -> None:
        self._stop_by = min(self._stop_by, time.monotonic() + self._settings.drain_timeout)
