"""Turn years, quarters and dates into periods that can be counted, and put rows in time order."""

import re
import warnings
from collections.abc import Callable, Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invgame.errors import InputError
from invgame.tables.cells import Column, matching
from invgame.tables.checks import distinct_labels, label_column
from invgame.tables.dates import month_number, parse_dates
from invgame.tables.source import find_column, has_column, locate, name_key, source_of

_FIRST_DAY, _LAST_DAY = 10_000, 80_000  # whole numbers outside these are counters
_LAST_STATA_DAY = 29_220  # 2040 for Stata, and 1980 for Excel: later numbers are Excel's
_MONTH_COLUMN = re.compile(r"mm?|mo|mon|mth|mois|mese?|maand|.*(month|monat).*")
_YEAR = r"((?:1[89]|2[01])\d\d)"
_QUARTER = re.compile(r"(\d{4})[-_/:. ]*Q0?([1-4])", re.I)
_QUARTER_FIRST = re.compile(r"^(?:Q0?([1-4])[-_/:., ]*|([1-4])Q[-/ ]?)(\d{4})$", re.I)
# 1968.1, 19681, 196801 and 19680131 would jump at each new year as numbers, so they are spelled out.
_PACKED = {
    _YEAR + r"\.?([1-4])": r"\1Q\2",
    _YEAR + "(0[1-9]|1[0-2])": r"\1-\2",
    _YEAR + "(0[1-9]|1[0-2])([0-3][0-9])": r"\1-\2-\3",
}


def period_column(table: pd.DataFrame, name: Hashable | Sequence[Hashable]) -> pd.Index:
    """Take a column, or a year column and a quarter or month column, as periods.

    Parameters
    ----------
    table : DataFrame
    name : label or pair of labels
        One column of years, counters, quarters, months, dates or Periods. Or a pair: the
        year, and the quarter (1 to 4, Q1 to Q4) or the month (1 to 12, Jan to Dec).

    Returns
    -------
    Index
        Integers for years and counters, and otherwise a PeriodIndex, named after the column.
        Consecutive periods differ by 1. Dates get the coarsest frequency that fits them.

    Examples
    --------
    >>> period_column(pd.DataFrame({"Date": ["1968-12-31", "1969-03-31"]}), "date")
    PeriodIndex(['1968Q4', '1969Q1'], dtype='period[Q-DEC]', name='Date')
    """
    if isinstance(name, list | tuple):
        if len(name) == 2:
            return _from_pair(table, *(find_column(table, part) for part in name))
        if len(name) != 1:
            raise InputError(
                f"A period is one column, or a year and a quarter or month, not {name!r}."
            )
        name = name[0]
    label = find_column(table, name)
    if table[label].dtype == np.int64 and table[label].min() < _FIRST_DAY:
        return pd.Index(table[label])  # years or counters, of which there may be millions
    cells, codes, _ = column = distinct_labels(table, label)
    if isinstance(periods := pd.Index(list(cells)), pd.PeriodIndex):
        periods = periods.year if periods.freqstr.startswith("Y") else periods
    else:
        texts = np.array(list(map(str, cells)), dtype=object)
        periods = _from_text(column._replace(cells=texts), source_of(table), label)
    return periods[codes].rename(label)


def usual_period(table: pd.DataFrame) -> str | list[str] | None:
    """Find the period by its usual names: year and quarter or month, date, period or year.

    Examples
    --------
    >>> usual_period(pd.DataFrame({"Year": [1968], "Quarter": [1]}))
    ['year', 'quarter']
    """
    found = [name for name in ("year", "quarter", "period", "date") if has_column(table, name)]
    if found[:2] == ["year", "quarter"]:
        names_its_year = len(str(label_column(table, "quarter")[0])) > 4
        return "quarter" if names_its_year else found[:2]
    if found == ["year"] and has_column(table, "month") and _has_months_within_years(table):
        names_its_year = bool(re.search(r"\d{4}", str(label_column(table, "month")[0])))
        return "month" if names_its_year else ["year", "month"]
    return found[-1] if found else None


def _has_months_within_years(table: pd.DataFrame) -> bool:
    year, month = (table[find_column(table, name)] for name in ("year", "month"))
    return bool(month.groupby(year.to_numpy()).nunique().max() > 1)


def _from_pair(table: pd.DataFrame, year: Hashable, part: Hashable) -> pd.Index:
    years = _part(table, year, r"\d{1,4}", "a year. Write a whole number, such as 1968")
    cells = distinct_labels(table, part).cells
    spelled = matching(r"M\d\d?|[a-z]{3,}|12", cells).any()
    # 1 to 4 alone could be either, and 1 to 8 could be rounds, so the column's name has a say.
    if spelled or _MONTH_COLUMN.fullmatch(name_key(part)):
        months = _part(table, part, r"M?0?([1-9]|1[0-2])", "a month. Write 1 to 12, or Jan to Dec")
        periods = _coarsest((12 * (years - 1970) + months - 1).astype("datetime64[M]"))
        if not spelled and months.max() <= 4 and np.ptp(years) and "month" not in name_key(part):
            warnings.warn(
                f"The column '{part}' runs from 1 to at most 4 and is taken as months, so no year "
                "follows on from the last. Name it 'quarter' for quarters, or 'month' for months.",
                stacklevel=3,
            )
    else:
        wanted = "a quarter. Write 1 to 4 or Q1 to Q4, or name the column 'month' if it is one"
        periods = _quarters(years, _part(table, part, r"Q? ?0?[1-4]", wanted))
    return periods.rename(f"{year}, {part}")


def _part(table: pd.DataFrame, label: Hashable, pattern: str, wanted: str) -> np.ndarray:
    column = distinct_labels(table, label)
    texts = [str(month_number(str(cell)) or cell) for cell in column.cells]
    column.refuse(~matching(pattern, texts), f"is not {wanted}.")
    return np.array([text.lstrip("MmQq") for text in texts], dtype=int)[column.codes]


def _quarters(years: np.ndarray, quarters: np.ndarray) -> pd.Index:
    return pd.PeriodIndex.from_ordinals(4 * (years - 1970) + quarters - 1, freq="Q")


def _from_text(column: Column, source: dict[str, Any], label: Hashable) -> pd.Index:
    """Read each distinct cell in the form of the first."""
    texts = list(column.cells)
    if texts and matching(r"\d{5}", texts).all():
        if (periods := _from_day_numbers(column, source)) is not None:
            return periods
    for pattern, spelling in _PACKED.items():
        if all(re.fullmatch(pattern, text) for text in texts):
            texts = [re.sub(pattern, spelling, text) for text in texts]
    if (whole := matching(r"[-+]?\d{1,18}", texts))[:1].all():
        _require(whole, column)
        return pd.Index(list(map(int, texts)), dtype="int64")
    quarters = [_QUARTER.fullmatch(_QUARTER_FIRST.sub(r"\3Q\1\2", text)) for text in texts]
    if quarters[0]:
        _require(quarters, column)
        return _quarters(*np.array([match.groups() for match in quarters if match], dtype=int).T)
    years, parts = {text[:4] for text in texts}, {text[-1] for text in texts}
    if len(years) > 1 < len(parts) and matching(r"\d{4}[-/]0?[1-4]", texts).all():
        raise InputError(
            f"{column.where(0)}: the periods run from 1 to at most 4 in each year, so they could "
            "be quarters or months. Write them like 1968Q1, or like 1968M01."
        )
    dates = parse_dates(column._replace(cells=np.array(texts, object)), source.get("dayfirst"))
    _require(dates, column)
    if per_year := source.get("per_year", {}).get(label):
        # pandas has no half-years, nor years of exactly 52 weeks. Count them as Stata does.
        days = pd.DatetimeIndex(dates)
        within = (days.dayofyear - 1) // {2: 181, 52: 7}[per_year]
        return pd.Index(per_year * (days.year - 1960) + within, dtype="int64")
    return _coarsest(dates)


def _from_day_numbers(column: Column, source: dict[str, Any]) -> pd.Index | None:
    """Read day numbers of weeks, months or longer. Return None for what may be counters."""
    counts = column.cells.astype(int)
    origins = {"excel": source.get("excel_zero", "1899-12-30"), "stata": "1960-01-01"}  # day 0
    days = {name: np.datetime64(zero) + counts for name, zero in origins.items()}
    if origin := source.get("origin"):
        return _coarsest(days[origin])
    if len(set(counts)) < 3 or not _FIRST_DAY < counts.min() < counts.max() < _LAST_DAY:
        return None
    if matching(_YEAR + "[1-4]", counts).all() and np.diff(np.unique(counts)).min() < 28:
        return None  # quarters such as 19681
    if counts.max() > _LAST_STATA_DAY:
        del days["stata"]
    readings = {name: _coarsest(dates) for name, dates in days.items()}
    fits = [
        name
        for name, periods in readings.items()
        if periods.dtype != "period[D]" and 1 in np.diff(np.unique(ordinals(periods)))
    ]
    # Months are dated by their first or last day, which may hold from one origin only.
    fits = [name for name in fits if _at_month_ends(days[name])] or fits
    if len(fits) > 1:
        raise InputError(
            f"{column.where(0)}: the day number {counts[0]} is {days['stata'][0]} in Stata and "
            f"{days['excel'][0]} in a spreadsheet. Pass origin='stata' or origin='excel' to "
            "read_table, or write the column as dates."
        )
    return readings[fits[0]] if fits else None


def _at_month_ends(dates: np.ndarray) -> bool:
    days = pd.DatetimeIndex(dates)
    return bool(days.is_month_start.all() or days.is_month_end.all())


def ordinals(periods: pd.Index) -> np.ndarray:
    """Give periods as integers, of which consecutive ones differ by 1."""
    return periods.asi8 if isinstance(periods, pd.PeriodIndex) else np.asarray(periods)


def _require(found: Any, column: Column) -> None:
    like = f" like {column.cells[0]!r}" if len(found) and found[0] else ""
    column.refuse(
        np.logical_not(found),
        f"is not a period{like}. Write the whole column in one form, with years in full: 1968, "
        "1968Q1, 1968-01 or 1968-01-31.",
    )


def _coarsest(dates: Any) -> pd.Index:
    days = pd.DatetimeIndex(np.array(dates, dtype="datetime64[s]"))
    distinct = days.unique().sort_values()

    def apart(freq: str) -> bool:
        return distinct.to_period(freq).is_unique

    if distinct.month.nunique() == 1 and apart("Y"):
        return days.year.astype("int64")
    # Within a week of each other, as the first or last working days of months are.
    if np.ptp(distinct.day) < 7 and apart("M"):
        return days.to_period("Q" if (distinct.month % 3).nunique() == 1 else "M")
    weekly = apart("W") and np.diff(distinct).min() >= np.timedelta64(4, "D")
    return days.to_period("W" if weekly else "D")


def time_order(
    table: pd.DataFrame, periods: pd.Index, markets: ArrayLike | None = None
) -> np.ndarray:
    """Find the order that sorts rows by market, then by period.

    Parameters
    ----------
    table : DataFrame
    periods : Index
        From `period_column`.
    markets : array, optional
        From `label_column`.

    Returns
    -------
    ndarray of int
        Positions. The sorted rows are the same whatever their order in the table.

    Raises
    ------
    InputError
        If a market has a period twice.
    """
    labels = np.zeros(len(periods)) if markets is None else np.asarray(markets, dtype=object)
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    keys = [(0, m) if isinstance(m, Real) else (1, repr(m)) for m in distinct.tolist()]
    groups = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[codes]

    def repeated(row: int, other: str) -> str:
        market = "" if markets is None else f" in market '{labels[row]}'"
        return (
            f"period {periods[row]} is repeated{market}; it is also at {other}. Correct or remove "
            f"one of the rows{'' if market else ', or name the market column if there are several'}."
        )

    return sorted_rows(table, [groups, ordinals(periods)], repeated, periods.name)


def sorted_rows(
    table: pd.DataFrame,
    keys: Sequence[np.ndarray],
    repeated: Callable[[int, str], str],
    column: Hashable = None,
) -> np.ndarray:
    """Find the order that sorts rows by some integer keys, the first key first.

    No two rows may agree in all. `repeated` words that error, from one row and the other's place.
    """
    order = np.lexsort(keys[::-1])
    for k in np.flatnonzero(np.all([np.diff(key[order]) == 0 for key in keys], axis=0)):
        first, second = order[k : k + 2].tolist()
        cause = repeated(second, locate(table, first))
        raise InputError(f"{locate(table, second, column)}: {cause}")
    return order
