"""Read numbers written with either decimal mark, thousands separators, units and percent signs."""

import re
import string
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from invgame.errors import InputError
from invgame.tables.cells import Cell, Column, holds, matching
from invgame.tables.dates import month_number

# As the World Bank, Eurostat and Stata write a blank. Unlike NA, none of these can be a name.
BLANKS = {"", "..", ":", ".", *(f".{x}" for x in string.ascii_lowercase)}
# What may stand for a blank, though only `missing` can say so.
LIKE_BLANK = r"[-–—?*.…:]+|#?n[./]?[ad]\.?|nan|null|missing|#[a-z/0]+[!?]"

# Digits and one decimal mark, but not 1.234, which may be a thousand and more.
_PLAIN = re.compile(r"-?(?![1-9][0-9]{0,2}[.,][0-9]{3}$)[0-9]+([.,][0-9]+)?|-?(?i:inf)")
_COULD_BE = r"(?!\d{4}-)(?:[^\w\n]|[\de])+|-?inf"  # rules out most text at once
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[$€£¥₹%]?) ?(?P<inner>-?)(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    r"(?:[eE](?P<power>[-+]?[0-9]{1,4}))? ?(?P<after>[$€£¥₹%]?)"
)
_LEDGER_NEGATIVE = re.compile(r"^\((.+)\)$|^(.+[.,][0-9]+)-$")  # (3.25) and 3.25-
_SIGNS = str.maketrans("−–－’\xa0\u202f\u2009％．，０１２３４５６７８９", "---'   %.,0123456789")
_DIGITS = (
    r"(?:[0-9]*|[1-9][0-9]{{0,2}}((?!\{0})[.,' ])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})(?:\{0}[0-9]*)?"
)
_FLAGGED = r"([^a-z\n]*?(?:\de[-+]?\d+|[\d%:.]))\s*([a-z]{1,3}|\([a-z]{1,3}\)|\*+)"


class Style(NamedTuple):
    """How a file writes its numbers. The defaults hold for a table that came from no file."""

    missing: Sequence[str] = ()
    flags: Sequence[str] = ()
    decimal: str | None = None
    shown: str = ""  # the decimal marks that its columns show
    points: bool = True  # whether 11.826 has a decimal point where nothing shows otherwise


def parse(cell: Cell) -> tuple[float, float, str] | None:
    """Read a cell with a decimal point and with a decimal comma, and give its unit.

    A reading that cannot be right is NaN. A cell that is no number gives None.
    """
    if not isinstance(cell, str):
        return cell, cell, ""
    if _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return np.nan if "," in cell else value, np.nan if "." in cell else value, ""
    if not (match := _NUMBER.fullmatch(_LEDGER_NEGATIVE.sub(r"-\1\2", cell.translate(_SIGNS)))):
        return None
    sign, before, inner, digits, power, after = match.groups("0")
    # Moving the exponent keeps 12.3% exactly equal to 0.123, which dividing does not.
    power = f"e{int(power) - 2 * (before + after == '%')}"
    readings = {
        mark: float(sign + inner + re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".") + power)
        for mark in ".,"
        if not (sign and inner) and re.fullmatch(_DIGITS.format(mark), digits)
    }
    if not readings or (before and after):
        return None
    return readings.get(".", np.nan), readings.get(",", np.nan), before + after


def shown_mark(point: np.ndarray, comma: np.ndarray) -> str:
    """Return the decimal mark that most readings need, if any, so that the odd one is at fault."""
    no_point, no_comma = np.isnan(point), np.isnan(comma)
    return "" if (no_point == no_comma).all() else ".,"[int(no_point.sum() > no_comma.sum())]


class Numbers:
    """A column's cells, read as numbers as far as they are.

    Attributes
    ----------
    is_number : ndarray of bool
    words : ndarray of bool
        The cells that are neither numbers nor blanks.
    shown : str
        The decimal mark that the column shows, if any.
    """

    def __init__(self, column: Column, style: Style) -> None:
        self.column, self.style = column, style
        cells = column.cells.copy()
        self.flags = np.full(len(cells), "", dtype=object)  # such as the p of 11.2 p
        missing = BLANKS.union(style.missing)
        for i in np.flatnonzero(matching(_FLAGGED, cells)):
            _, number, flag, _ = re.split(_FLAGGED + "$", cells[i], flags=re.I)
            if flag in style.flags:
                cells[i] = number
            elif (number in missing or parse(number)) and not month_number(flag):
                self.flags[i] = flag
        blank = holds(missing.__contains__, cells)
        self.point, self.comma = np.full((2, len(cells)), np.nan)
        self.unit = np.full(len(cells), "")
        for i in np.flatnonzero(matching(_COULD_BE, cells) & ~blank).tolist():
            if number := parse(cells[i]):
                self.point[i], self.comma[i], self.unit[i] = number
        self.is_number = ~np.isnan(np.fmin(self.point, self.comma))
        self.words = ~blank & ~self.is_number
        self.shown = shown_mark(self.point[column.codes], self.comma[column.codes])

    def are_meant(self) -> bool:
        """Tell whether at least half of the cells are numbers, with a flag or without.

        Signs such as n/a count for neither side, and a label such as 1a is no flagged number.
        """
        cells, codes, _ = self.column
        numeric = self.is_number | self.flags.astype(bool)
        if not numeric.any():
            return False
        numeric[self.words] &= ~matching(r"\w+", cells[self.words])
        other = self.words & ~numeric & ~matching(LIKE_BLANK, cells)
        return bool(numeric[codes].sum() >= max(other[codes].sum(), 1))

    def advice(self) -> str:
        """Name the options that make numbers of the words, with what has been passed already."""
        flags = set(self.flags[self.words]) - {""}
        signs = set(self.column.cells[self.words & (self.flags == "")][:20])
        fixes = {
            f"flags={sorted(flags.union(self.style.flags))} to keep the number if that is only a "
            "flag": flags,
            f"missing={sorted(signs.union(self.style.missing))} if that means a blank": signs,
        }
        return "give read_table " + " and ".join(filter(fixes.get, fixes))

    def values(self, shown: str) -> np.ndarray:
        """Give each cell's number, or NaN, in a file whose columns show these decimal marks."""
        cells = self.column.cells
        # A quoted "11,826" could be either, even between commas.
        points = self.style.points and "," not in "".join(map(str, cells))
        marks = set(self.style.decimal or self.shown or shown + "." * points)
        if len(marks) != 1:
            for i in np.flatnonzero(self.is_number & (self.point != self.comma)):
                raise InputError(
                    f"{self.column.where(i)}: {cells[i]!r} is ambiguous: {self.point[i]:.15g} with "
                    f"a decimal point, or {self.comma[i]:.15g} with a decimal comma. "
                    "Pass decimal='.' or decimal=','."
                )
        return self.comma if marks == {","} else self.point

    def faults(self, shown: str) -> Iterator[tuple[Any, str]]:
        """Yield each cell that keeps the column from being numbers, with the cause and the fix."""
        for i in np.flatnonzero(self.words):
            yield i, f"is text in a column of numbers. Correct the cell, or {self.advice()}."
        values = self.values(shown)
        for i in np.flatnonzero(self.is_number & np.isnan(values)):
            yield i, (
                f"is not a number with the decimal mark '{self.style.decimal or self.shown}', "
                "which this column uses. Write all its numbers the same way, or correct decimal=."
            )  # fmt: skip
        counted = np.flatnonzero(self.is_number & (values != 0))  # zero is the same in any unit
        firsts = np.sort(counted[np.unique(self.unit[counted], return_index=True)[1]])
        # Tables often put a currency sign on the first row only. A lone % is not like that.
        if "%" not in self.unit[firsts]:
            firsts = firsts[self.unit[firsts] != ""]
        for i in firsts[1:]:
            yield i, (
                f"and the earlier {self.column.cells[firsts[0]]!r} are in different units. "
                "Write the whole column with the same sign, or with none."
            )  # fmt: skip
