"""The form that every file is brought to: rows of cells, and a body of columns."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from invgame.files.request import Request
from invgame.tables.cells import Cell
from invgame.tables.numbers import parse

SAMPLE = 200  # how many rows are looked at to find the delimiter and the header

Row = tuple[int, Sequence[Cell]]  # the line in the file, and the cells


class Body(NamedTuple):
    """The rows under a header."""

    columns: list[Any]  # arrays, either of numbers or booleans or of cells still to be read
    lines: np.ndarray
    extents: np.ndarray  # how many cells each row has, up to its last that is not blank
    declared: Collection[int] = ()  # the columns that the file itself declares to be text
    shown: str = ""  # as in `Style`


def as_cell(value: Any) -> Cell:
    """Spell a value as a tidy CSV would, unless it is a number."""
    if isinstance(value, str):
        return value.strip().strip("\ufeff\u200b").strip().replace("\r\n", "\n")
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    return value if isinstance(value, int) else str(value)


def filled(cells: Sequence[Cell]) -> set[int]:
    """Return the positions of the cells that are not blank."""
    return {j for j, cell in enumerate(cells) if cell != ""}


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number that could not be a name, as inf could."""
    return bool(parse(cell)) and not str(cell).isalpha()


def has_number(cells: Sequence[Cell]) -> bool:
    """Tell whether any cell is a number."""
    return any(map(is_number, cells))


def fit(
    header: Sequence[Cell], lines: Any, counts: np.ndarray, extents: np.ndarray, request: Request
) -> int:
    """Return the table's width, and refuse a row with too few cells or too many.

    Empty cells at the end of a row do not matter. A last column may lack a name, but then the
    header has a cell for it.
    """
    width = extents[counts == len(header)].max(initial=max(filled(header)) + 1)
    for i in np.flatnonzero((counts < width) | (extents > width)):
        count = max(min(counts[i], width), extents[i])
        raise request.error(
            lines[i],
            f"the row has {count} cell{'s' * int(count > 1)} but the header has {width}. Give each "
            "column a name and a cell, quote cells that hold the delimiter, or check delimiter=, "
            "header_row= and names=."
            + (f" If it is a note under the table, pass last_row={lines[i - 1]}." if i else ""),
        )
    return width


def grid_body(header: Sequence[Cell], rows: Sequence[Row], request: Request) -> Body:
    """Make a body of rows that are all as long, as a sheet's are."""
    lines, cells = zip(*rows, strict=True)
    grid = np.array(cells, dtype=object)
    extents = np.where(grid != "", np.arange(grid.shape[1]) + 1, 0).max(axis=1)
    width = fit(header, lines, np.full(len(grid), grid.shape[1]), extents, request)
    columns = [pd.Series(values).infer_objects().to_numpy() for values in grid.T[:width]]
    # Numbers are often stored as text in a sheet, but 1.1 and 1.10 must then be names.
    declared = [
        j
        for j, values in enumerate(columns)
        if infer_dtype(values) == "string"
        and merges(values, pd.to_numeric(values, errors="coerce"))
    ]
    return Body(columns, np.array(lines), extents, declared)


def merges(before: Any, after: Any) -> bool:
    """Tell whether a conversion gives two distinct cells one value."""
    kept = pd.notna(after)
    return len(set(after[kept])) < len(set(before[kept]))
