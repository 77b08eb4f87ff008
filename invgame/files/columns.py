"""Decide what each column holds: numbers, booleans or text. The rules serve every format."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from invgame.files.request import Request
from invgame.files.rows import Body, as_cell, merges
from invgame.tables.cells import Column, matching
from invgame.tables.dates import to_iso
from invgame.tables.numbers import LIKE_BLANK, Numbers, Style, parse
from invgame.tables.source import place

# Spreadsheets write these in their own language.
_TRUE, _FALSE = "true|wahr|vrai|verdadero|vero", "false|falsch|faux|falso"
_CODE = r"0\d+|-?\d{16,}"  # digits that would lose something as a number


def interpret(names: list[str], body: Body, request: Request) -> pd.DataFrame:
    """Make the table. A column that cannot be numbers as a whole stays text, with a warning."""
    style = Style(request.missing, request.flags, request.decimal, body.shown, request.points)
    table, numeric = {}, {}

    def where(name: str, row: int) -> str:
        return place(request.file, body.lines[row], name)

    for j, (name, values) in enumerate(zip(names, body.columns, strict=False)):
        if name.startswith("Unnamed: ") and (pd.isna(values) | (values == "")).all():
            continue
        if values.dtype.kind in "biuf" and name not in request.text:
            table[name] = values
            continue
        codes, distinct = pd.factorize(values)
        raw = np.array([*distinct.tolist(), ""], dtype=object)  # the blank has the code -1
        cells = np.array(list(map(as_cell, raw)), dtype=object)
        if j in body.declared and merges(raw[:-1], cells[:-1]):
            cells = raw
        column = Column(cells, codes % len(cells), partial(where, name))
        texts = np.array(list(map(str, cells)), dtype=object)
        if name not in request.text and j not in body.declared:
            found = Numbers(column, style)
            if (truths := _booleans(found)) is not None:
                table[name] = truths
                continue
            if found.are_meant() and (found.shown or not matching(_CODE, cells).any()):
                numeric[name] = found
            texts = np.array(to_iso(column._replace(cells=texts), request.dayfirst), dtype=object)
        texts[texts == ""] = np.nan
        table[name] = pd.Series(texts).infer_objects().array.take(codes)

    marks = {found.shown for found in numeric.values() if not found.words.any()}
    shown = "".join(sorted({style.shown, *marks}))
    table |= _convert(numeric, shown, request)
    request.facts["style"] = style._replace(shown=shown)._asdict()
    blanks = [number[0] for number in map(parse, request.missing) if number]
    return pd.DataFrame({name: _finished(values, blanks) for name, values in table.items()})


def _convert(numeric: dict[str, Numbers], shown: str, request: Request) -> dict[str, np.ndarray]:
    """Give the columns that are numbers throughout, and warn once about the others."""
    columns, warnings = {}, []
    for name, found in numeric.items():
        cells, codes, _ = found.column
        for i, _ in found.faults(shown):
            # Advice is given now only where an option can settle it. The error on use says more.
            settled = (matching(LIKE_BLANK, cells) | (found.flags != ""))[i]
            warnings.append(
                f"{found.column.where(i)}: the column is read as text, because of cells such as "
                f"{cells[i]!r}." + (f" To get numbers, {found.advice()}." if settled else "")
            )
            break
        else:
            columns[name] = found.values(shown)[codes]
            if found.shown == "," and len(shown) > 1 and not request.decimal:
                i = np.argmax(np.isnan(found.point) & found.is_number)
                request.warnings.append(
                    f"{found.column.where(i)}: {cells[i]!r} is read as {found.comma[i]:.15g}, though "
                    f"other columns have decimal points. If it is a list or a name, pass "
                    f"text=[{name!r}]."
                )
    if warnings:
        others = [name for name in numeric if name not in columns][1:]
        also = f" The same holds for {str(others)[1:-1]:.200}." if others else ""
        request.warnings.append(warnings[0] + also)
    return columns


def _finished(values: Any, blanks: list[float]) -> Any:
    """Blank the numbers that stand for a blank, such as -99, and make whole numbers integers."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "if":
        return values
    if blanks and (blank := np.isin(values, blanks)).any():
        return np.where(blank, np.nan, values)
    is_whole = values.dtype.kind == "i" or (
        values[0].is_integer() and ((values == np.rint(values)) & (abs(values) < 2**53)).all()
    )
    return values.astype(np.int64, copy=False) if is_whole else values


def _booleans(found: Numbers) -> Any:
    """Read a column of TRUE and FALSE, in which 1, 0 and blanks may occur."""
    cells, codes, _ = found.column
    present = found.words | found.is_number
    if not (found.words.any() and matching(f"[01]|{_TRUE}|{_FALSE}", cells[present]).all()):
        return None
    truths = matching(f"1|{_TRUE}", cells)[codes]
    return truths if present[codes].all() else pd.arrays.BooleanArray(truths, ~present[codes])
