"""Read one sheet of an xlsx workbook into rows of cells."""

import io
import re
import warnings
import zipfile
from datetime import date
from typing import Any

from invgame.errors import InputError
from invgame.tables.layout import Row, trim
from invgame.tables.numbers import Cell, parse
from invgame.tables.source import name_key, place

_MAX_INFLATION = 10  # how many times max_bytes a workbook may hold once unpacked


def read_sheet(data: bytes, file: str, sheet: str | int | None, max_bytes: int) -> list[Row]:
    """Return the sheet's rows that are not empty, padded to one length."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles that openpyxl skips
            if sum(item.file_size for item in archive.infolist()) > _MAX_INFLATION * max_bytes:
                raise InputError(
                    f"{file} unpacks to over {_MAX_INFLATION} times the limit of {max_bytes:,} "
                    "bytes. Keep only the data you need, or pass a larger max_bytes=."
                )
            stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            return _read(data, file, sheet, bool(stale))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, XML or openpyxl
        raise InputError(
            f"{file} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _read(data: bytes, file: str, sheet: str | int | None, stale: bool) -> list[Row]:
    from openpyxl import load_workbook

    written, saved = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (False, True)
    )
    for page in written.worksheets + saved.worksheets:
        page.reset_dimensions()  # some programs state a range that is too small
    title = _choose(written.worksheets, file, sheet)
    rows, results = [], []
    for line, cells in enumerate(written[title].iter_rows(), 1):
        if any(row := [_cell(cell.value) for cell in cells]) or 0 in row:
            rows.append((line, row))
            results += [(line, j, row) for j, cell in enumerate(cells) if cell.data_type == "f"]
    if results:
        values = list(saved[title].iter_rows())
        found = [values[line - 1][j] for line, j, _ in results]
        # A program that cannot calculate saves no result, or 0 and a request to recalculate.
        uncalculated = stale and not any(cell.value for cell in found)
        for (line, j, row), cell in zip(results, found, strict=True):
            if uncalculated or (cell.value is None and cell.data_type != "str"):
                raise InputError(
                    f"{place(file, line, cell.column_letter)}: the formula {row[j]} has no saved "
                    "result. Open the workbook in a spreadsheet program, recalculate and save it."
                )
            row[j] = _cell(cell.value)
    rows = [(line, row) for line, row in rows if any(row) or 0 in row]
    width = max((j + 1 for _, row in rows for j, cell in enumerate(row) if cell != ""), default=0)
    return [(line, row[:width] + [""] * (width - len(row))) for line, row in rows]


def _choose(pages: list[Any], file: str, sheet: str | int | None) -> str:
    if sheet is None:
        ratings = [_rate(page) for page in pages]
        pages = [p for p, rating in zip(pages, ratings, strict=True) if rating == max(ratings)]
        pages = pages if max(ratings) else pages[:1]
        if len(pages) == 1:
            return pages[0].title
    titles = [page.title for page in pages]
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return titles[sheet]
    named = [title for title in titles if name_key(title) == name_key(sheet)]
    if sheet is not None and (sheet in titles or len(named) == 1):
        return str(sheet) if sheet in titles else named[0]
    cause = "has several sheets with data" if sheet is None else f"has no sheet {sheet!r}"
    raise InputError(f"{file} {cause}. Pass sheet= with one of {', '.join(map(repr, titles))}.")


def _rate(page: Any) -> int:
    """Give 2 for a sheet that may hold data, 1 for mere notes, and 0 for a hidden or empty one."""
    rating = wide_rows = 0
    for row in page.values if page.sheet_state == "visible" else ():
        if cells := [cell for cell in map(_cell, row) if cell != ""]:
            rating, wide_rows = 1, wide_rows + (len(cells) > 1)
            if wide_rows > 1 or any(map(parse, cells)):
                return 2
    return rating


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return value
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else trim(str(value))
