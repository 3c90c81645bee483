"""RQ's worker, taken one delivery at a time."""

import logging
from collections.abc import Callable
from contextlib import suppress

import structlog
from redis import Redis, RedisError
from rq import SimpleWorker
from rq.exceptions import DequeueTimeout, InvalidJobOperation
from rq.job import Job
from rq.serializers import JSONSerializer

from service.jobs.connection import TIMEOUT_SECONDS
from service.settings import Settings

log = structlog.get_logger()


class _Delivery(Job):
    """It runs what the worker says, and never a function that is named in the store."""

    attend: Callable[[str], None]

    def perform(self) -> None:
        self.attend(self.id)


class Courier(SimpleWorker):
    """RQ's own loop is not used, as it hides an outage, and backs off for up to a minute."""

    dequeue_timeout = 1
    connection_timeout = dequeue_timeout + int(TIMEOUT_SECONDS)

    def __init__(
        self, queue: str, connection: Redis, attend: Callable[[str], None], settings: Settings
    ) -> None:
        super().__init__(
            [queue], connection=connection, job_class=_Delivery, serializer=JSONSerializer
        )
        self._attend = attend
        self._longest_job = settings.job_timeout + settings.worker_timeout
        # The worker logs each job itself, under its request's id.
        for name in ("rq.worker", "rq.job", "rq.queue"):
            logging.getLogger(name).setLevel(logging.CRITICAL)

    def bring_one(self) -> None:
        """See to the next delivery, if there is one within a second."""
        if self.should_run_maintenance_tasks:
            self.clean_registries()  # type: ignore[no-untyped-call]
        with suppress(DequeueTimeout):
            taken = self.queue_class.dequeue_any(
                self.queues, self.dequeue_timeout, self.connection, _Delivery, JSONSerializer
            )
            if taken and isinstance(taken[0], _Delivery):
                taken[0].attend = self._attend
                self.execute_job(*taken)
                self.heartbeat()

    def get_heartbeat_ttl(self, job: Job, working_time: float = 0.0) -> int:
        return self._longest_job

    def handle_exception(self, job: Job, *exc_info: object) -> None:
        # RQ's books may be out of reach, or lost with the store's data. The ledger needs neither.
        if not isinstance(exc_info[1], RedisError | InvalidJobOperation):
            log.error("delivery failed", exc_info=exc_info)
