"""A column as its distinct cells, so that a rule looks at each only once."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from invgame.errors import InputError

Cell = str | int | float  # a number that the file stores as one stays a number; a blank is ""


class Column(NamedTuple):
    """A column whose rows are ``cells[codes]``. `place` words where a row is."""

    cells: np.ndarray
    codes: np.ndarray
    place: Callable[[int], str]

    def where(self, i: Any) -> str:
        """Word where a distinct cell first occurs."""
        return self.place(int(np.argmax(self.codes == i)))

    def refuse(self, faulty: ArrayLike, cause: str) -> None:
        """Raise an error for the first of the faulty cells, if there is one."""
        for i in np.flatnonzero(faulty):
            raise InputError(f"{self.where(i)}: {self.cells[i]!r} {cause}")


def holds(test: Callable[[Any], object], cells: Iterable[Any]) -> np.ndarray:
    """Tell which cells pass a test."""
    return np.fromiter(map(bool, map(test, cells)), bool)


def matching(pattern: str, cells: Iterable[Any]) -> np.ndarray:
    """Tell which cells match, in any case. One search settles a column in which none does."""
    texts = list(map(str, cells))
    if not re.search(f"\n(?:{pattern})\n", "\n".join(["", *texts, ""]), re.I):
        return np.zeros(len(texts), dtype=bool)
    return holds(re.compile(pattern, re.I).fullmatch, texts)
