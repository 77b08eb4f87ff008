"""The way through: bytes, then rows, then a header and a body, then columns of values."""

import gzip
import io
import zlib
from itertools import islice, takewhile
from typing import Any

import numpy as np
import pandas as pd

from invgame.errors import InputError
from invgame.files import delimited, delimiter, ztree
from invgame.files.checks import check_rows
from invgame.files.columns import interpret
from invgame.files.datasets import DATASET, read_dataset
from invgame.files.decoding import as_utf8
from invgame.files.header import find_header
from invgame.files.request import FORMATS, Request
from invgame.files.rows import SAMPLE, Body, grid_body
from invgame.tables.source import remember

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how xlsx and ods, and xls, start
_BEST_GZIP = 1032  # gzip cannot shrink anything by a larger factor


def read(request: Request) -> pd.DataFrame:
    """Read the table that is asked for."""
    body = _body(_load(request), request)
    table = interpret(body, request)
    check_rows(table, body, request)
    remember(table, request, body.lines)
    return table


def _load(request: Request) -> bytes:
    """Return the file's bytes, unpacked, and no more of them than the size limit."""
    path = request.path
    try:
        request.check_size(path.stat().st_size, "is")
        with path.open("rb") as stream:  # a pipe has no size to check first
            data = stream.read() if path.is_file() else _drain(stream, request)
        if not data.startswith(b"\x1f\x8b"):
            request.on_disk = path.is_file()
            return data
        stated = int.from_bytes(data[-4:], "little")  # gzip ends with the unpacked size
        if stated < _BEST_GZIP * len(data):
            request.check_size(stated, "is cut short, or unpacks to")
        return _drain(gzip.open(io.BytesIO(data)), request)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise request.error(0, f"not a readable gzip file ({error}). Fetch it again.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the path of a {FORMATS} file."
        ) from None


def _drain(stream: Any, request: Request) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(2**20)):
        request.check_size(content.tell())
    return content.getvalue()


def _body(data: bytes, request: Request) -> Body:
    """Name the columns, and return the rows under the header."""
    if DATASET.match(data):
        return read_dataset(data, request)
    if is_text := not data.startswith(_WORKBOOKS):
        text = delimiter.settle(as_utf8(data, request), request)
        request.on_disk &= text is data
        rows = delimiter.rows(text, request.delimiter)
    else:
        from invgame.files.workbook import read_sheet  # its libraries are slow to import

        rows = iter(read_sheet(data, request))
    rows = takewhile(lambda row: row[0] <= (request.last_row or np.inf), rows)
    top = list(islice(rows, SAMPLE + (request.header_row or 0)))
    if not top:
        raise InputError(
            f"{request.file} is empty. It needs a header and at least one row of data."
        )

    if ztree.is_ztree(top) and (request.sheet is not None or not request.header_row):
        top, is_text = ztree.one_table([*top, *rows], request), False
    elif request.names is None or request.header_row:
        top = top[find_header(top, request) :]
    else:
        top.insert(0, (0, []))
    line, cells = top.pop(0)
    if not top:
        cause = "there are no rows of data under this header, or a quote in it is left open."
        raise request.error(line, cause)
    request.name_columns(line, cells)
    if is_text:
        return delimited.read_body(text, top, request)
    return grid_body([*top, *rows], request)
