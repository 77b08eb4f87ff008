"""Read numbers written with either decimal mark, thousands separators, units and percent signs."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from invgame.errors import InputError

Cell = str | int | float  # a workbook's numbers arrive as numbers; a blank is ""
Where = Callable[[int], str]  # words the place of a column's n-th cell

_PLAIN = re.compile(r"-?(?:[0-9]+|(?:0|[0-9]{4,})\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[$€£¥₹%]?) ?(?P<inner>-?)(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    r"(?:[eE](?P<power>[-+]?[0-9]{1,4}))? ?(?P<after>[$€£¥₹%]?)"
)
_LEDGER_NEGATIVE = re.compile(r"^\((.+)\)$|^(.+[.,][0-9]+)-$")  # (3.25) and 3.25-
_SIGNS = str.maketrans("−–－’\xa0\u202f\u2009％．，０１２３４５６７８９", "---'   %.,0123456789")
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


class Number(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark cannot be right."""

    point: float | None
    comma: float | None
    unit: str = ""

    def value(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


def parse(cell: Cell) -> Number | None:
    """Read one cell, or return None if it is no number."""
    if not isinstance(cell, str):
        return Number(float(cell), float(cell))
    if _PLAIN.fullmatch(cell) or cell.lower() in ("inf", "-inf"):
        return Number(float(cell), None if "." in cell else float(cell))
    cell = cell.translate(_SIGNS)
    match = _NUMBER.fullmatch(_LEDGER_NEGATIVE.sub(r"-\1\2", cell))
    if not match or (match["sign"] and match["inner"]) or (match["before"] and match["after"]):
        return None
    unit = match["before"] + match["after"]
    # Moving the exponent keeps 12.3% exactly equal to 0.123, which dividing does not.
    power = int(match["power"] or 0) - 2 * (unit == "%")
    point, comma = (
        float(
            match["sign"]
            + match["inner"]
            + re.sub(f"[^0-9{mark}]", "", match["digits"]).replace(mark, ".")
            + f"e{power}"
        )
        if _DIGITS[mark].fullmatch(match["digits"])
        else None
        for mark in ".,"
    )
    return None if point is None and comma is None else Number(point, comma, unit)


def is_code(cell: Cell) -> bool:
    """Tell whether digits would lose something as a number, like 007 or a 20-digit id."""
    if not isinstance(cell, str) or not cell.isdigit():
        return False
    return len(cell) > 15 or (len(cell) > 1 and cell[0] == "0")


def marks_shown(numbers: Sequence[Number | None]) -> set[str]:
    """Return the decimal marks that some cell cannot be read without."""
    return {"," if n.point is None else "." for n in numbers if n and None in n}


def convert(
    cells: Sequence[Cell], numbers: Sequence[Number | None], marks: Collection[str], where: Where
) -> np.ndarray:
    """Give a column's values, with NaN for None, where `marks` are the possible decimal marks."""
    mark = next(iter(marks)) if len(marks) == 1 else None
    values = np.full(len(cells), np.nan)
    units: dict[str, Cell] = {}
    for i, number in enumerate(numbers):
        if number is None:
            continue
        if mark is None and number.point != number.comma:
            raise InputError(
                f"{where(i)}: {cells[i]!r} is ambiguous: {number.point:.15g} with a decimal "
                f"point, or {number.comma:.15g} with a decimal comma. "
                "Pass decimal='.' or decimal=','."
            )
        value = number.value(mark or ".")
        if value is None:
            raise InputError(
                f"{where(i)}: {cells[i]!r} is not a number with the decimal mark '{mark}', which "
                "this column uses. Write all its numbers the same way, or correct decimal=."
            )
        values[i] = value
        if value:  # zero is the same in any unit
            units.setdefault(number.unit, cells[i])
            # Tables often put a currency sign on the first row only. A lone % is not like that.
            if len(units) > 1 + ("" in units and "%" not in units):
                other = next(cell for unit, cell in reversed(units.items()) if unit != number.unit)
                raise InputError(
                    f"{where(i)}: {cells[i]!r} and the earlier {other!r} are in different "
                    "units. Write the whole column with the same sign, or with none."
                )
    return values


def column_marks(numbers: Sequence[Number | None]) -> set[str]:
    """Return the decimal mark that most of a column shows, so that the odd cell gets the error."""
    shown = marks_shown(numbers)
    if len(shown) < 2:
        return shown
    return {min(".,", key=lambda mark: sum(n.value(mark) is None for n in numbers if n))}
