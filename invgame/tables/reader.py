"""Read a CSV, TSV or xlsx file into a DataFrame."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from invgame.errors import InputError
from invgame.tables import layout, numbers
from invgame.tables.dates import to_iso
from invgame.tables.decoding import decode
from invgame.tables.delimited import split
from invgame.tables.numbers import Cell, Number, Where
from invgame.tables.source import ATTRIBUTE, find_column, place, remember
from invgame.tables.workbook import read_sheet

MAX_BYTES = 20_000_000


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    dayfirst: bool | None = None,
    text: str | Collection[str] = (),
    missing: str | Collection[str] = ("NA", "NaN", "nan"),
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    r"""Read a CSV, TSV or xlsx file as people save it.

    The options are needed only where the file is ambiguous, and the error then names the one
    to pass.

    Parameters
    ----------
    path : str or path
    encoding : str, optional
        Such as ``"cp1252"``. A byte-order mark overrides it.
    delimiter : str, optional
        One character. Comma, tab, semicolon and ``|`` are detected.
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    sheet : str or int, optional
        A sheet's name, or its position from 0.
    header_row, last_row : int, optional
        The rows of the header and of the last data, from 1, as an editor or spreadsheet shows them.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    text : str or collection of str
        Columns that are never converted.
    missing : str or collection of str
        What stands for a blank in a column of numbers.
    max_bytes : int
        A larger file is refused unread. The default is 20 MB.

    Returns
    -------
    DataFrame
        The rows in file order. Columns of numbers are numeric, the rest are text, and blanks are
        NaN. It remembers the file and each row's line, for `locate`.

    Raises
    ------
    InputError
        If the file is ambiguous or malformed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sales.csv")
    ...     _ = path.write_text("Sales\n\nYear;Share;Spend\n1968;61,5%;1.204,5\n", "utf-16")
    ...     table = read_table(path)
    >>> table
       Year  Share   Spend
    0  1968  0.615  1204.5
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal={decimal!r} must be '.' or ','.")
    if dayfirst not in (None, True, False):
        raise InputError(f"dayfirst={dayfirst!r} must be True or False.")
    for option, row in {"header_row": header_row, "last_row": last_row}.items():
        if row is not None and (not isinstance(row, int | np.integer) or row < 1):
            raise InputError(f"{option}={row!r} must be a whole number. Rows count from 1.")

    file, data = Path(path).name, _load(Path(path).expanduser(), max_bytes)
    if data.startswith(b"PK\x03\x04"):
        rows, delimiter = read_sheet(data, file, sheet, max_bytes), None
    else:
        rows, delimiter = split(decode(data, file, encoding), file, delimiter)
    rows = [row for row in rows if last_row is None or row[0] <= last_row]
    if not rows:
        raise InputError(f"{file} is empty. It needs a header and at least one row of data.")
    start = layout.find_header(rows, file, header_row)
    header, body = rows[start], rows[start + 1 :]
    if not body:
        raise InputError(f"{place(file, header[0])}: there are no rows of data under this header.")

    names = layout.column_names(header, body, file)
    heading = pd.DataFrame(columns=list(names))
    heading.attrs[ATTRIBUTE] = {"file": file, "header_row": header[0]}
    verbatim = {str(find_column(heading, name)) for name in _as_set(text)}
    layout.check_rows(names, body, file, verbatim, open_end=last_row is None)

    def where(name: str) -> Where:
        return lambda i: place(file, body[i][0], name)

    cells = {name: [row[j] for _, row in body] for name, j in names.items()}
    parsed = {
        name: found
        for name in names
        if name not in verbatim and (found := _numbers(cells[name], _as_set(missing), where(name)))
    }
    own = {name: numbers.column_marks(found) for name, found in parsed.items()}
    shared = {decimal} if decimal else set().union(*own.values())
    columns = {}
    for name, column in cells.items():
        if name in parsed:
            marks = shared if decimal else own[name] or shared
            # Between commas, 11.826 has a decimal point. A quoted "11,826" could be either.
            if delimiter == "," and not (decimal or own[name]) and _only_points(column):
                marks = marks | {"."}
            values = numbers.convert(column, parsed[name], marks, where(name))
            whole = np.all((values == np.round(values)) & (np.abs(values) < 2**53))
            columns[name] = pd.Series(values.astype(np.int64) if whole else values)
        else:
            texts: Sequence[str] = [str(cell) for cell in column]
            if name not in verbatim:
                texts = to_iso(texts, dayfirst, where(name))
            columns[name] = pd.Series([cell or np.nan for cell in texts])
    table = pd.DataFrame(columns)
    # Numbers in a text column are read later, if at all, with the file's decimal mark.
    marks_left = "".join(sorted(shared)) or ("." if delimiter == "," else "")
    remember(table, [row[0] for row in body], file=file, header_row=header[0], marks=marks_left)
    return table


def _as_set(names: str | Collection[str]) -> set[str]:
    return {names} if isinstance(names, str) else set(map(str, names or ()))


def _only_points(cells: Sequence[Cell]) -> bool:
    return not any("," in str(cell) for cell in cells)


def _load(path: Path, max_bytes: int) -> bytes:
    try:
        size = path.stat().st_size
        if size <= max_bytes:
            with path.open("rb") as stream:
                data = stream.read(int(max_bytes) + 1)  # a pipe has no size to check first
            size = len(data)
    except OSError as error:
        raise InputError(
            f"Cannot read {path.absolute()}: {error.strerror}. Give the path of a CSV, TSV or "
            "xlsx file."
        ) from None
    if size > max_bytes:
        raise InputError(
            f"{path.name} is over the size limit of {max_bytes:,} bytes. "
            "Keep only the data you need, or pass a larger max_bytes=."
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is an old .xls workbook or has a password. Save it as plain xlsx or CSV."
        )
    return data


def _numbers(cells: Sequence[Cell], missing: set[str], where: Where) -> list[Number | None] | None:
    """Parse a column that is mostly numbers. Return None for a column of text."""
    known = {cell: numbers.parse(cell) for cell in set(cells) - missing - {""}}
    found = [known.get(cell) for cell in cells]
    words = [i for i, cell in enumerate(cells) if found[i] is None and cell in known]
    if len(found) - found.count(None) <= len(words):
        return None
    if any(map(numbers.is_code, known)) and not numbers.marks_shown(found):
        return None
    if words:
        raise InputError(
            f"{where(words[0])}: {cells[words[0]]!r} is text in a column of numbers. Correct the "
            f"cell, pass missing=[{cells[words[0]]!r}] if it means a blank, or list the column in "
            "text= if it holds names."
            + (" If this row is the header, pass header_row=." if words[0] == 0 else "")
        )
    return found
