"""Turn years, quarters and dates into periods that can be counted, and put rows in time order."""

import re
from collections.abc import Hashable, Sequence
from datetime import date, timedelta
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invgame.errors import InputError
from invgame.tables.checks import label_column
from invgame.tables.dates import parse_dates
from invgame.tables.numbers import Where
from invgame.tables.source import find_column, has_column, locate

_YEAR = r"((?:1[89]|2[01])\d\d)"
_WHOLE = re.compile(r"[-+]?\d{1,18}")
_QUARTERS = (
    re.compile(r"(?P<y>\d{4})[-_/:. ]*Q(?P<q>[1-4])", re.I),
    re.compile(r"Q(?P<q>[1-4])[-_/:., ]*(?P<y>\d{4})", re.I),
    re.compile(r"(?P<q>[1-4])Q[-/ ]?(?P<y>\d{4})", re.I),
)


def period_column(table: pd.DataFrame, name: Hashable | Sequence[Hashable]) -> pd.Index:
    """Take a column, or a year column and a quarter column, as periods.

    Parameters
    ----------
    table : DataFrame
    name : label or pair of labels
        One column of years, counters, quarters, months, dates or Periods. Or a pair: the
        year, and the quarter as 1 to 4 or Q1 to Q4.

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
            raise InputError(f"A period is one column, or a year and a quarter, not {name!r}.")
        name = name[0]
    label = find_column(table, name)
    cells = label_column(table, label)
    frequencies = {cell.freqstr if isinstance(cell, pd.Period) else None for cell in cells}
    if len(frequencies) == 1 and None not in frequencies:
        periods = pd.PeriodIndex(list(cells), name=label)
        return periods.year if periods.freqstr.startswith("Y") else periods
    texts = [str(cell) for cell in cells]
    return _from_text(texts, lambda i: locate(table, i, label)).rename(label)


def usual_period(table: pd.DataFrame) -> str | list[str] | None:
    """Find the period by its usual names: year and quarter, or date, period, quarter or year.

    Examples
    --------
    >>> usual_period(pd.DataFrame({"Year": [1968], "Quarter": [1]}))
    ['year', 'quarter']
    """
    found = [name for name in ("year", "quarter", "period", "date") if has_column(table, name)]
    if found[:2] == ["year", "quarter"]:
        names_its_year = len(str(label_column(table, "quarter")[0])) > 4
        return "quarter" if names_its_year else found[:2]
    return found[-1] if found else None


def _from_pair(table: pd.DataFrame, year: Hashable, quarter: Hashable) -> pd.Index:
    parts = []
    for label, pattern, wanted in (
        (year, r"(\d{1,4})", "a year. Write a whole number, such as 1968"),
        (quarter, r"[Qq]? ?0?([1-4])", "a quarter. Write 1 to 4, or Q1 to Q4"),
    ):
        cells = label_column(table, label)
        matches = [re.fullmatch(pattern, str(cell)) for cell in cells]
        if None in matches:
            i = matches.index(None)
            raise InputError(f"{locate(table, i, label)}: {cells[i]!r} is not {wanted}.")
        parts.append([int(match[1]) for match in matches if match])
    return _quarters(*parts).rename(f"{year}, {quarter}")


def _quarters(years: Sequence[int], quarters: Sequence[int]) -> pd.Index:
    ordinals = [4 * (year - 1970) + q - 1 for year, q in zip(years, quarters, strict=True)]
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q")


def _unpack(texts: list[str], where: Where) -> list[str]:
    """Spell out 19681, 196801 and 19680131, which as counters would jump at each new year."""
    for pattern, spelling in (
        ("([1-4])", r"\1Q\2"),
        ("(0[1-9]|1[0-2])", r"\1-\2"),
        ("(0[1-9]|1[0-2])([0-3][0-9])", r"\1-\2-\3"),
    ):
        if all(re.fullmatch(_YEAR + pattern, text) for text in texts):
            texts = [re.sub(_YEAR + pattern, spelling, text) for text in texts]
            break
    short = all(re.fullmatch(r"\d{4}[-/]0?[1-4]", text) for text in texts)
    if short and len({text[:4] for text in texts}) > 1 and len({text[-1] for text in texts}) > 1:
        raise InputError(
            f"{where(0)}: the periods run from 1 to at most 4 in each year, so they could be "
            "quarters or months. Write them like 1968Q1, or like 1968M01."
        )
    return texts


def _from_text(texts: list[str], where: Where) -> pd.Index:
    texts = _unpack(texts, where)
    if not texts or _WHOLE.fullmatch(texts[0]):
        _require([_WHOLE.fullmatch(text) for text in texts], texts, where)
        return _from_whole([int(text) for text in texts])
    if any(pattern.fullmatch(texts[0]) for pattern in _QUARTERS):
        found = [next(filter(None, (p.fullmatch(t) for p in _QUARTERS)), None) for t in texts]
        _require(found, texts, where)
        return _quarters([int(m["y"]) for m in found if m], [int(m["q"]) for m in found if m])
    days = parse_dates(texts, None, where)
    _require(days, texts, where)
    return _coarsest([day for day in days if day])


def _from_whole(counts: list[int]) -> pd.Index:
    """Keep counters, unless they are a spreadsheet's day numbers of weeks, months or longer."""
    if len(set(counts)) > 2 and 10_000 < min(counts) < max(counts) < 80_000:
        periods = _coarsest([date(1899, 12, 30) + timedelta(count) for count in counts])
        if periods.dtype != "period[D]" and 1 in np.diff(np.unique(_ordinals(periods))):
            return periods
    return pd.Index(counts, dtype="int64")


def _ordinals(periods: pd.Index) -> np.ndarray:
    return periods.asi8 if isinstance(periods, pd.PeriodIndex) else np.asarray(periods)


def _require(found: Sequence[object], texts: Sequence[str], where: Where) -> None:
    if None in found:
        i = found.index(None)
        raise InputError(
            f"{where(i)}: {texts[i]!r} is not a period{f' like {texts[0]!r}' if i else ''}. Write "
            "the whole column in one form, with years in full: 1968, 1968Q1, 1968-01 or 1968-01-31."
        )


def _coarsest(dates: Sequence[date]) -> pd.Index:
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
    times = _ordinals(periods)
    labels = [None] * len(times) if markets is None else np.asarray(markets, dtype=object).tolist()
    ranked = sorted(set(labels), key=lambda m: (0, m) if isinstance(m, Real) else (1, repr(m)))
    rank = {market: k for k, market in enumerate(ranked)}
    groups = np.array([rank[market] for market in labels], dtype=int)
    order = np.lexsort((times, groups))
    for k in np.flatnonzero((np.diff(times[order]) == 0) & (np.diff(groups[order]) == 0)):
        first, second = int(order[k]), int(order[k + 1])
        raise InputError(
            f"{locate(table, second, periods.name)}: period {periods[second]} is repeated"
            + ("" if markets is None else f" in market '{labels[second]}'")
            + f"; it is also at {locate(table, first)}. Correct or remove one of the rows"
            + (", or name the market column if there are several." if markets is None else ".")
        )
    return order
