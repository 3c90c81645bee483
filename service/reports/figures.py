"""Counts and shares, however their digits are grouped and their decimals marked."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from models.arrays import Floats
from service.reports.findings import ambiguous
from service.reports.table import BLANKS, Table, encode

# A parser gives NaN for a blank cell, and this for one that it cannot read.
BAD = -1.0
LARGEST = 1e12

COUNTS = ("offered", "answered", "abandoned")
SERVICE_PARTS = ("talk_time", "hold_time", "wrap_time")
WAITS = ("wait", "abandoned_wait")
FIGURES = (*COUNTS, "abandon_rate", "servers", "service_time", *SERVICE_PARTS, *WAITS)

_SPACES = str.maketrans("", "", " \xa0\u202f\u2009'\u2019")
_GROUP = "[ \xa0\u202f\u2009'\u2019{}]"
_FORMS = {
    mark: re.compile(
        rf"\+?(\d+|[1-9]\d{{0,2}}({_GROUP.format(other)}\d{{2,3}})*{_GROUP.format(other)}\d{{3}}|)"
        rf"([{mark}]\d*)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_EXPONENT = re.compile(r"\d+([.,]\d+)?e[+-]?\d{1,3}", re.ASCII | re.IGNORECASE)


def parse_number(text: str, mark: str) -> float:
    """The number in a cell, given its decimal mark."""
    if text.casefold() in BLANKS:
        return math.nan
    text = text.removeprefix("'")
    if len(text) > 40:
        return BAD
    if _EXPONENT.fullmatch(text):
        value = float(text.replace(",", "."))
    elif _FORMS[mark].fullmatch(text) and text.strip("+.,"):
        other = "," if mark == "." else "."
        value = float(text.translate(_SPACES).replace(other, "").replace(mark, "."))
    else:
        return BAD
    return value if value <= LARGEST else BAD


def _without_percent(text: str) -> str:
    return text.removesuffix("%").rstrip()


def _readings(texts: Iterable[str]) -> list[tuple[float, float]]:
    """Each number with a decimal point, and with a decimal comma."""
    bare = (_without_percent(text) for text in texts if text[:1].isdigit() or text[:1] in ".,")
    pairs = ((parse_number(text, "."), parse_number(text, ",")) for text in bare)
    return [pair for pair in pairs if max(pair) >= 0]


def _proven_marks(readings: list[tuple[float, float]]) -> set[str]:
    return {"." if comma == BAD else "," for point, comma in readings if BAD in (point, comma)}


def _mark_by_size(readings: list[tuple[float, float]]) -> str | None:
    """The mark that makes 1.152 a thousand and more, if the column's other numbers are near."""
    plain = max((point for point, comma in readings if point == comma), default=0)
    point, comma = min((pair for pair in readings if pair[0] != pair[1]), key=max)
    if plain < 1000 and max(point, comma) <= 10 * plain:
        return "." if point > comma else ","
    return None


def decimal_mark(table: Table, role: str, texts: list[str]) -> str:
    """A column's decimal mark: from its own numbers, or else from the rest of the file."""
    if table.options.decimal_mark:
        return "." if table.options.decimal_mark == "point" else ","
    readings = _readings(texts)
    if proven := _proven_marks(readings):
        return max(proven)
    if all(point == comma for point, comma in readings):
        return "."
    others = (encode(table.cells[other])[0] for other in FIGURES if other in table)
    marks = _proven_marks([pair for column in others for pair in _readings(column)])
    marks |= {_mark_by_size(readings) or ""} - {""}
    if len(marks) == 1:
        return marks.pop()
    has_commas = any(point > comma for point, comma in readings)
    if not marks and table.delimiter == "," and (has_commas or role not in COUNTS):
        return "."
    raise ambiguous(
        "decimal_mark",
        f'In "{table.columns[role]}", a mark before three digits could group thousands or start '
        "decimals. Set `decimal_mark` to point or comma.",
        {"point": "1,152 is over a thousand", "comma": "1.152 is over a thousand"},
    )


def parse_column(table: Table, role: str, parse: Callable[[str, str], float]) -> Floats:
    """A column through a parser that takes a cell and the decimal mark."""
    texts, codes = encode(table.read(role))
    mark = decimal_mark(table, role, texts)
    return np.array([parse(text, mark) for text in texts], np.float64)[codes]


def numbers(table: Table, role: str) -> Floats:
    """A column of numbers from 0 up, with NaN where it is blank."""
    values = parse_column(table, role, parse_number)
    table.require(values == BAD, role, "a number from 0 up")
    return values


def shares(table: Table, role: str, roughly: float | None) -> Floats:
    """A column of shares. `roughly` is their mean by other columns, which tells 0.5 from 0.5%."""
    values = parse_column(
        table, role, lambda text, mark: parse_number(_without_percent(text), mark)
    )
    table.require((values == BAD) | (values > 100), role, "a share")
    signed = table.where(role, lambda text: text.endswith("%"))
    bare = values[~signed & (values > 0)]
    unit = table.options.rate_unit
    if unit is None and len(bare):
        if bare.max() > 1:
            unit = "percent"
        elif roughly:
            unit = "percent" if bare.mean() > 10 * roughly else "fraction"
        else:
            table.findings.warn(
                "unit_assumed",
                f'"{table.columns[role]}" was read as fractions, so that 0.5 is 50%. If they are '
                "percentages, set `rate_unit` to percent.",
            )
    values = np.where(signed | (unit == "percent"), values / 100, values)
    table.require(values > 1, role, "a share")
    return values
