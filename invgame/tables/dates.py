"""Read written dates, and ask where the order of day and month is open."""

import re
from datetime import date
from typing import Any

from invgame.errors import InputError
from invgame.tables.cells import Column

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"[T ]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AP]M|Z|UTC|[-+]\d\d:?\d\d)?$", re.I)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_UNAMBIGUOUS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        r"(?P<y>\d{4})(?:[-/]|[- ]?M)(?P<m>\d\d?)",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?:(?P<d>\d\d?)[-/. ]*)?(?P<m>[a-z]{3,9})[-/., ]*(?P<y>\d{4})",
        r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
        r"(?P<y>\d{4})[-/ ](?P<m>[a-z]{3,9})(?:[-/ ](?P<d>\d\d?))?",
    )
]


def month_number(name: str) -> int:
    """Give the number of an English month, written with three letters or more, or else 0."""
    months = enumerate(_MONTHS.split(), 1) if len(name) > 2 else ()
    return next((n for n, month in months if month.startswith(name.lower())), 0)


def _date(year: str, month: str, day: str) -> date | None:
    try:
        return date(int(year), month_number(month) or int(month), int(day))
    except ValueError:
        return None


def _readings(text: str) -> tuple[date | None, date | None]:
    """Read a date month first and day first. A month without a day is its first day."""
    text = _TIME.sub("", text)
    if match := _YEAR_LAST.fullmatch(text):
        return _date(match[4], match[1], match[3]), _date(match[4], match[3], match[1])
    for pattern in _UNAMBIGUOUS:
        if match := pattern.fullmatch(text):
            day = _date(match["y"], match["m"], match.groupdict().get("d") or "1")
            return day, day
    return None, None


def is_date(text: str) -> bool:
    """Tell whether text is a date in either order of day and month."""
    return any(_readings(text))


def parse_dates(column: Column, dayfirst: bool | None) -> list[date | None]:
    """Read a column of dates in one order of day and month. What is no date gives None."""
    pairs = list(map(_readings, column.cells))
    if dayfirst is None:
        dayfirst = next((a is None for a, b in pairs if (a is None) != (b is None)), None)
    for i, (month_first, day_first) in enumerate(pairs):
        if dayfirst is None and month_first != day_first:
            raise InputError(
                f"{column.where(i)}: the date {column.cells[i]!r} is ambiguous. Pass dayfirst=True "
                f"to read_table for {day_first}, or dayfirst=False for {month_first}."
            )
    column.refuse(
        [any(pair) and not pair[bool(dayfirst)] for pair in pairs],
        f"is not a date with the {'day' if dayfirst else 'month'} first, as this column is read. "
        "Write all dates the same way, or correct dayfirst=.",
    )
    return [pair[bool(dayfirst)] for pair in pairs]


def to_iso(column: Column, dayfirst: bool | None) -> Any:
    """Rewrite the cells of a column of dates like 31/01/2024 as 2024-01-31, and no others."""
    if not all(map(_YEAR_LAST.match, filter(None, column.cells))):
        return column.cells
    return [
        _YEAR_LAST.sub(day.isoformat(), text, count=1) if day else text
        for text, day in zip(column.cells, parse_dates(column, dayfirst), strict=True)
    ]
