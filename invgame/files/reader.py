"""The way through: bytes, then rows, then a header and a body, then columns of values."""

import gzip
import io
import re
import zlib
from itertools import chain, islice, takewhile
from typing import Any

import numpy as np
import pandas as pd

from invgame.errors import InputError
from invgame.files import checks, header, ztree
from invgame.files.columns import interpret
from invgame.files.datasets import DATASET, read_dataset
from invgame.files.decoding import as_utf8
from invgame.files.delimited import Text
from invgame.files.request import FORMATS, Request, listed
from invgame.files.rows import SAMPLE, Body, Row, grid_body
from invgame.tables.source import ATTRIBUTE, find_column, remember

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how xlsx and ods, and xls, start
_BEST_GZIP = 1032  # gzip cannot shrink anything by a larger factor


def read(request: Request) -> pd.DataFrame:
    """Read the table that is asked for."""
    try:
        names, body = _read(_load(request), request)
        table = interpret(names, body, request)
        checks.check_rows(table, body, names.index(next(iter(table))), request)
    except InputError as error:
        if merged := request.facts.get("merged"):
            raise InputError(f"{error} The sheet has merged cells, such as {merged}.") from None
        raise
    remember(table, body.lines, **request.facts)
    return table


def _load(request: Request) -> bytes:
    """Return the file's bytes, unpacked, and no more of them than the size limit."""
    path = request.path
    try:
        request.check_size(path.stat().st_size, "is")
        with path.open("rb") as stream:  # a pipe has no size to check first
            data = stream.read() if path.is_file() else _drain(stream, request, "is")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the path of a {FORMATS} file."
        ) from None
    if not data.startswith(b"\x1f\x8b"):
        request.on_disk = path.is_file()
        return data
    stated = int.from_bytes(data[-4:], "little")  # gzip ends with the unpacked size
    if stated < _BEST_GZIP * len(data):
        request.check_size(stated, "is cut short, or unpacks to")
    try:
        return _drain(gzip.open(io.BytesIO(data)), request, "unpacks to")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{request.file} is not a readable gzip file ({error}). Save or fetch it again."
        ) from error


def _drain(stream: Any, request: Request, verb: str) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(2**20)):
        request.check_size(content.tell(), verb)
    return content.getvalue()


def _read(data: bytes, request: Request) -> tuple[list[str], Body]:
    """Return the columns' names, and the rows under them."""
    if DATASET.match(data):
        cells, body = read_dataset(data, request)
        return _name_columns((0, cells), request), body
    text = None
    if data.startswith(_WORKBOOKS):
        from invgame.files.workbook import read_sheet  # its libraries are slow to import

        rows = iter(read_sheet(data, request))
    else:
        text = Text(decoded := as_utf8(data, request), decoded is data and request.on_disk, request)
        rows = text.rows()
    rows = takewhile(lambda row: row[0] <= (request.last_row or np.inf), rows)
    top = list(islice(rows, SAMPLE + (request.header_row or 0)))
    if not top:
        raise InputError(
            f"{request.file} is empty. It needs a header and at least one row of data."
        )

    if ztree.is_ztree(top) and (request.sheet is not None or request.header_row is None):
        heading, *top = ztree.one_table(chain(top, rows), request)
        text = None
    elif request.names is None or request.header_row:
        start = header.find_header(top, request)
        heading, top = top[start], top[start + 1 :]
    else:
        heading = 0, []
    if not top:
        raise request.error(heading[0], "there are no rows of data under this header.")
    names = _name_columns(heading, request)
    cells = heading[1] if request.names is None else names
    if text:
        return names, text.body(cells, names, top)
    return names, grid_body(cells, [*top, *rows], request)


def _name_columns(heading: Row, request: Request) -> list[str]:
    """Name the columns, and settle which of them `text` means."""
    line, cells = heading
    # _x000D_ is how a workbook stores a carriage return, and some exports keep it.
    names = [
        re.sub(r"\s*(?:(?:[\r\n]|_x000[AD]_)\s*)+", " ", name).strip() or f"Unnamed: {j}"
        for j, name in enumerate(listed(cells if request.names is None else request.names))
    ]
    empty = pd.DataFrame(columns=names, dtype=float)
    for name in empty.columns[empty.columns.duplicated()]:
        cause = "two columns have this name. Rename one, give every name in names= with "
        raise request.error(line, f"{cause}header_row={line}, or pass another header_row=.", name)
    empty.attrs[ATTRIBUTE] = request.facts
    request.facts["header_row"] = line
    chosen = [] if isinstance(request.text, bool) else listed(request.text)
    request.facts["text"] = [find_column(empty, name) for name in chosen]
    request.text = set(names if request.text is True else request.facts["text"])
    return names
