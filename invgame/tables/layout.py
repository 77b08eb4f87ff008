"""Find the header among a file's rows, and refuse rows under it that are not data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from invgame.errors import InputError
from invgame.tables.numbers import Cell, parse
from invgame.tables.source import name_key, place

Row = tuple[int, Sequence[Cell]]  # the line in the file, and the cells

_SUMMARY = re.compile(
    r"(grand |sub-? ?)?totals?|sum|mean|average|summe|gesamt|totale|totaal|total général", re.I
)


def trim(text: str) -> str:
    """Strip spaces, the invisible ones too."""
    return text.strip().strip("\ufeff\u200b").strip()


def _filled(cells: Sequence[Cell]) -> set[int]:
    return {j for j, cell in enumerate(cells) if cell != ""}


def _has_number(cells: Sequence[Cell]) -> bool:
    return any(parse(cell) for cell in cells)


def find_header(rows: Sequence[Row], file: str, header_row: int | None) -> int:
    """Return the header's position in `rows`: the first row to name the columns in use."""
    if header_row is not None:
        for i, (line, _) in enumerate(rows):
            if line == header_row:
                return i
        raise InputError(f"{place(file, header_row)} is empty. header_row= counts from 1.")
    top = rows[:200]
    body = top[len(top) // 2 :]
    counts = Counter(j for _, cells in body for j in _filled(cells))
    used = {j for j, count in counts.items() if 2 * count > len(body)}
    used = used if len(used) > 1 else set(counts)
    # pandas and R leave the name of a first column of row labels blank.
    needed = used - {0} or used
    wide = [i for i, (_, cells) in enumerate(top) if needed <= _filled(cells)] or [0]
    header = wide[0]
    for before, after in pairwise(wide):
        # A title can be as wide as the table. Then something else has to set it apart.
        (line, cells), (next_line, next_cells) = top[before], top[after]
        first = str(cells[0])
        apart = first.startswith("#") or len(cells) != len(next_cells) or next_line > line + 1
        if not first.endswith(":") and (_has_number(cells) or not apart):
            break
        if not _has_number(next_cells) and any(_has_number(c) for _, c in top[after:]):
            header = after
    if _has_number(top[header][1]):  # then the header may be one that leaves a column unnamed
        partial = [i for i in range(header) if len(_filled(top[i][1])) > 1]
        header = max((i for i in partial if not _has_number(top[i][1])), default=header)
    line, cells = top[header]
    if _has_number(cells):
        raise InputError(
            f"{place(file, line)}: this row has numbers where the column names should be. Add a "
            f"header, or pass header_row= with its row (header_row={line} if it is this one)."
        )
    return header


def column_names(header: Row, body: Sequence[Row], file: str) -> dict[str, int]:
    """Return each column's name and position. A column with no name and no values is left out."""
    line, cells = header
    names: dict[str, int] = {}
    for j in range(max(_filled(cells)) + 1):
        if cells[j] == "" and all(j >= len(row) or row[j] == "" for _, row in body):
            continue
        name = re.sub(r"\s*\n\s*", " ", str(cells[j])) or f"Unnamed: {j}"
        if name in names:
            raise InputError(
                f"{place(file, line, name)}: two columns have this name. Rename one, or pass "
                "header_row= if this row is not the header."
            )
        names[name] = j
    return names


def check_rows(
    names: dict[str, int], body: Sequence[Row], file: str, text: Collection[str], open_end: bool
) -> None:
    """Refuse ragged rows, repeated headers, totals and, if `open_end`, notes at the end."""
    width, named = max(names.values()) + 1, {j: name for name, j in names.items()}
    keys = {j: name_key(name) for j, name in named.items() if not name.startswith("Unnamed: ")}
    end = len(body)
    while open_end and end > 1 and _is_note(body[end - 1][1], body[0][1]):
        end -= 1
    for i, (line, cells) in enumerate(body):
        first = next(j for j, cell in enumerate(cells) if cell != "")
        if i == end:
            cause = f"{str(cells[first])[:60]!r} looks like a note under the table. Delete it"
        elif len(cells) < width or any(cell != "" for cell in cells[width:]):
            count = len(cells) if len(cells) < width else max(_filled(cells)) + 1
            cause = (
                f"the row has {count} cell{'s' * (count > 1)} but the header has {width}. Give "
                "each column a name and a cell, quote cells that hold the delimiter, check "
                "delimiter= and header_row="
            )
        elif all(name_key(cells[j]) == key for j, key in keys.items()):
            cause = "the header is repeated here. Delete the row"
        elif _SUMMARY.fullmatch(str(cells[first]).rstrip(":")) and named[first] not in text:
            cause = (
                f"{cells[first]!r} looks like a summary of other rows. Delete the row, pass "
                f"text=[{named[first]!r}] if it is a name"
            )
        elif open_end and i == len(body) - 1 and _is_total(cells, body[:-1]):
            cause = f"the row looks like a total. Delete it, pass last_row={line} if it is data"
        else:
            continue
        stop = f", or pass last_row={body[i - 1][0]} if the data end there" if i else ""
        raise InputError(f"{place(file, line)}: {cause}{stop}.")


def _is_note(cells: Sequence[Cell], model: Sequence[Cell]) -> bool:
    """Tell whether a row is one piece of prose, in a table that has numbers."""
    filled = [str(cell) for cell in cells if cell != ""]
    return (
        len(filled) == 1 < len(_filled(model))
        and _has_number(model)
        and re.search(r"[^\W\d]{2}", filled[0]) is not None
        and re.search(r"[^\W\d] |[:#*]", filled[0]) is not None
    )


def _is_total(cells: Sequence[Cell], above: Sequence[Row]) -> bool:
    """Tell whether a row lacks the label that the others have, and adds up one of the columns."""
    if cells[0] != "" or len(above) < 2 or any(row[0] == "" for _, row in above):
        return False
    for j in _filled(cells):
        numbers = [parse(cells[j]), *(parse(row[j]) for _, row in above)]
        for mark in ".,":
            total, *parts = [(number and number.value(mark)) or 0.0 for number in numbers]
            if total and abs(total - sum(parts)) <= 1e-3 * abs(total):
                return True
    return False
