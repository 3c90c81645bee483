"""From JSON to a valid request, or to a problem that names each field and its fix."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from models.errors import InputError
from service.contract.problems import FieldError, ProblemError, invalid
from service.contract.quantities import Units

_Model = TypeVar("_Model", bound=BaseModel)
_MOST_ERRORS = 20
# Pydantic lists all of its errors or none, and listing many more would take a second.
_MOST_TO_LIST = 10_000

_PLAIN_WORDS = {
    "missing": "This field is required.",
    "model_type": "Give a JSON object.",
    "dict_type": "Give a JSON object.",
    "list_type": "Give a list.",
    "bool_type": "Give true or false.",
    "int_type": "Give a whole number.",
    "float_type": "Give a number.",
    "string_type": "Give text, in quotes.",
    "finite_number": "Give a finite number.",
    "literal_error": "Give one of {expected}.",
    "greater_than": "Must be more than {gt}.",
    "greater_than_equal": "Must be at least {ge}.",
    "less_than": "Must be less than {lt}.",
    "less_than_equal": "Must be at most {le}.",
    "too_short": "Give a list of at least {min_length}.",
    "too_long": "The limit for this list is {max_length} items.",
}


def validate(model: type[_Model], data: object) -> _Model:
    """The request that `data` holds. Raises one of `problems.REFUSALS` if it holds none."""
    units = Units()
    try:
        request = model.model_validate(data, context=units)
        if units.has_bare_rate and units.has_duration_with_unit:
            # A second pass, so that each bare rate reports its own place.
            model.model_validate(data, context=Units(refuse_bare_rates=True))
    except ValidationError as failure:
        if failure.error_count() > _MOST_TO_LIST:
            message = f"Over the limit of {_MOST_TO_LIST:,} wrong or unknown fields. See /docs."
            raise InputError("", message) from None
        details = failure.errors(include_url=False, include_input=False)[:_MOST_ERRORS]
        raise ProblemError(invalid([field_error(detail, model) for detail in details])) from None
    return request


def field_error(detail: ErrorDetails, model: type[BaseModel] | None = None) -> FieldError:
    """One of Pydantic's errors, in the contract's words."""
    place, context = list(detail["loc"]), detail.get("ctx", {})
    cause = context.get("error")
    if detail["type"] == "extra_forbidden":
        name = str(place.pop())
        return FieldError(field=_path(place, name[:100]), message=_unknown(name, model, place))
    if isinstance(cause, InputError):
        return FieldError(field=_path(place, cause.field), message=cause.message)
    if cause is not None:
        message = str(cause)
    elif words := _PLAIN_WORDS.get(detail["type"]):
        message = words.format_map(context)
    else:
        message = f"{detail['msg']}."
    return FieldError(field=_path(place), message=message)


def _path(place: list[int | str], last: str = "") -> str:
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in place]
    path = "".join(part for part in parts if not part.startswith(".<"))
    return (f"{path}.{last}" if last else path).removeprefix(".")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _unknown(name: str, model: type[BaseModel] | None, place: list[int | str]) -> str:
    for part in place:
        if model and isinstance(part, str) and part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), None)
    known = list(model.model_fields) if model else []
    if nearest := get_close_matches(name[:100].lower(), known, n=1, cutoff=0.55):
        return f"Unknown field. Did you mean {nearest[0]}?"
    return f"Unknown field. The fields here are {', '.join(known)}." if known else "Unknown field."
