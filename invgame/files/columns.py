"""Decide what each column holds: numbers, booleans or text. The rules serve every format."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from invgame.errors import InputError
from invgame.files.request import Request
from invgame.files.rows import Body, are_whole, as_cell, merges
from invgame.tables.cells import Column, distinct, matching
from invgame.tables.dates import YEAR_LAST, parse_dates
from invgame.tables.numbers import Numbers, parse

# Spreadsheets write these in their own language.
_TRUE, _FALSE = "true|wahr|vrai|verdadero|vero", "false|falsch|faux|falso"
_NO_NAME = re.compile(rf"(?mi)^(?:[^a-z\n]|(?:inf|{_TRUE}|{_FALSE})$)")  # rules out most text


def interpret(body: Body, request: Request) -> pd.DataFrame:
    """Make the table. A column that cannot be numbers as a whole stays text, with a warning."""
    table, numeric = {}, {}

    def place(name: str, row: int) -> str:
        return request.place(body.lines[row], name)

    for j, (name, values) in enumerate(zip(request.names, body.columns, strict=False)):
        if name.startswith("Unnamed: ") and (pd.isna(values) | (values == "")).all():
            continue
        if values.dtype.kind in "biuf" and name not in request.verbatim:
            table[name] = values
            continue
        raw = distinct(values, "", partial(place, name))
        column = raw.map(as_cell)
        if j in body.declared and merges(raw.cells, column.cells):
            column = raw
        stays = j in body.declared or name in request.verbatim
        if stays or not _NO_NAME.search("\n".join(map(str, column.cells))):
            table[name] = _text(column)
        elif (truths := _booleans(found := Numbers(column, request))) is not None:
            table[name] = truths
        elif found.are_meant() and not _has_codes(found):
            table[name] = numeric[name] = found
        else:
            table[name] = _text(_iso_dates(column.map(str), request))

    shown = {found.mark for found in numeric.values() if not found.words.any()}
    request.marks = "".join(sorted({request.marks, *shown}))
    table |= _convert(numeric, request)
    blanks = [number[0] for number in map(parse, request.missing) if number]
    return pd.DataFrame({name: _finished(values, blanks) for name, values in table.items()})


def _convert(numeric: dict[str, Numbers], request: Request) -> dict:
    """Convert the columns that are numbers throughout, and warn once about the others."""
    columns, faults = {}, {}
    for name, found in numeric.items():
        if not found.words.any():
            found.decimal_mark()  # an open question about the whole file cannot wait
        try:
            columns[name] = found.values()
        except InputError as error:
            columns[name] = _text(found.column)
            faults[name] = str(error).replace("': ", "': the column is read as text, as ", 1)
            continue
        if found.mark == "," and len(request.marks) > 1:
            odd = found.is_number & np.isnan(found.point)
            request.warnings.append(
                f"{found.column.first(odd)} is read as {found.comma[odd][0]:.15g}, though other "
                f"columns have decimal points. If it is a list or a name, pass text=[{name!r}]."
            )
    if faults:
        first, *others = faults
        also = f" The same goes for {str(others)[1:-1]:.200}." if others else ""
        request.warnings.append(faults[first] + also)
    return columns


def _text(column: Column) -> Any:
    return pd.Index([str(cell) or np.nan for cell in column.cells]).values.take(column.codes)


def _iso_dates(column: Column, request: Request) -> Column:
    """Rewrite a column of dates like 31/01/2024 as 2024-01-31, and leave any other alone."""
    if not all(re.match(f"{YEAR_LAST}|$", text) for text in column.cells):
        return column
    dates = dict(zip(column.cells, parse_dates(column, request.dayfirst), strict=True))
    return column.map(lambda text: re.sub("^" + YEAR_LAST, str(dates[text] or r"\g<0>"), text))


def _has_codes(found: Numbers) -> object:
    """Tell whether digits would lose something as a number, like 007 or an id of 20 digits."""
    return not found.mark and matching(r"'(0\d+|-?\d{16,})'", map(repr, found.column.cells)).any()


def _booleans(found: Numbers) -> Any:
    """Read a column of TRUE and FALSE, in which 1, 0 and blanks may occur."""
    cells, codes, _ = found.column
    present = found.words | found.is_number
    if not (found.words.any() and matching(f"[01]|{_TRUE}|{_FALSE}", cells[present]).all()):
        return None
    truths = matching(f"1|{_TRUE}", cells)[codes]
    return truths if present.all() else pd.arrays.BooleanArray(truths, ~present[codes])


def _finished(values: Any, blanks: list) -> Any:
    """Blank the numbers that stand for a blank, such as -99, and make whole numbers integers."""
    if blanks and values.dtype.kind in "if" and (blank := np.isin(values, blanks)).any():
        values = np.where(blank, np.nan, values)
    may_be_whole = values.dtype == float and values[0].is_integer()
    if may_be_whole and are_whole(values).all():
        return values.astype(np.int64)
    return values
