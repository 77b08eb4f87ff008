"""Remember where a table came from, so that errors can name the file, row and column."""

import unicodedata
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from invgame.errors import InputError

ATTRIBUTE = "invgame_source"


def name_key(name: object) -> str:
    """Reduce a name to what counts when matching: not case, stray spaces or underscores."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).replace("_", " ").casefold().split())


def place(file: str, line: int, column: object = None) -> str:
    """Word a place in a file."""
    row = f", row {line}" if line else ""  # the header of a Stata file, say, is in no row
    return file + row + ("" if column is None else f", column '{column}'")


def _stamps(values: pd.Series) -> np.ndarray:
    """Give each value a short hash, which stays the same if integers become floats."""
    values = values.infer_objects()
    kind = float if values.dtype.kind in "biuf" else object
    return pd.util.hash_array(values.to_numpy(kind, na_value=np.nan)).astype(">u2")


def remember(table: pd.DataFrame, lines: np.ndarray, **facts: object) -> None:
    """Record each row's line, and stamps that show whether an index label still means that row.

    pandas copies and compares ``attrs`` at every step, so per-row facts are packed into strings.
    """

    def variety(name: str) -> tuple[int, bool]:
        """Among columns that vary enough, numbers are the quickest to stamp."""
        return min(table[name].iloc[:1000].nunique(), 50), table[name].dtype.kind in "if"

    varied = sorted(table.columns[:50], key=variety, reverse=True)[:3]
    stamps = {name: _stamps(table[name]).tobytes().hex() for name in varied}
    table.attrs[ATTRIBUTE] = facts | {
        "lines": lines.astype(">u4").tobytes().hex(),
        "stamps": stamps,
    }


def source_of(table: pd.DataFrame) -> dict[str, Any]:
    """Return what `remember` recorded; nothing for a plain DataFrame."""
    return table.attrs.get(ATTRIBUTE, {})


def _lines(table: pd.DataFrame) -> np.ndarray:
    """Give each row's line in the file, or 0 where most of its stamps have changed."""
    source = source_of(table)
    if not source or table.index.dtype.kind != "i":
        return np.zeros(len(table), dtype=int)
    lines = np.frombuffer(bytes.fromhex(source["lines"]), ">u4")
    rows = table.index.to_numpy() % len(lines)
    same = [
        _stamps(table[name]) == np.frombuffer(bytes.fromhex(stamps), ">u2")[rows]
        for name, stamps in source["stamps"].items()
        if list(table.columns).count(name) == 1
    ]
    return lines[rows].astype(int) * (rows == table.index) * (2 * sum(same) >= len(same))


def file_rows(table: pd.DataFrame) -> np.ndarray:
    """Number the rows by their lines in the file, or from 1 unless each has a line of its own."""
    lines = _lines(table)
    return lines if lines.all() and table.index.is_unique else np.arange(1, len(table) + 1)


def locate(table: pd.DataFrame, position: int, column: Hashable = None) -> str:
    """Say where a row or a cell is, for an error message.

    Parameters
    ----------
    table : DataFrame
    position : int
        The row, as ``iloc`` counts.
    column : label, optional

    Returns
    -------
    str
        Such as ``"prices.csv, row 7, column 'share'"``. The row is the line in the file. Where
        that is unknown, as in a plain DataFrame, it is the row of the table, counted from 1.
    """
    source, row = source_of(table), range(1, len(table) + 1)[position]
    if not source:
        return place("the table", row, column)
    if not (line := _lines(table.iloc[[position]])[0]):
        return place(f"the table made from {source['file']}", row, column)
    where = place(source["file"], line, column)
    # Of merged cells, all but the first are blank.
    if "merged" in source and column in table and pd.isna(table[column].iloc[position]):
        return f"{where} (the sheet has merged cells, such as {source['merged']})"
    return where


def _matches(table: pd.DataFrame, name: Hashable) -> list[Hashable]:
    exact = [label for label in table.columns if label == name]
    return exact or [label for label in table.columns if name_key(label) == name_key(name)]


def has_column(table: pd.DataFrame, name: Hashable) -> bool:
    """Tell whether a column matches `name`, by the rule of `find_column`."""
    return bool(_matches(table, name))


def find_column(table: pd.DataFrame, name: Hashable) -> Hashable:
    """Find the column that a name means.

    Parameters
    ----------
    table : DataFrame
    name : label
        An exact match wins. Otherwise case and stray spaces are ignored, and a space is the
        same as an underscore.

    Returns
    -------
    label
        The column as the table spells it.

    Raises
    ------
    InputError
        If no column matches, or several do.
    """
    matches = _matches(table, name)
    if len(matches) == 1:
        return matches[0]
    source = source_of(table)
    where = f"{place(source['file'], source['header_row'])} (the header)" if source else "the table"
    listed = ", ".join(f"'{label}'" for label in matches or table.columns)
    if matches:
        raise InputError(f"{where}: column '{name}' could be any of {listed}. Rename all but one.")
    raise InputError(
        f"{where}: there is no column '{name}'. The columns are {listed}. "
        "Use one of these names, or rename the column."
    )
