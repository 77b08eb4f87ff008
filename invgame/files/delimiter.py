"""Split text into rows, and find the delimiter that does so best."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from invgame.files.request import Request
from invgame.files.rows import SAMPLE, Row, as_cell, has_number
from invgame.tables.cells import Cell
from invgame.tables.dates import is_date
from invgame.tables.numbers import parse

Cells = list[Sequence[Cell]]


def split(data: bytes, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty."""
    csv.field_size_limit(2**31 - 1)
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 1
    for record in reader:
        if any(cells := list(map(as_cell, record))):
            yield line, cells
        line = reader.line_num + 1


def top(data: bytes, delimiter: str) -> Cells:
    """Return the first rows."""
    start = data[: data.find(b"\n", 2**16) + 1 or None]
    return [cells for _, cells in islice(split(start, delimiter), SAMPLE)]


def unpadded(data: bytes) -> bytes:
    """Leave single spaces between cells."""
    return re.sub(rb'(?m)("[^"]*")|^[ \t]+|[ \t]+(?=\r?$)|( )[ \t]+', rb"\1\2", data)


def detect(data: bytes, request: Request) -> str:
    """Take the best of the usual delimiters, or spaces where they surely separate columns."""
    start = data[: data.find(b"\n", 2**16) + 1 or None]
    tops = {mark: top(start, mark) for mark in ",\t;|"}
    best = max(tops, key=lambda mark: _score(tops[mark]))
    if b" " not in start or not tops[best]:
        return best
    unsplit = len(_usual(tops[best])[0]) == len(tops[best][-1]) == 1
    decimal_commas = best == "," and not re.search(rb"(?<!\d),|,(?!\d)", start)
    quoted = bool(re.search(rb'(?m)^"[^"\n]*" +["\w-]', start))
    if not (unsplit or decimal_commas or quoted):
        return best
    words = top(unpadded(start), " ")
    if len((rows := _usual(words))[0]) < 2:
        return best
    if (quoted and len(rows) >= len(words) - 1) or _in_columns(rows, words):
        return " " if unsplit or _score(words) >= _score(tops[best]) else best
    if unsplit and (rows == words or has_number(rows[-1])):
        request.warnings.append(
            f"{request.file} is read as one column. If spaces separate columns, pass "
            "delimiter=' '. If not, delimiter=';' says so."
        )
    return best


def _usual(rows: Cells) -> Cells:
    """Return the rows of the commonest length."""
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    return [row for row in rows if len(row) == width]


def _score(rows: Cells) -> tuple[bool, float]:
    """Rate a split. A rectangle wins, and then rows of one length with cells that look whole."""
    if not rows:
        return False, 0
    usual = _usual(rows)
    rectangle = usual == rows and len(usual[0]) > 1
    # Text often holds a comma, so in a rectangle that is no sign of the wrong delimiter.
    broken = re.compile(r'[\t;|]|"$' if rectangle else r"[,\t;|]").search
    cells = [str(cell) for row in usual for cell in row]
    score = len(usual) / len(rows) - list(map(parse, filter(broken, cells))).count(None) / len(
        cells
    )
    if len(usual[0]) > 1:
        return rectangle, 1 + score
    # One column wins only where every line is a whole value, such as 1,5.
    return False, 1.999 * (score == 1)


def _in_columns(rows: Cells, words: Cells) -> bool:
    """Tell whether each row has two numbers, unlike Firm 1, 1 204,5, 31 Jan 1968 or 18 to 24."""
    if rows[0] != words[0] and has_number(rows[0]) and not counts_up(rows):
        return False  # these rows stand under a header of another length
    body = rows[1:] or rows
    lines = [" ".join(map(str, row)) for row in body]
    if all(parse(line) or is_date(line) for line in lines):
        return False
    phrases = {re.sub(r"^[\d.,]+ (\D+) [\d.,]+$", r"\1", line) for line in lines}
    if rows == words and len(rows[0]) == 3 and phrases == {body[0][1]}:
        return False
    return all(sum(cell in ("NA", ".") or bool(parse(cell)) for cell in row) > 1 for row in body)


def counts_up(rows: Cells) -> bool:
    """Tell whether the rows start with 1, 2, 3 and so on, as R numbers them."""
    return all(row[0] == str(n) for n, row in enumerate(rows, 1))
