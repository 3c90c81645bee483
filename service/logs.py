"""Logs as JSON lines on stderr. JSON keeps users' text from forging a line."""

import logging
import sys
from contextvars import ContextVar
from typing import Any

import structlog
from pydantic_core import to_json
from structlog.typing import EventDict, Processor

# Set for each HTTP request, and again by the worker that runs the request's job.
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def _add_request_id(_logger: Any, _level: str, event: EventDict) -> EventDict:
    if current := request_id.get():
        event.setdefault("request_id", current)
    return event


def _render(_logger: Any, _level: str, event: EventDict) -> str:
    return to_json(event, fallback=str, inf_nan_mode="null").decode()


def configure_logs(level: str = "info") -> None:
    """Send our events, and the libraries' records, to stderr in one format."""
    threshold = logging.getLevelNamesMapping()[level.upper()]
    steps: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        _add_request_id,
        structlog.processors.format_exc_info,
    ]
    # Our own events bypass `logging`, which costs more than answering a formula.
    structlog.configure(
        processors=[*steps, _render],
        wrapper_class=structlog.make_filtering_bound_logger(threshold),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler()
    last: list[Processor] = [structlog.stdlib.ProcessorFormatter.remove_processors_meta, _render]
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(foreign_pre_chain=steps, processors=last)
    )
    logging.basicConfig(handlers=[handler], level=threshold, force=True)
    logging.captureWarnings(True)
    logging.getLogger("numba").setLevel(max(threshold, logging.WARNING))
