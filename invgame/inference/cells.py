"""Cells that cover all parameters, however large, and a quick solver for programs on them.

A homogeneous point ``[u, 1]`` can be scaled until it lies on the surface of the unit cube. The top
face holds the points with ``|u| <= 1``, and the side faces hold all others, out to infinity. So
boxes on those faces cover an unbounded space with finite numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import highspy
import numpy as np

from invgame.geometry.lp import add_rows, new_highs
from invgame.geometry.rounding import Bools, Floats

#: The solver's tolerance. Coordinates are chosen so that the set is about 1 wide.
ACCURACY = 1e-9


@dataclass(frozen=True)
class Cell:
    """The positive multiples of the points of a box, on the face where ``one @ x`` is 1.

    ``idle`` coordinates change no moment. They are left free, and their side of the box is 0.
    """

    low: Floats
    high: Floats
    one: Floats
    idle: Bools

    @property
    def centre(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def half(self) -> Floats:
        return (self.high - self.low) / 2

    @property
    def walls(self) -> Floats:
        """The cell as rows ``walls @ x <= 0``."""
        axes = np.eye(len(self.one))
        below, above = axes - np.outer(self.high, self.one), np.outer(self.low, self.one) - axes
        return np.vstack([below[~self.idle], above[~self.idle], -self.one])

    def halves(self, axis: int) -> Iterator["Cell"]:
        cut = np.arange(len(self.one)) == axis
        yield replace(self, high=np.where(cut, self.centre, self.high))
        yield replace(self, low=np.where(cut, self.centre, self.low))


def faces(idle: Bools) -> Iterator[Cell]:
    """The top of the cube and the upper halves of its sides: one cell for each."""
    axes = np.eye(len(idle))[~idle]
    high = axes.sum(axis=0)
    low = axes[-1] - high
    for one in (axes[-1], *axes[:-1], *-axes[:-1]):
        yield Cell(np.where(one, one, low), np.where(one, one, high), one, idle)


class Solver:
    """HiGHS on a few rows. A range needs hundreds of programs, and only to four digits.

    `geometry.lp.Program` proves its answers to 13 digits, and takes ten times as long.
    """

    def __init__(self) -> None:
        #: How many programs have been solved.
        self.work = 0
        self._highs = new_highs(
            small_matrix_value=1e-12,
            primal_feasibility_tolerance=ACCURACY,
            dual_feasibility_tolerance=ACCURACY,
        )

    def load(self, rows: Floats, cell: Cell | None = None) -> None:
        """Take ``rows @ x <= 0``, on a cell's box or else for all points ``[u, 1]``."""
        count, width = rows.shape
        top = np.arange(width) == width - 1
        low, high = np.where(top, 1.0, -np.inf), np.where(top, 1.0, np.inf)
        if cell is not None:
            low, high = np.where(cell.idle, low, cell.low), np.where(cell.idle, high, cell.high)
        # Scale each row by its free entries, unless they are nothing beside its fixed one.
        scale = (np.abs(rows) * np.where(low < high, 1.0, ACCURACY)).max(axis=1, keepdims=True)
        self._columns = np.arange(width, dtype=np.int32)
        self._highs.clearModel()
        self._highs.addVars(width, low, high)
        add_rows(self._highs, rows / np.where(scale > 0, scale, 1.0), np.zeros(count))

    def least(self, cost: Floats) -> tuple[float, Floats | None]:
        """The least ``cost @ x``, and where it is.

        With no such point the value is inf if the rows conflict, -inf if the cost has no floor,
        and NaN if HiGHS gave up, from which nothing may be concluded.
        """
        self.work += 1
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.run()
        status, known = self._highs.getModelStatus(), highspy.HighsModelStatus
        if status == known.kOptimal:
            x = np.array(self._highs.getSolution().col_value)
            return float(cost @ x), x
        return {known.kInfeasible: np.inf, known.kUnbounded: -np.inf}.get(status, np.nan), None
