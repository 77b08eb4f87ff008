"""Refuse rows under the header that are not data: notes, repeated headers and totals."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from invgame.files.request import Request
from invgame.files.rows import Body, has_number
from invgame.tables.cells import matching
from invgame.tables.source import name_key

_SUMMARY = r"((grand |sub-? ?)?totals?|sum|mean|average|summe|gesamt|totale|totaal|total général):*"
_PROSE = r"(?=.*[^\W\d]{2})(.*[:#*].*|(\S+ ){3}.*)"  # a sign that no label has, or four words


def check_rows(table: pd.DataFrame, body: Body, first: int, request: Request) -> None:
    """Refuse such a row. `first` is the position in the file of the table's first column."""

    def refuse(i: int, cause: str, may_end: bool = True) -> NoReturn:
        end = f", or pass last_row={body.lines[i - 1]} if the data end there"
        raise request.error(body.lines[i], f"{cause}{end if i and may_end else ''}.")

    for i in _repeated_headers(table):
        refuse(i, "the header is repeated here. Delete the row")

    rest = np.arange(len(table))  # the rows in which no cell has been met yet
    for name, values in table.items():
        cells = values.iloc[rest]
        if values.dtype.kind == "O" and name not in request.text:
            labels = np.asarray(cells.unique(), dtype=object)
            # Beside a Total, a label such as North Total is a summary too.
            if matching(_SUMMARY, labels).any():
                found = labels[matching(f"(.* )?{_SUMMARY}( .*)?", labels)]
                rows = rest[cells.isin(found)]
                cause = (
                    f"{found[0]!r} looks like a summary of other rows. Delete each such row "
                    f"({str(list(found[:5]))[1:-1]}), pass text=[{name!r}] if these are names"
                )
                refuse(rows[0], cause, may_end=np.ptp(rows) < len(rows))
        if not len(rest := rest[cells.isna()]):
            break

    if request.last_row is None:
        labels, keep = table.iloc[:, 0], f"Delete it, pass last_row={body.lines[-1]} if it is data"
        # Notes are prose alone in the last rows, under a table that has numbers.
        for end in np.flatnonzero(body.extents > first + 1)[-1:] + 1:
            if matching(_PROSE, labels.iloc[end:]).any() and has_number(table.iloc[0].dropna()):
                refuse(end, f"{labels.iloc[end]!r:.60} looks like a note under the table. {keep}")
        if _ends_with_total(table, labels.isna().to_numpy()):
            refuse(len(table) - 1, f"the row looks like a total. {keep}")


def _repeated_headers(table: pd.DataFrame) -> np.ndarray:
    """Find the rows that hold each name that is not a number or left blank."""
    rows = np.arange(len(table))
    words = table.dtypes[[not re.match(r"Unnamed: |\d+$", name) for name in table]]
    if words.empty or any(dtype.kind != "O" for dtype in words):
        return rows[:0]
    for name in words.index:
        if len(rows):
            rows = rows[table[name].iloc[rows].map(name_key) == name_key(name)]
    return rows


def _ends_with_total(table: pd.DataFrame, blank: np.ndarray) -> bool:
    """Tell whether the last row alone lacks a label, and adds up a column."""
    if len(table) < 3 or not blank[-1] or blank[:-1].any():
        return False
    numbers = table.select_dtypes("number")
    total = numbers.iloc[-1]
    return (abs(numbers.iloc[:-1].sum() - total) < 1e-3 * abs(total)).any()
