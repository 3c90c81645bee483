"""Which day a time of day belongs to, where a file does not say or may be wrong."""

import re

import numpy as np

from models.arrays import Floats
from service.reports.findings import unreadable
from service.reports.options import DAY
from service.reports.stamps import parse_date
from service.reports.table import Table

_DATE_LABEL = re.compile(r"date:? +", re.IGNORECASE)


def date_from_title(table: Table) -> int | None:
    """The day of a report that names one date above its header, as "Date:, 3/14/2024"."""
    days: set[int] = set()
    order = table.options.date_order
    for row, remark in table.remarks:
        label = _DATE_LABEL.match(remark)
        readings = parse_date(remark[label.end() if label else 0 :])
        if readings and table.rows[0] < row < table.rows[-1]:
            raise unreadable(f"Row {row} starts another day. Give the dates a column of their own.")
        if label and row < table.rows[0]:
            orders = (order,) if order else ("day_first", "month_first")
            days |= {day for fit, day in readings.items() if fit in orders}
    if len(days) > 1:
        table.findings.warn(
            "date_unknown",
            "The date above the header fits more than one order, so the intervals have times "
            "alone. Set `date_order` to use it.",
        )
    return days.pop() if len(days) == 1 else None


def check_afternoons(local: Floats) -> None:
    """Refuse 12:30 followed by 1:00, which would put the afternoon before the morning."""
    hours = local % DAY // 3600
    noon_to_one = (abs(np.diff(hours)) == 11) & (np.diff(local // DAY) == 0)
    if hours.min() >= 1 and hours.max() == 12 and noon_to_one.any():
        raise unreadable(
            "The times seem to use a 12-hour clock with no AM or PM. Add those, or write "
            "1:00 in the afternoon as 13:00."
        )


def past_midnight(table: Table, local: Floats) -> Floats:
    """Times with no dates, with a day added to those that follow midnight."""
    times, first_rows = np.unique(local, return_index=True)
    in_file = times[np.argsort(first_rows)]
    steps = np.diff(in_file)
    gaps = np.diff(times, prepend=times[-1] - DAY)
    # Rows in order are a calendar day, unless they can only be a night shift that was sorted.
    if ((steps > 0).all() or (steps < 0).all()) and gaps.max() < DAY * 2 / 3:
        return local
    widest = times[gaps == gaps.max()]
    # The day starts after its longest lull. If it has none, it starts where the file does.
    start = widest[0]
    for rising, first in ((steps > 0, in_file[0]), (steps < 0, in_file[-1])):
        if first in widest and (~rising).sum() == 1:
            start = first
    if start == times[0]:
        return local
    table.findings.warn(
        "past_midnight",
        f"The file has no dates, and was read as one day that starts at {start // 3600:02.0f}:"
        f"{start // 60 % 60:02.0f} and runs past midnight.",
    )
    return np.where(local < start, local + DAY, local)


def note_working_dates(table: Table, local: Floats) -> None:
    """Warn if a date seems to last past midnight, as that of a night shift may."""
    steps = np.diff(local)
    wraps = (steps <= 3600 - DAY) & (np.diff(local // DAY) == 0)
    if wraps.any() and np.mean(steps > 0) > 0.5:
        table.findings.warn(
            "past_midnight",
            f"Row {table.rows[wraps.argmax() + 1]} follows midnight, but has the date of the row "
            "above. It was read as the early hours of that date, and not of the next.",
        )
