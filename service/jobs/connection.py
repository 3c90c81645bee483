"""Clients of the store, and words for its failures."""

from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from pydantic import SecretStr
from redis.backoff import NoBackoff
from redis.exceptions import (
    AuthenticationError,
    BusyLoadingError,
    NoPermissionError,
    OutOfMemoryError,
    ReadOnlyError,
    RedisError,
    ResponseError,
)

from service.settings import StartError

TIMEOUT_SECONDS = 3.0
FAILURES = (RedisError, OSError)

_MOST_CONNECTIONS = 64
# One retry replaces a connection that a restart of the store has broken. Every call bears it.
_RETRIED = (redis.ConnectionError,)
_OPTIONS: dict[str, Any] = {
    # Version 3 sends the password in HELLO, and a server that lacks HELLO quotes it in its error.
    "protocol": 2,
    "socket_timeout": TIMEOUT_SECONDS,
    "socket_connect_timeout": TIMEOUT_SECONDS,
}
_REASONS: dict[type[Exception] | tuple[type[Exception], ...], str] = {
    (AuthenticationError, NoPermissionError): "refuses the credentials in HOLDTIME_REDIS_URL",
    BusyLoadingError: "is loading its data",
    OutOfMemoryError: "is full",
    ReadOnlyError: "is a read-only replica",
    ResponseError: "refuses a command, as it does when its disk is full",
    (TimeoutError, redis.TimeoutError): "does not answer",
}


def connect(url: SecretStr) -> redis.Redis:
    """A blocking client. It connects on first use."""
    retry = redis.retry.Retry(NoBackoff(), 1, _RETRIED)
    try:
        client = redis.Redis.from_url(url.get_secret_value(), retry=retry, **_OPTIONS)
        pool = client.connection_pool
        if pool.connection_class(**pool.connection_kwargs).encoder.decode_responses:
            raise ValueError("We read bytes.")
    except (TypeError, ValueError, RedisError):
        raise StartError("HOLDTIME_REDIS_URL: An option after the ? is not valid.") from None
    return client


def connect_async(url: SecretStr) -> redis.asyncio.Redis:
    """A client for the event loop. It connects on first use."""
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        url.get_secret_value(),
        max_connections=_MOST_CONNECTIONS,
        timeout=None,
        retry=redis.asyncio.retry.Retry(NoBackoff(), 1, _RETRIED),
        # The caller times each whole call, which is cheaper than timing each read and write.
        **_OPTIONS | {"socket_timeout": None},
    )
    return redis.asyncio.Redis.from_pool(pool)


def reason_for(failure: Exception) -> str:
    """Why the store cannot be used, in words of our own: they hold no address and no password."""
    reasons = (reason for kind, reason in _REASONS.items() if isinstance(failure, kind))
    return f"The job store {next(reasons, 'cannot be reached')}."
