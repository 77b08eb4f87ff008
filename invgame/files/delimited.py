"""Read the body of a text file: measure its rows, then let pandas split and convert them."""

import io
import re
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from invgame.files.request import Request
from invgame.files.rows import Body, Rows, fit
from invgame.tables.cells import distinct
from invgame.tables.numbers import BLANKS, Numbers

# Before version 3.1, pandas' quick way to read a long number can be wrong in the last digit.
_EXACT = {"float_precision": "round_trip"} if re.match(r"2|3\.0", pd.__version__) else {}
#: Zero-width and ideographic spaces, and a stray byte-order mark. A row of them is empty.
_RARE_SPACES = "\u200b\u3000\ufeff"


def read_body(data: bytes, top: Rows, request: Request) -> Body:
    """Read the rows that start with `top`.

    pandas' reading of a column stands where nothing in its text can have been lost. Any other
    column is taken again as text, for the rules in `columns`.
    """
    data = data if data.endswith(b"\n") else data + b"\n"
    sign, first, quotes = request.delimiter, top[0][0], b'"' in data
    spaced = quotes and b' "' in data  # whether a quote may open after spaces, which is slower
    rows, padded = _measure(_without_quotes(data, spaced, request) if quotes else data, sign)
    rows = rows[:, slice(*rows[0].searchsorted([first, 1 + (request.last_row or np.inf)]))]
    kept = slice(None) if rows[2].all() else rows[2] > 0
    lines, counts, extents = rows[:, kept]
    every = range(fit(lines, counts, extents, request))

    def read(chosen: Sequence, **how: Any) -> dict:
        stream = io.BytesIO(data)
        for _ in range(1, first):
            stream.readline()
        # From a file on disk, pandas reads on several cores, but only if it takes all of it.
        source, skip = (request.path, 1) if request.on_disk and first == 2 else (stream, 0)
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                source, sep=sign, skiprows=skip, nrows=request.last_row and len(rows[0]),
                names=every, usecols=None if len(chosen) == rows[1].max() else chosen,
                index_col=False, skip_blank_lines=False, skipinitialspace=spaced,
                keep_default_na=False, compression=None, **how, **_EXACT,
            )  # fmt: skip
        return {j: values.values[kept] for j, values in frame.items()}

    def shown(chosen: Sequence) -> str:
        cells = islice((row[j] for _, row in top for j in chosen), 200)
        return Numbers(distinct(np.fromiter(cells, object), "", str), request).mark

    request.points = sign == ","
    mark = request.decimal or (sign != "," and shown(every)) or "."
    columns = read(every, decimal=mark, na_values=[*BLANKS, *request.missing])
    request.marks = shown([j for j in every if columns[j].dtype == float])
    # 1.234 may be a thousand and more, unless the file has shown its mark or can have no other.
    no_doubt = mark.encode() not in data or (sign == "," and not quotes)
    sure = request.decimal or request.marks or no_doubt
    again = [
        j
        for j in every
        if request.names[j] in request.verbatim or not _stands(columns[j], sure, padded)
    ]
    if again:
        columns |= read(again, dtype=object, na_filter=False)
    return Body(list(columns.values()), lines, extents)


def _stands(values: Any, sure_of_mark: object, padded: bool) -> bool:
    """Tell whether pandas has lost nothing: no NA among names, no Infinity, no digit of a code."""
    if values.dtype.kind not in "biuf":
        return infer_dtype(values) == "string" and not pd.isna(values).any()
    largest = np.fmax.reduce(abs(values))
    if not largest < np.inf or (values.dtype == float and not sure_of_mark):
        return False
    return not (padded or largest >= 1e15) or (values % 1 > 0).any()


def _without_quotes(data: bytes, spaced: bool, request: Request) -> bytes:
    """Replace each quoted cell that holds a delimiter or line breaks by a letter and zeros."""

    def hide(quoted: re.Match) -> bytes:
        breaks = quoted[0].count(b"\n")
        if breaks and not quoted["end"]:
            line = data.count(b"\n", 0, quoted.start()) + 1
            if line <= (request.last_row or line):
                cause = "a quote opens here and takes in the rows after it. Close or remove it."
                raise request.error(line, cause)
        return b"q" + b"\0" * breaks

    edge = re.escape(request.delimiter) + "\n"
    opening = f'(?<![^{edge}]) *"' if spaced else f'"(?<![^{edge}]")'
    inside = f'(?:[^"{edge}]++|"")*+[{edge}](?:[^"]++|"")*+'
    return re.sub(f'{opening}{inside}(?P<end>"[ \t]*?(?![^{edge}]))?'.encode(), hide, data)


def _measure(data: bytes, sign: str) -> tuple:
    """Give each row's line, its count of cells, and that count without the blanks at its end.

    pandas cannot tell these: it pads a short row, and counts no line break within quotes. Also
    tell whether any cell or word starts like the code 007, and not like the time 07:30.
    """
    for space in _RARE_SPACES:
        data = data.replace(space.encode(), b" ") if space.encode()[:1] in data else data
    signs = np.frombuffer(data, np.uint8)
    edges = np.flatnonzero((signs <= ord('"')) | (signs == ord(sign)))  # white space and quotes too
    zeros = edges[:-1][signs[1:][edges[:-1]] == ord("0")]
    second, third = signs.take([zeros + 2, zeros + 3], mode="wrap")
    padded = data.startswith(b"0") or ((second - ord("0") < 10) & (third != ord(":"))).any()

    outline = signs[edges]
    ends = np.flatnonzero(outline == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    counts = np.add.reduceat(outline == ord(sign), starts, dtype="i4") + 1
    lines = np.arange(len(ends)) + 1 + np.flatnonzero(outline == 0).searchsorted(starts)
    # Step back from each row's end to its last sign that is not blank.
    last, moving, extents = edges[ends] - 1, np.arange(len(ends)), counts.copy()
    while len(moving := moving[np.isin(signs[last[moving]], list(f'{sign} \t\r"\xa0'.encode()))]):
        extents[moving] -= signs[last[moving]] == ord(sign)
        last[moving] -= 1
    return np.array([lines, counts, extents * (signs[last] != ord("\n"))]), padded
