"""Find the header among a file's first rows.

The plain reading wins: the first row is the header. It is passed over only if it cannot be one, or
if something sets it apart from a row that can. Where two rows could be, the user is asked.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from invgame.files.request import Request
from invgame.files.rows import Row, filled, has_number, is_number
from invgame.tables.cells import Cell, matching
from invgame.tables.numbers import LIKE_BLANK

_YEAR = r"(1[89]|20|21)\d\d"
_NAME = re.compile(rf"(?!(?:{LIKE_BLANK})$)[^\W\d]", re.I)  # a word, and no sign for a blank


def find_header(rows: Sequence[Row], request: Request) -> int:
    """Return the header's position in `rows`."""
    lines, cells = zip(*rows, strict=True)
    if request.header_row in lines:
        return lines.index(request.header_row)
    if request.header_row:
        raise request.error(request.header_row, "the row is empty. header_row= counts from 1.")

    # Rows from the middle show what the table is like, whatever stands above and below it.
    data = cells[len(rows) // 2 :][:20]
    counts = Counter(j for row in data for j in filled(row))
    used = {j for j, count in counts.items() if 2 * count > len(data)}
    used = used if len(used) > 1 else set(counts)
    spacing = min(np.diff(lines), default=1)

    def has_values(i: int) -> bool:
        """A row with numbers is no header, unless they are a run of years."""
        return has_number(cells[i]) and not _names_years(cells[i], cells[i + 1 : i + 50])

    def set_apart(i: int, below: int) -> bool:
        """An empty row does that, or another length, or the look of a comment or a caption."""
        gap = lines[below] - lines[i] > spacing * (below - i)
        marked = re.match("#|.*:$", str(cells[i][0]))
        return bool(gap or marked) or len(cells[i]) != len(data[-1])

    def is_title(i: int) -> bool:
        """A title leaves columns to its right unnamed. A header may do so too, but it names more
        than one, holds no value, and stands on the table."""
        named = filled(cells[i])
        if max(used - named, default=0) <= min(named):
            return False
        if 2 * len(named) > len(used) and not has_number(cells[i]) and has_values(i + 1):
            return False  # there is no other header to be had
        return len(named) == 1 or has_values(i) or set_apart(i, i + 1)

    header = next((i for i in range(len(rows) - 1) if not is_title(i)), 0)
    # A word above a column of numbers shows that its row is no data, so that it could be the header.
    for i in range(header + 1, min(header + 20, len(rows) - 1)):
        if has_values(i):
            break
        names = {j for j in filled(cells[i]) if _heads_numbers(cells[i][j], j, cells[i + 1 :])}
        if names - filled(cells[header]) or (names and set_apart(header, i)):
            header = i
        elif not names and not set_apart(header, i):
            break
        elif len(names) >= min(len(used), 2) and not has_number(cells[i]):
            raise request.error(
                lines[i],
                f"this row could be the header, and so could row {lines[header]}. Pass "
                f"header_row={lines[i]} or header_row={lines[header]}. If it holds units, delete it.",
            )
    if has_values(header):
        raise request.error(
            lines[header],
            "this row has numbers where the column names should be. If the header is missing, pass "
            f"names= with a name for each of the {max(used) + 1} columns. Otherwise pass "
            f"header_row= with its row (header_row={lines[header]} if it is this one).",
        )
    return header


def _heads_numbers(cell: Cell, j: int, below: Sequence[Sequence[Cell]]) -> bool:
    """Tell whether a cell is a name or a year, above cells that are mostly numbers."""
    under = [row[j] for row in below[:20] if j < len(row)]
    words = sum(bool(_NAME.match(str(other))) for other in under)
    return bool(_NAME.match(str(cell)) or is_number(cell)) and sum(map(is_number, under)) > words


def _names_years(cells: Sequence[Cell], below: Sequence[Sequence[Cell]]) -> bool:
    """Tell whether a row's numbers are a run of years, above cells that are mostly not years."""
    places = [j for j, cell in enumerate(cells) if is_number(cell)]
    years = [cells[j] for j in places]
    if len(years) < 2 or not matching(_YEAR, years).all():
        return False
    steps = np.diff(list(map(int, years)))
    under = [row[j] for row in below for j in places if j < len(row) and row[j] != ""]
    in_order = (steps * steps[0] > 0).all() and abs(steps).min() <= 10
    return in_order and 2 * matching(_YEAR, under).sum() < len(under)
