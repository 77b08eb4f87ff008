"""Split CSV and TSV text into rows of trimmed cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from invgame.errors import InputError
from invgame.tables.layout import Row, trim
from invgame.tables.numbers import parse
from invgame.tables.source import place

_DELIMITERS = ",\t;|"


def split(text: str, file: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Return the rows that are not empty, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.I):  # Excel's own first line
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is None:
        delimiter = max(_DELIMITERS, key=lambda candidate: _score(text[:65536], candidate))
    elif not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"delimiter={delimiter!r} must be one character, such as ';' or '\\t'.")
    rows = list(_rows(text, file, delimiter))
    for line, cells in rows:
        # A stray quote makes one cell of the rows after it.
        for cell in cells:
            if "\n" in cell and cell.count(delimiter) >= len(cells) - 1 + (len(cells) == 1):
                raise InputError(
                    f"{place(file, line)}: a quote opens here and takes in the rows after it. "
                    "Close or remove the quote, or take the line break out of the cell."
                )
    return list(rows), delimiter


def _rows(text: str, file: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if any(cells := list(map(trim, record))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{place(file, line)}: the row cannot be split ({error}). Look for an unclosed quote."
        ) from None


def _score(text: str, delimiter: str) -> float:
    """Rate a delimiter: rows of one length, and cells that hold no other delimiter."""
    rows = [cells for _, cells in islice(_rows(text, "", delimiter), 200)]
    if not rows:
        return 0
    width, count = Counter(len(row) for row in reversed(rows)).most_common(1)[0]
    cells = [cell for row in rows if len(row) == width for cell in row]
    clean = sum(not set(cell) & set(_DELIMITERS) or parse(cell) is not None for cell in cells)
    score = count / len(rows) + clean / len(cells)
    if width > 1:
        return score
    # One column wins only where every line is a whole value, such as 1,5.
    return score - 0.001 if clean == len(cells) and count == len(rows) else 0
