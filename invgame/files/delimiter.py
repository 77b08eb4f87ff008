"""Find the delimiter of a text file, and split its first rows, or z-Tree's, into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from statistics import mode

from invgame.files.request import Request
from invgame.files.rows import SAMPLE, Row, as_cell, has_number
from invgame.tables.cells import matching
from invgame.tables.dates import readings
from invgame.tables.numbers import parse


def settle(data: bytes, request: Request) -> bytes:
    """Set the delimiter, and return text in which it is one byte between each two cells."""
    if declared := re.match(rb'"?sep=([ -~\t])"?(?=[\r\n])', data, re.I):  # Excel's own first line
        data, request.delimiter = data[declared.end() :], request.delimiter or declared[1].decode()
    sign = request.delimiter = request.delimiter or _detect(data, request)
    if not sign.isascii():
        request.delimiter = "\x1f"
        return re.sub(b'("[^"]*")|' + sign.encode(), lambda match: match[1] or b"\x1f", data)
    return _unpadded(data) if sign == " " else data


def rows(data: bytes, sign: str) -> Iterator[Row]:
    """Give the rows that are not empty."""
    rest = _split(data, sign)
    top = list(islice(rest, SAMPLE))
    if _has_row_names([cells for _, cells in top], data, sign):
        top[0][1].insert(0, "")
    return chain(top, rest)


def _split(data: bytes, sign: str) -> Iterator:
    csv.field_size_limit(2**31 - 1)
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader, line = csv.reader(text, delimiter=sign, skipinitialspace=True), 1
    for record in reader:
        if any(cells := list(map(as_cell, record))):
            yield line, cells
        line = reader.line_num + 1


def _top(start: bytes, sign: str) -> list:
    return [cells for _, cells in islice(_split(start, sign), SAMPLE)] or [[""]]


def _unpadded(data: bytes) -> bytes:
    return re.sub(rb'(?m)("[^"]*")|^[ \t]+|[ \t]+(?=\r?$)|( )[ \t]+', rb"\1\2", data)


def _detect(data: bytes, request: Request) -> str:
    """Take the best of the usual delimiters, or spaces where they surely separate columns."""
    start = data[: data.find(b"\n", 2**16) + 1 or None]
    # A semicolon that is not there stands for a single column.
    tops = {x: _top(start, x) for x in ",\t;|" if x in ",;" or x.encode() in start}
    words = _top(_unpadded(start), " ") if b" " in start else [[""]]
    if _in_columns(words, quoted=re.search(rb'(?m)^"[^"\n]*" +["\w-]', start)):
        tops[" "] = words
    best = max(tops, key=lambda sign: _score(tops[sign]))
    may_be_columns = _usual(words) == words or has_number(words[-1])
    if may_be_columns and len(words[-1]) > 1 == len(_usual(tops[best])[0]):
        request.warnings.append(
            f"{request.file} is read as one column. If spaces separate columns, pass "
            "delimiter=' '. If not, delimiter=';' says so."
        )
    return best


def _usual(rows: list) -> list:
    """Return the rows of the commonest length."""
    width = mode(map(len, reversed(rows)))
    return [row for row in rows if len(row) == width]


def _score(rows: list) -> tuple:
    """Rate a split. A rectangle wins, and then rows of one length with cells that look whole."""
    usual = _usual(rows)
    rectangle = usual == rows and len(usual[0]) > 1
    # Text often holds a comma, so in a rectangle that is no sign of the wrong delimiter.
    doubtful = re.compile(r'[\t;|]|"$' if rectangle else r"[,\t;|]").search
    odd = list(map(parse, filter(doubtful, chain(*usual))))
    score = 1 + len(usual) / len(rows) - odd.count(None) / sum(map(len, usual))
    # One column wins only where every line is a whole value, such as 1,5.
    return rectangle, score if len(usual[0]) > 1 else 1.999 * (score == 2) * any(odd)


def _in_columns(words: list, quoted: object) -> bool:
    """Tell whether spaces surely separate columns: cells are quoted, or each row has two numbers.

    One value with spaces in it, such as 1 204,5, 31 Jan 1968 or 18 to 24, does not count.
    """
    usual = _usual(words)
    if quoted and len(usual) >= len(words) - 1:
        return True
    if usual[0] != words[0] and has_number(usual[0]) and not _counts_up(usual):
        return False  # these rows stand under a header of another length
    body = usual[1:] or usual
    if not all(sum(cell in ("NA", ".") or bool(parse(cell)) for cell in row) > 1 for row in body):
        return False
    lines = list(map(" ".join, body))
    phrases = (
        usual == words and matching(rf"\S+ (?=[^\W\d]){re.escape(body[0][1])} \S+", lines).all()
    )
    return not (phrases or all(parse(line) or any(readings(line)) for line in lines))


def _has_row_names(rows: list, start: bytes, sign: str) -> bool:
    """Tell whether this is R's write.table, whose header has no cell for the row names.

    A header that merely lacks its last name must not be shifted, so R's habits have to show.
    """
    body = rows[1:]
    if {len(row) - len(rows[0]) for row in body} != {1}:
        return False
    names, *_, last = zip(*body, strict=True)
    if len(set(names)) < len(names) or not any(last):
        return False
    if not re.match(rb'\s*.*"\n"', start):
        return _counts_up(body) and sign != ","  # between commas, 1,2,5 may be 1 and 2,5
    bare_number = re.match(rb'\s*.*\n(?:"[^"]*"|[^"\n])*?\d', start)
    return _counts_up(body) or sign == " " or bool(bare_number)


def _counts_up(rows: list) -> bool:
    """Tell whether the rows start with 1, 2, 3 and so on, as R numbers them."""
    return all(row[0] == str(n) for n, row in enumerate(rows, 1))
