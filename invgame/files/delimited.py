"""Read the body of a text file: measure its rows, then let pandas split and convert them."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from invgame.files import delimiter
from invgame.files.request import Request
from invgame.files.rows import Body, Row, fit
from invgame.tables.cells import Cell
from invgame.tables.numbers import BLANKS, parse, shown_mark

_DECLARED = re.compile(rb'"?sep=(.)"?(?=[\r\n])', re.I)  # Excel's own first line
# Before version 3.1, pandas' quick way to read a long number can be wrong in the last digit.
_EXACT = {"float_precision": "round_trip"} if re.match(r"2|3\.0", pd.__version__) else {}


class Text:
    """UTF-8 text and its delimiter. `on_disk` says that the file holds just this text."""

    def __init__(self, data: bytes, on_disk: bool, request: Request) -> None:
        declared = _DECLARED.match(data)
        sign = request.delimiter or (
            declared[1].decode() if declared else delimiter.detect(data, request)
        )
        self.data = data[declared.end() :] if declared else data
        if sign == " ":
            self.data = delimiter.unpadded(self.data)
        elif not sign.isascii():  # pandas splits at single bytes only
            self.data = re.sub(b'("[^"]*")|' + sign.encode(), lambda m: m[1] or b"\x1f", self.data)
            sign = "\x1f"
        self.sign, self.request, self.on_disk = sign, request, on_disk and self.data is data
        self.spaced = b'"' in data and b' "' in data  # whether a quote may open after spaces
        self.lines, self.counts, self.extents = self._measure()

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty."""
        rows = delimiter.split(self.data, self.sign)
        for line, cells in islice(rows, 1):
            yield line, ["", *cells] if self._has_row_names() else cells
        yield from rows

    def _has_row_names(self) -> bool:
        """Tell whether this is R's write.table, whose header has no cell for the row names.

        A header that merely lacks its last name must not be shifted, so R's habits have to show.
        """
        header, *rows = delimiter.top(self.data, self.sign)
        if {len(cells) for cells in rows} != {len(header) + 1}:
            return False
        if len({cells[0] for cells in rows}) < len(rows) or not any(cells[-1] for cells in rows):
            return False
        counted = delimiter.counts_up(rows)
        if not (quoted := re.match(rb'\s*.*"\r?\n(".*)', self.data)):
            return counted and self.sign != ","  # between commas, 1,2,5 may be 1 and 2,5
        return (
            counted
            or self.sign == " "
            or bool(re.search(rb"\d", re.sub(rb'"[^"]*"', b"", quoted[1])))
        )

    def _measure(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give each row's line, its count of cells, and that count without blanks at its end.

        pandas cannot tell these: it pads a short row, and counts no line break within quotes.
        """
        data, sign = self.data, self.sign.encode()
        if b'"' in data:
            edge = re.escape(sign) + b"\n"
            opening = rb'(?<![^%s]) *"' % edge if self.spaced else rb'"(?<![^%s]")' % edge
            rest = rb'(?:[^"%s]++|"")*+[%s](?:[^"]++|"")*+("\s*?(?![^\r%s]))?' % (edge, edge, edge)
            data = re.sub(opening + rest, self._hide, data)
        signs = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
        ends, cuts = np.flatnonzero(signs == ord("\n")), np.flatnonzero(signs == ord(sign))
        # Step back from each row's end to its last sign that is not blank.
        is_blank = np.isin(np.arange(256), list(sign + ' \t\r"\xa0'.encode()))
        last, moving = ends - 1, np.arange(len(ends))
        while len(moving := moving[is_blank[signs[last[moving]]]]):
            last[moving] -= 1
        counts = np.diff(cuts.searchsorted(ends), prepend=0) + 1
        earlier = np.cumsum(counts - 1) - counts + 1
        extents = cuts.searchsorted(last) - earlier + (signs[last] != ord("\n"))
        hidden = np.flatnonzero(signs == 0).searchsorted(np.append(0, ends[:-1]))
        return np.arange(len(ends)) + 1 + hidden, counts, extents

    def _hide(self, quoted: re.Match[bytes]) -> bytes:
        """Replace a quoted cell by a letter, and each line break in it by a zero."""
        breaks = quoted[0].count(b"\n")
        if breaks and not quoted[1]:
            line = self.data.count(b"\n", 0, quoted.start()) + 1
            if line <= (self.request.last_row or line):
                cause = "a quote opens here and takes in the rows after it. Close or remove it."
                raise self.request.error(line, cause)
        return b"q" + b"\0" * breaks

    def body(self, header: Sequence[Cell], names: list[str], top: Sequence[Row]) -> Body:
        """Read the rows that start with `top`.

        pandas' reading of a column stands where nothing in its text can have been lost. Any other
        column is taken again as text, for the rules in `columns`.
        """
        request, first = self.request, top[0][0]
        wanted = (self.lines >= first) & (self.lines <= (request.last_row or np.inf))
        kept = self.extents[wanted] > 0
        lines, counts, extents = (x[wanted][kept] for x in (self.lines, self.counts, self.extents))
        width = fit(header, lines, counts, extents, request)
        start = sum(map(len, islice(io.BytesIO(self.data), first - 1)))

        def read(columns: Sequence[int], **how: Any) -> dict[Any, Any]:
            stream = io.BytesIO(self.data)
            stream.seek(start)
            # From a file on disk, pandas reads on several cores.
            source, skip = (request.path, 1) if self.on_disk and first == 2 else (stream, 0)
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    source, sep=self.sign, skiprows=skip, nrows=request.last_row and len(kept),
                    names=range(width), index_col=False, skip_blank_lines=False,
                    usecols=None if len(columns) == self.counts.max() else columns,
                    skipinitialspace=self.spaced, keep_default_na=False, compression=None,
                    **how, **_EXACT,
                )  # fmt: skip
            return {
                j: values.values for j, values in (frame if kept.all() else frame[kept]).items()
            }

        def shown(columns: Sequence[int]) -> str:
            cells = (row[j] for _, row in top[:50] for j in columns)
            numbers = [number[:2] for number in map(parse, islice(cells, 1000)) if number]
            return shown_mark(*np.reshape(numbers, (-1, 2)).T)

        commas = request.points = self.sign == ","
        mark = request.decimal or (not commas and shown(range(width))) or "."
        columns = read(range(width), decimal=mark, na_values=[*BLANKS, *request.missing])
        floats = [j for j, values in columns.items() if values.dtype.kind == "f"]
        # 1.234 may be a thousand and more, until the file has shown its decimal mark.
        settled = shown(floats)
        sure = (
            request.decimal
            or settled
            or mark.encode() not in self.data
            or (commas and b'"' not in self.data)
        )
        padded = self._may_have_codes()
        again = [
            j
            for j, values in columns.items()
            if names[j] in request.text or not _stands(values, bool(sure), padded)
        ]
        if again:
            columns |= read(again, dtype=object, na_filter=False)
        return Body(list(columns.values()), lines, extents, shown=settled)

    def _may_have_codes(self) -> bool:
        """Tell whether a cell or a word starts like 007, other than a time such as 07:30."""
        signs = np.frombuffer(self.data, np.uint8)
        zeros = np.flatnonzero(signs[:-1] == ord("0"))
        zeros = zeros[np.isin(signs[zeros - 1], list(f'{self.sign}"\n \t'.encode())) | (zeros == 0)]
        return any(
            re.match(rb"\d(?!:)", self.data[at + 1 : at + 3])
            for at in zeros[signs[zeros + 1] >= ord("0")]
        )


def _stands(values: Any, sure_of_mark: bool, padded: bool) -> bool:
    """Tell whether pandas has lost nothing: no NA among names, no Infinity, no digit of a code."""
    if values.dtype.kind not in "biuf":
        return infer_dtype(values, skipna=False) == "string" and not pd.isna(values).any()
    largest = np.fmax.reduce(abs(values))
    if not largest < np.inf or (values.dtype.kind == "f" and not sure_of_mark):
        return False
    return not (padded or largest >= 1e15) or (values % 1 > 0).any()
