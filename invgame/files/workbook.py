"""Read one sheet of an xlsx, xls or ods workbook into rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import chain
from typing import Any
from xml.etree import ElementTree

import python_calamine as calamine
from openpyxl.utils.cell import column_index_from_string, coordinate_to_tuple, get_column_letter

from invgame.errors import InputError
from invgame.files.request import MAX_BYTES, Request
from invgame.files.rows import Row, as_cell, filled, has_number
from invgame.files.ztree import is_ztree
from invgame.tables.source import name_key

_FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>/]*>\s*<(?!/)')
# calamine gives an error as a blank. In xls, it is a BOOLERR record or a FORMULA record's result.
_ERROR = re.compile(
    rb'value-type="error"|\x05\x02\x08\0.{7}\x01|\x06\0.\0.{6}\x02\0.\0\0\0\xff\xff', re.S
)
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\0\x02\0\x01\0|null-date [^>]*"1904')


def read_sheet(data: bytes, request: Request) -> list[Row]:
    """Return the sheet's rows that are not empty."""
    # A workbook's XML is some ten times as long as the same table in a CSV.
    request.max_bytes = max(request.max_bytes, min(10 * request.max_bytes, MAX_BYTES))
    try:
        return _Workbook(data, request).read()
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"{request.file} is not a readable xlsx, .xls or ods workbook ({error}). Save it again "
            "as xlsx or CSV, without a password. If it is a zip archive, unpack it."
        ) from error


class _Workbook:
    """calamine's values, and from the XML of an xlsx file the things that calamine hides."""

    def __init__(self, data: bytes, request: Request) -> None:
        self.request, self.parts = request, {}
        stream = io.BytesIO(data)
        if data.startswith(b"PK"):
            archive, stream = zipfile.ZipFile(stream), io.BytesIO()
            request.check_size(sum(item.file_size for item in archive.filelist))
            self.parts = {name: archive.read(name) for name in archive.namelist()}
            with zipfile.ZipFile(stream, "w") as copy:  # calamine refuses an untidy archive
                for name, part in self.parts.items():
                    copy.writestr(name, part)
            stream.seek(0)
            data = self.parts.get("content.xml", b"")
        self.book = calamine.CalamineWorkbook.from_filelike(stream)
        self.index = self.parts.get("xl/workbook.xml", b"")
        self.day_zero = "1899-12-30"
        if _FROM_1904.search(self.index or data):
            self.day_zero = request.facts["excel_zero"] = "1904-01-01"
        if _ERROR.search(data):
            request.warnings.append(
                f"{request.file} has cells with an error such as #DIV/0!, which are read as "
                "blanks. Correct them, or save the file as xlsx to have their rows named."
            )

    def read(self) -> list[Row]:
        pages = [p for p in self.book.sheets_metadata if p.typ == calamine.SheetTypeEnum.WorkSheet]
        titles = [page.name for page in pages]
        if self.request.sheet is None:
            shown = [p.name for p in pages if p.visible == calamine.SheetVisibleEnum.Visible]
            titles = shown or titles
            if len(titles) > 1:
                ratings = {title: self._rate(title) for title in titles}
                best = max(ratings.values())
                titles = [title for title in titles if ratings[title] == best][
                    : None if best else 1
                ]
        elif len(titles) == 1 and name_key(self.request.sheet) != name_key(titles[0]):
            if is_ztree(rows := self._rows(titles[0])):
                return rows  # saved again from a spreadsheet; `sheet` names a table in it
        return self._rows(self.request.choose(titles, "sheet"))

    def _rate(self, title: str) -> int:
        """Give 2 for a sheet that may hold data, 1 for mere notes, and 0 for an empty one."""
        try:
            rows = self._sheet(title).to_python()
        except InputError:  # it has a stray cell far away
            lines = [line for _, line in _FILLED_CELL.findall(self._xml(title))]
            return 2 if len(lines) > len(set(lines)) + 1 else 1
        rating = wide_rows = 0
        for row in rows:
            cells = list(map(as_cell, row))
            count = len(filled(cells))
            rating, wide_rows = rating or min(count, 1), wide_rows + (count > 1)
            if wide_rows > 1 or has_number(cells):
                return 2
        return rating

    def _sheet(self, title: str) -> Any:
        # calamine fills the rectangle around all cells, and ends Python if that is too large.
        if cells := _FILLED_CELL.findall(self._xml(title)):
            width = max(column_index_from_string(letter.decode()) for letter, _ in cells)
            height = max(int(line) for _, line in cells)
            if 8 * width * height > self.request.max_bytes:
                raise InputError(
                    f"{self.request.file}: the sheet {title!r} reaches to {_cell(height - 1, width - 1)}, "
                    "which is too far. Delete stray cells, or pass sheet= or a larger max_bytes=."
                )
        return self.book.get_sheet_by_name(title)

    def _rows(self, title: str) -> list[Row]:
        sheet, xml = self._sheet(title), self._xml(title)
        grid = sheet.to_python(skip_empty_area=False)
        if merged := [f"{_cell(*a)}:{_cell(*b)}" for a, b in sheet.merged_cell_ranges or ()]:
            self.request.facts["merged"] = ", ".join(merged[:3])
        if re.search(rb'<(\w+:)?f[ />]|t="e"', xml) or time in map(type, chain(*grid)):
            self._restore(grid, xml)
        rows = enumerate((list(map(as_cell, row)) for row in grid), 1)
        return [(line, cells) for line, cells in rows if cells.count("") < len(cells)]

    def _restore(self, grid: list[list[Any]], xml: bytes) -> None:
        """Put back errors such as #N/A and dates before day 0, and refuse unsaved formulas."""
        formulas = []
        for line, j, cell in _xml_cells(xml):
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            if formula is not None:
                formulas.append((line, j, formula, value or cell.get("t") in ("str", "inlineStr")))
            if value and cell.get("t") == "e":
                grid[line - 1][j - 1] = value
            elif value and value[0] == "-" and isinstance(grid[line - 1][j - 1], time):
                grid[line - 1][j - 1] = datetime.fromisoformat(self.day_zero) + timedelta(
                    float(value)
                )
        # A program that cannot calculate saves no result, or 0 and a request to recalculate.
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', self.index)
        uncalculated = stale and all(saved in ("0", True, False) for *_, saved in formulas)
        for line, j, formula, saved in formulas:
            if uncalculated or not saved:
                cause = (
                    f"the formula ={formula} has no saved result. Open the workbook in a "
                    "spreadsheet program, recalculate and save it."
                )
                raise self.request.error(line, cause, get_column_letter(j))

    def _xml(self, title: str) -> bytes:
        """Return a sheet's XML, or nothing if the workbook is no xlsx."""
        if not self.index:
            return b""
        sheets = ElementTree.fromstring(self.index).iterfind(".//{*}sheet")
        facts = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
        link = next(value for key, value in facts.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self.parts["xl/_rels/workbook.xml.rels"])
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        return self.parts.get(target[1:] if target.startswith("/") else f"xl/{target}", b"")


def _cell(row: int, column: int) -> str:
    return f"{get_column_letter(column + 1)}{row + 1}"


def _xml_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Yield each cell with its row and column, from 1. A file may leave these to be counted."""
    line = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)) if xml else ():
        if row.tag.endswith("}row"):
            line, j = int(row.get("r", line + 1)), 0
            for cell in row:
                j = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else j + 1
                yield line, j, cell
            row.clear()
