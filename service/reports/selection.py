"""Which rows are data, and which of those the caller wants."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from models.arrays import Ints
from models.errors import InputError, TooLargeError
from service.reports.figures import BAD, COUNTS, FIGURES, parse_number
from service.reports.findings import Findings, Reason, ambiguous, unreadable
from service.reports.limits import MAX_QUEUES
from service.reports.options import ALL_QUEUES, DAY, ReportOptions
from service.reports.stamps import EPOCH
from service.reports.table import Mask, Table, encode
from service.reports.timeline import Timeline, date_from_preamble, past_midnight, read_timeline

_TOTAL_WORD = re.compile(
    r"\b((sub|grand)?tota(l|ls|le|ux|al)|sum|summary|summe|gesamt\w*|overall|average|avg|mean)\b",
    re.IGNORECASE,
)
# "Total Care" may well be a queue.
_TOTAL_LABEL = re.compile(
    r"(.* |sub-?)?totals?:?|totals? (for|of) .*|all( queues| skills| splits)?|summary|gesamt"
)
_NO_QUEUE = "(blank)"
# A log may have this share of rows with no readable start.
_BLEMISHES = 0.01


def _fill_down(table: Table, role: str) -> None:
    """A grouped report names its date or its queue in a group's first row alone."""
    if role in table:
        blank = table.cells[role] == ""
        if 2 * blank.sum() >= len(table):
            above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
            table.cells[role] = table.cells[role][above]


def _count(cell: str) -> float:
    return max(parse_number(re.sub(r"[.,](?=\d{3}$)", "", cell), "."), BAD)


def _why_no_start(table: Table, row: int) -> Reason:
    cells = {role: column[row] for role, column in table.cells.items()}
    if any(cells[role] == header for role, header in table.columns.items()):
        return "repeated_header"
    if any(_TOTAL_WORD.search(cells.get(role, "")) for role in ("label", "start", "date", "queue")):
        return "total"
    has_figures = any(re.match(r"[\d:.,]*\d\S*$", cells.get(role, "")) for role in FIGURES)
    return "unreadable" if has_figures or cells.get("outcome") else "note"


def _check_totals(table: Table, reasons: dict[Reason, list[int]], is_data: Mask) -> None:
    """Find a total that has no label, and warn if the file's totals are not the sum of its rows."""
    role = next(role for role in COUNTS if role in table)
    texts, codes = encode(table.cells[role])
    counts = np.nan_to_num([_count(text) for text in texts])[codes]
    total = counts[is_data].sum()
    unlabelled = reasons.get("unreadable", [])
    if len(unlabelled) == 1 and counts[unlabelled[0]] == total and is_data.sum() > 1:
        reasons.setdefault("total", []).extend(reasons.pop("unreadable"))
    stated = counts[reasons.get("total", [])]
    if len(stated) == 1 and stated[0] > total + 0.5 * is_data.sum() * (counts % 1).any() > 0:
        table.findings.warn(
            "total_differs",
            f'The total of "{table.columns[role]}" is {stated[0]:,.0f}, but its rows add up to '
            f"{total:,.0f}. Some rows may be missing from the file.",
        )


def _leave_out_non_data(table: Table, timeline: Timeline, *, is_log: bool) -> Timeline:
    is_data = ~np.isnan(timeline.local)
    role = "start" if "start" in table else "date"
    if not is_data.any():
        table.require(~is_data, role, "a time, or a date and a time")
    reasons: dict[Reason, list[int]] = {}
    for row in np.flatnonzero(~is_data).tolist():
        reasons.setdefault(_why_no_start(table, row), []).append(row)
    if not is_log:
        for label in ("label", "queue"):
            subtotals = is_data & table.where(label, _TOTAL_LABEL.fullmatch)
            if (is_data & ~subtotals).any():
                reasons.setdefault("total", []).extend(np.flatnonzero(subtotals).tolist())
                is_data &= ~subtotals
        _check_totals(table, reasons, is_data)
    bad = np.zeros(len(table), np.bool_)
    bad[reasons.get("unreadable", [])] = True
    if bad.sum() > is_log * _BLEMISHES * len(table):
        with_date = f', or "{table.columns["date"]}" not a date' if len(table.used) > 1 else ""
        table.require(bad, role, "a time" + with_date * ("date" in table.used))
    if bad.any():
        message = f"{table.place(bad, role)} is not a time, so its call was left out."
        table.findings.warn("unreadable_cells", message)
    for reason, rows in reasons.items():
        table.findings.ignore(reason, table.rows[sorted(rows)])
    table.keep(is_data)
    return timeline[is_data]


def data_rows(table: Table, *, is_log: bool) -> Timeline:
    """Leave out totals, notes and the like, and give the start of each row that remains."""
    _fill_down(table, "date")
    if not is_log:
        _fill_down(table, "queue")
    timeline = _leave_out_non_data(table, read_timeline(table), is_log=is_log)
    if table.overlong.any():
        raise unreadable(
            f"Row {table.rows[table.overlong.argmax()]} has more cells than the header, so its "
            "columns may have slipped. Put quotation marks around cells such as 1,152."
        )
    has_offset = ~np.isnan(timeline.offsets)
    if has_offset.any() and timeline.dated:
        role = "start" if "start" in table else "date"
        table.require(~has_offset, role, "a time with an offset from UTC, as the others are")
    if timeline.dated:
        return timeline
    timeline = replace(timeline, offsets=np.full(len(table), np.nan))
    timeline = replace(timeline, local=past_midnight(table, timeline.local))
    day = date_from_preamble(table)
    return (
        timeline if day is None else replace(timeline, local=timeline.local + day * DAY, dated=True)
    )


def queues_of(table: Table) -> tuple[list[str], Ints]:
    """The queues' names, and each row's queue."""
    if "queue" not in table:
        return [], np.zeros(len(table), np.int64)
    names, codes = encode(table.read("queue"))
    return [" ".join(name.split())[:200] or _NO_QUEUE for name in names], codes


def chosen_queues(names: list[str], codes: Ints, options: ReportOptions) -> Mask:
    """The rows of the queues that the caller wants."""
    if len(names) > MAX_QUEUES:
        message = f"The limit is {MAX_QUEUES:,} queues. Leave `queue_column` empty to add all up."
        raise TooLargeError("queue_column", message)
    wanted = options.queue or []
    if ALL_QUEUES in wanted or (not wanted and len(names) <= 1):
        return np.ones(len(codes), np.bool_)
    if not names:
        raise InputError("queue", "The file has no queue column. Name one with `queue_column`.")
    if not wanted or not set(wanted) <= set(names):
        listed = sorted(set(names))
        raise ambiguous(
            "queue",
            f"The file has {'no such queue' if wanted else 'several queues'}. Set `queue` to "
            f"{ALL_QUEUES} to add all up, or to one of: {', '.join(listed[:50])}"
            f"{' and others' if len(listed) > 50 else ''}.",
            {name: name for name in listed} | {ALL_QUEUES: "All queues, added up"},
        )
    return np.array([name in wanted for name in names])[codes]


def other_channels(table: Table) -> Mask:
    voice = table.where("channel", {"voice", "call", "phone", "telephony"}.__contains__)
    if not voice.any():
        return voice
    table.read("channel")
    return ~voice


def chosen_dates(timeline: Timeline, options: ReportOptions) -> Mask:
    if not timeline.dated:
        for name in ("first_date", "last_date", "timezone"):
            if getattr(options, name):
                raise InputError(name, "The file has no dates. Leave this out.")
    first, last = options.first_date or date.min, options.last_date or date.max
    days = timeline.local // DAY
    return (days >= (first - EPOCH).days) & (days <= (last - EPOCH).days)


def wanted_rows(rows: Ints, unwanted: dict[Reason, Mask], findings: Findings) -> Mask:
    """The rows that no reason rules out. Each of the others is counted under its first reason."""
    wanted = np.ones(len(rows), np.bool_)
    for reason, mask in unwanted.items():
        findings.ignore(reason, rows[wanted & mask])
        wanted &= ~mask
    if not wanted.any():
        reasons = " ".join(findings.ignored[r].message for r in unwanted if r in findings.ignored)
        raise unreadable(f"Every row was left out. {reasons}")
    return wanted
