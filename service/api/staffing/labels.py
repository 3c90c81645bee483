"""The labels of intervals: times of day, dates and times, or the time since the beginning."""

import re
from datetime import datetime, timedelta

from models.errors import InputError

Label = str | float

_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DATED = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DAY = 86_400


def _moment(start: str) -> datetime:
    if clock := _CLOCK.fullmatch(start):
        hour, minute, second = (int(part or 0) for part in clock.groups())
        return datetime(2000, 1, 1, hour, minute, second)
    if _DATED.match(start):
        return datetime.fromisoformat(start)
    raise ValueError(start)


def checked_start(start: str) -> str:
    try:
        _moment(start)
    except ValueError:
        raise ValueError(
            'Give a time of day, such as "08:00", or a date and time, such as "2027-03-01T08:00".'
        ) from None
    return start


def check_calendar(start: str | None, interval: float, count: int) -> None:
    """Refuse a horizon whose last label is not a date."""
    if start is not None and _DATED.match(start):
        left = datetime.max - _moment(start).replace(tzinfo=None)
        if interval * count >= left.total_seconds():
            raise InputError("start", "The intervals would run past the year 9999. Leave this out.")


def labels(start: str | None, interval: float, count: int) -> list[Label]:
    """A label for each interval, in the form of `start`. A time of day wraps at midnight."""
    # Rounded, because 3 * 0.1 is 0.30000000000000004.
    offsets = [float(f"{index * interval:.14g}") for index in range(count)]
    if start is None:
        return [*offsets]
    first = _moment(start)
    if interval % 1 or first.microsecond:
        precision = "milliseconds"
    elif interval % 60 or first.second or start[:19].count(":") > 1:
        precision = "seconds"
    else:
        precision = "minutes"
    if _DATED.match(start):
        return [(first + timedelta(seconds=offset)).isoformat("T", precision) for offset in offsets]
    moments = (first + timedelta(seconds=offset % _DAY) for offset in offsets)
    return [moment.time().isoformat(precision) for moment in moments]
