"""What the API and the workers both know of the store: its keys, its script and RQ's queue."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json
from redis import Redis
from rq import Queue
from rq.job import Job
from rq.serializers import JSONSerializer

import models
import service

# Every key holds the version of the stored format. Later code must go on reading this one.
PREFIX = "holdtime:v1:"
ENDED_CHANNEL = f"{PREFIX}ended"
SCRIPT = Path(__file__).with_suffix(".lua").read_text()

_DELIVERING = ("submit", "died", "hand_back", "resume", "tend")


@cache
def code_version() -> str:
    """A digest of our source, so that a corrected formula is never hidden by the cache."""
    digest = hashlib.sha256(SCRIPT.encode())
    for package in (models, service):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def digest_of(path: str, request: bytes) -> str:
    """The name that equal requests share, under this version of the code."""
    return hashlib.sha256(f"{code_version()} {path} ".encode() + request).hexdigest()


def answer_key(digest: str) -> str:
    return f"{PREFIX}answer:{digest}"


class Ledger:
    """Words the calls of ledger.lua, for a blocking client or an asynchronous one to make."""

    def __init__(self, connection: Redis) -> None:
        self.queue = Queue(f"holdtime-{code_version()}", connection, serializer=JSONSerializer)
        # A delivery holds nothing but its id, so one RQ job serves as the pattern for all.
        pattern = self.queue.create_job("holdtime.deliver", timeout=-1, result_ttl=0, failure_ttl=1)
        self._pattern = [part for field in pattern.to_dict().items() for part in field]
        self._constants = {
            "prefix": PREFIX,
            "code": code_version(),
            "queue": self.queue.key,
            "rq_job_prefix": Job.redis_job_namespace_prefix,
        }

    def call(self, operation: str, payload: bytes = b"", **arguments: Any) -> list[Any]:
        """The script's ARGV."""
        pattern = self._pattern if operation in _DELIVERING else []
        return [operation, to_json(self._constants | arguments), payload, *pattern]
