"""Take a column as numbers, labels or flags, with errors that name the cell at fault."""

import unicodedata
import warnings
from collections.abc import Hashable
from decimal import Decimal
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invgame.errors import InputError
from invgame.tables.cells import Column, matching
from invgame.tables.numbers import Numbers, Style
from invgame.tables.source import find_column, locate, source_of

_QUANTITY = r"[-+]?\d[\d.,]* [^\W\d]+|\d+[.,]\d+\w+"  # such as 4 units or 0.2cwt, but not 1a


def _refuse_blanks(table: pd.DataFrame, label: Hashable, blank: np.ndarray, ok: ArrayLike) -> None:
    for i in np.flatnonzero(blank & ~np.asarray(ok, dtype=bool)):
        raise InputError(
            f"{locate(table, int(i), label)}: the cell is blank. Fill it in, or remove the row."
        )


def number_column(
    table: pd.DataFrame,
    name: Hashable,
    *,
    lower: float | None = None,
    upper: float | None = None,
    allow_blank: ArrayLike = False,
    what: str | None = None,
) -> np.ndarray:
    """Take a column as finite numbers.

    Parameters
    ----------
    table : DataFrame
    name : label
        As for `find_column`.
    lower, upper : float, optional
        The allowed range, ends included.
    allow_blank : bool or array of bool
        Whether the column, or each row, may be blank. A blank gives NaN.
    what : str, optional
        What a value is, for the message, such as ``"a share"``.

    Returns
    -------
    ndarray of float

    Raises
    ------
    InputError
        For text, a blank, an infinity or a value out of range.
    """
    label = find_column(table, name)
    if table[label].dtype.kind in "biuf":
        values = table[label].to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = _checked(_as_numbers(table, distinct_labels(table, label, allow_blank=True)))
    _refuse_blanks(table, label, np.isnan(values), allow_blank)
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    for i in np.flatnonzero(np.isinf(values) | (values < low) | (values > high)):
        if np.isinf(values[i]):
            rule = "finite"
        elif np.isfinite(low) and np.isfinite(high):
            rule = f"in [{low:.15g}, {high:.15g}]"
        else:
            rule = f"at least {low:.15g}" if values[i] < low else f"at most {high:.15g}"
        percent = (low, high) == (0, 1) and 1 < values[i] <= 100
        raise InputError(
            f"{locate(table, int(i), label)}: {what or 'the value'} must be {rule}, not "
            f"{values[i]:.15g}. Correct the cell"
            + (", or add % signs if the column is in percent." if percent else ".")
        )
    return values


def _as_numbers(table: pd.DataFrame, labels: Column) -> Numbers:
    cells = [
        float(x) if isinstance(x, Real | Decimal) else "" if x is None else str(x)
        for x in labels.cells
    ]
    style = Style(**source_of(table).get("style", {}))
    return Numbers(labels._replace(cells=np.array(cells, dtype=object)), style)


def _checked(found: Numbers, otherwise: str = "") -> np.ndarray:
    column = found.column
    for i, cause in found.faults(found.style.shown):
        raise InputError(f"{column.where(i)}: {column.cells[i]!r} {cause} {otherwise}".strip())
    return found.values(found.style.shown)[column.codes]


def value_column(table: pd.DataFrame, name: Hashable) -> np.ndarray:
    """Take a column as numbers if numbers were meant, and as labels otherwise.

    Blanks are NaN among numbers and None among labels. True and false count as 1 and 0. A column
    that is categorical, or was listed in ``text``, holds labels unless each is a number of its own.
    """
    label = find_column(table, name)
    if table[label].dtype.kind in "biuf":
        return number_column(table, label, allow_blank=True)
    cells, codes, _ = column = distinct_labels(table, label, allow_blank=True)
    found = _as_numbers(table, column)
    named = table[label].dtype == "category" or label in source_of(table).get("text", ())
    as_names = "If the column holds names, list it in text= or use .astype('category') on it."

    def warn(odd: np.ndarray, reading: str) -> None:
        for i in np.flatnonzero(odd)[:1]:
            warnings.warn(f"{column.where(i)}: {cells[i]!r} {reading} {as_names}", stacklevel=3)

    truths = matching("true|false", cells)
    if (truths | pd.isna(cells)).all() and not (named and found.words.any()):
        warn(found.words, "is text, and true and false are taken as 1 and 0.")
        return np.where(truths, matching("true", cells), np.nan)[codes]
    twice = (
        found.is_number & pd.Index(found.point).duplicated() & pd.Index(found.comma).duplicated()
    )
    if named and (found.words | twice).any():
        return cells[codes]
    if not found.words.any() or (found.is_number.any() and found.are_meant()):
        _checked(found, as_names)
        warn(twice & ~pd.Index(cells).duplicated(), "is the same number as an earlier cell.")
        return number_column(table, label, allow_blank=True)
    warn(
        found.is_number | matching(_QUANTITY, cells),
        "looks like a number, but the column is taken as names. Correct its text to get numbers.",
    )
    return cells[codes]


def distinct_labels(table: pd.DataFrame, label: Hashable, allow_blank: ArrayLike = False) -> Column:
    """Take a column as `label_column` does, with each distinct label once."""
    codes, distinct = pd.factorize(table[label])  # a blank gets -1, which is the last label
    cells = distinct.tolist()
    if distinct.dtype.kind not in "biu":
        cells = list(map(_label, cells))
    labels = np.fromiter(cells + [None] * int((codes < 0).any()), dtype=object)
    _refuse_blanks(table, label, pd.isna(labels)[codes], allow_blank)
    return Column(labels, codes % max(len(labels), 1), partial(locate, table, column=label))


def _label(cell: object) -> object:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip()) or None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def label_column(
    table: pd.DataFrame, name: Hashable, *, allow_blank: ArrayLike = False
) -> np.ndarray:
    """Take a column as labels, such as markets or named actions.

    Parameters
    ----------
    table : DataFrame
    name : label
    allow_blank : bool or array of bool
        Whether the column, or each row, may be blank. A blank gives None.

    Returns
    -------
    ndarray of object
        Text is trimmed. Whole numbers are ints, even where blanks made the column float.
    """
    labels, codes, _ = distinct_labels(table, find_column(table, name), allow_blank)
    return labels[codes]


def flag_column(table: pd.DataFrame, name: Hashable) -> np.ndarray:
    """Take a column of 1/0, true/false or yes/no, in any case.

    Parameters
    ----------
    table : DataFrame
    name : label

    Returns
    -------
    ndarray of bool
    """
    column = distinct_labels(table, find_column(table, name))
    column.refuse(
        ~matching("1|true|yes|0|false|no", column.cells),
        "is not a flag. Write 1 or 0, true or false, or yes or no.",
    )
    return matching("1|true|yes", column.cells)[column.codes]
