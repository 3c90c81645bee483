"""What to say of a field that a model has no use for."""

from collections.abc import Mapping
from typing import Any

from pydantic import model_validator

from models.errors import InputError
from service.contract.schema import Notice


def _ruled_out(assumption: str, advice: str, *fields: str) -> dict[str, str]:
    return dict.fromkeys(fields, f"This model assumes {assumption}. {advice}")


POISSON_ARRIVALS = _ruled_out(
    "Poisson arrivals",
    "/simulate takes arrival_distribution.",
    "arrival_distribution",
    "arrival_cv",
)
EXPONENTIAL_SERVICE = _ruled_out(
    "exponential service times",
    "/simulate takes service_distribution.",
    "service_distribution",
    "service_cv",
)
NO_ABANDONMENT = _ruled_out(
    "that nobody abandons", "/simulate takes patience.", "mean_patience", "patience_distribution"
)
UNLIMITED_ROOM = _ruled_out("unlimited room", "/simulate takes lines.", "lines", "capacity")
ONE_SERVER = _ruled_out("one server", "/simulate takes any number.", "servers")
ONE_CLASS = _ruled_out("one class of calls", "/priority takes several.", "classes", "preemptive")
ONE_MARKOVIAN_CLASS = POISSON_ARRIVALS | EXPONENTIAL_SERVICE | ONE_CLASS
TWO_MOMENTS = _ruled_out(
    "that a law is told by its mean and its arrival_cv or service_cv",
    "/simulate takes whole laws.",
    "arrival_distribution",
    "service_distribution",
)
EXPONENTIAL_PATIENCE = _ruled_out(
    "exponential patience", "/simulate takes any law.", "patience_distribution"
)


def refuses(messages: Mapping[str, str]) -> Any:
    """A validator that refuses each of these fields with its message, rather than as unknown."""

    def check(data: object) -> object:
        if isinstance(data, dict) and not messages.keys().isdisjoint(data):
            field = next(name for name in data if name in messages)
            raise InputError(field, messages[field])
        return data

    return model_validator(mode="before")(staticmethod(check))


def unused_field(field: str, reason: str) -> Notice:
    return Notice(code="unused_field", message=f"{field} has no effect, as {reason}.")


def nobody_abandons(field: str) -> Notice:
    message = f"Without mean_patience nobody abandons, so {field} is always met."
    return Notice(code="nobody_abandons", message=message)
