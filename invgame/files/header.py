"""Find the header among a file's first rows.

The plain reading wins: the first row is the header. It is passed over only if it cannot be one, or
if something sets it apart from a row that can. Where two rows could be, the user is asked.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import filterfalse

import numpy as np

from invgame.files.request import Request
from invgame.files.rows import Rows, filled, has_number, is_number
from invgame.tables.cells import matching
from invgame.tables.numbers import LIKE_BLANK

_YEAR = r"(1[89]|20|21)\d\d"
_NAME = re.compile(rf"(?!(?:{LIKE_BLANK}|inf)$)[^\W\d]", re.I)  # a word, and no sign for a blank


def find_header(rows: Rows, request: Request) -> int:
    """Return the header's position in `rows`."""
    lines, cells = zip(*rows, strict=True)
    if (given := request.header_row) in lines:
        return lines.index(given)
    if given:
        raise request.error(given, "the row is empty. header_row= counts from 1.")

    # Rows from the middle show what the table is like, whatever stands above and below it.
    data = cells[len(rows) // 2 :][:20]
    counts = Counter(j for row in data for j in filled(row))
    used = {j for j in counts if 2 * counts[j] > len(data)}
    used = used if len(used) > 1 else set(counts)
    last, spacing = len(rows) - 1, min(np.diff(lines), default=1)

    def has_values(i: int) -> bool:
        """A row with numbers is no header, unless they are a run of years."""
        return has_number(cells[i]) and not _names_years(cells[i], cells[i + 1 : i + 50])

    def set_apart(i: int) -> bool:
        """An empty row does that, or another length, or the look of a comment or a caption."""
        gap = lines[i + 1] - lines[i] > spacing
        return gap or len(cells[i]) != len(data[-1]) or bool(re.match("#|.*:$", str(cells[i][0])))

    def stops_short(i: int) -> bool:
        """A title leaves columns to its right without a name, as a header seldom does."""
        return max(used - filled(cells[i]), default=0) > min(filled(cells[i]))

    def is_title(i: int) -> bool:
        if has_values(i):
            return stops_short(i) or set_apart(i)
        named = len(filled(cells[i]))
        if 2 * named > len(used) and has_values(i + 1):
            return False  # there is no other header to be had
        return stops_short(i) and (named == 1 or set_apart(i))

    header = next(filterfalse(is_title, range(last)), last)
    # Names above columns of numbers show that a later row is no data, and could be the header.
    for i in filterfalse(is_title, range(header + 1, min(header + 50, last))):
        if has_values(i):
            break
        names = {j for j in filled(cells[i]) if _heads_numbers(j, cells[i : i + 20])}
        unnamed = names - filled(cells[header]) - {0}  # pandas and R leave the corner blank
        if unnamed or (names and (set_apart(header) or stops_short(header))):
            header = i
        elif (len(names) > 1 or (names == used and i == header + 1)) and not has_number(cells[i]):
            raise request.error(
                lines[i],
                f"this row could be the header, and so could row {lines[header]}. Pass header_row= "
                "with the right one. If this row holds units, delete it.",
            )
        elif not (stops_short(i) or set_apart(i)):
            break  # the data have begun
    if has_values(header):
        raise request.error(
            lines[header],
            "this row has numbers where the column names should be. If the header is missing, pass "
            f"names= with a name for each of the {max(used) + 1} columns. Otherwise pass "
            f"header_row= with its row (header_row={lines[header]} if it is this one).",
        )
    return header


def _heads_numbers(j: int, rows: Sequence) -> bool:
    """Tell whether a column starts with a name or a year, and goes on mostly with numbers."""
    kinds = [is_number(row[j]) - bool(_NAME.match(str(row[j]))) for row in rows if j < len(row)]
    return kinds[0] != 0 and sum(kinds[1:]) > 0


def _names_years(cells: Sequence, below: Sequence) -> bool:
    """Tell whether a row's numbers are a run of years, above cells that are mostly not years."""
    places = {j for j, cell in enumerate(cells) if is_number(cell)}
    years = list(filter(is_number, cells))
    if len(years) < 2 or not matching(_YEAR, years).all():
        return False
    steps = np.diff(list(map(int, years)))
    under = [row[j] for row in below for j in filled(row) & places]
    return (steps * steps[0] > 0).all() and 2 * matching(_YEAR, under).sum() < len(under)
