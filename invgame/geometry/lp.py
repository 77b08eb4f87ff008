"""Linear programs over many rows: solve on a working set, scan all rows, add the worst, repeat.

This is constraint generation in the manner of Clarkson (J. ACM 42, 1995). HiGHS solves the small
problems, and ``pivots.certify`` proves each answer.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import highspy
import numpy as np

from invgame.errors import SolverError
from invgame.geometry.constants import HIGHS_STEPS, SPARE_CUTS, TOL
from invgame.geometry.pivots import Certificate, certify, step_limit
from invgame.geometry.rounding import Floats, Ints, power_of_two
from invgame.geometry.rows import Block, Pool, Positions


def new_highs(steps: int, **options: float) -> highspy.Highs:
    """A silent HiGHS that stops after so many simplex steps, since it can cycle.

    It cannot be pickled, so no result may keep one. Presolve is off, which lets each small
    program start from the last one's basis.
    """
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    for name, value in dict(options, simplex_iteration_limit=steps).items():
        highs.setOptionValue(name, value)
    return highs


def add_rows(highs: highspy.Highs, A: Floats, b: Floats) -> None:
    """Add the dense rows ``A @ x <= b`` to its model."""
    (m, n), entries = A.shape, np.arange(A.size, dtype=np.int32)
    highs.addRows(m, np.full(m, -np.inf), b, A.size, entries[::n].copy(), entries % n, A.ravel())


@dataclass(frozen=True)
class Optimum:
    """A point that satisfies all rows, and minimises the cost unless a ``ray`` lowers it for ever.

    ``error`` and ``x_error`` are how far rounding in the rows could move ``value`` and ``x``.
    ``value_size`` is the size of the terms in ``value``, where no coordinate counts as less than
    its unit.
    ``support`` holds the positions, among all rows, of those with a positive multiplier.
    ``unique`` is True only when the multipliers prove that no other point is as good.
    """

    x: Floats
    ray: Floats | None
    value: float
    error: float
    x_error: Floats
    value_size: float
    support: Ints
    unique: bool


class Program:
    """The rows of ``blocks``, ready for one objective after another.

    ``hints`` are positions of rows that are likely to bind.
    """

    def __init__(self, blocks: Sequence[Block], hints: Ints | None = None) -> None:
        self.pool = Pool(blocks, hints)
        self.n = n = self.pool.n
        #: Pooled positions of the rows in the working set, and of those in the latest basis.
        self.working = self.binding = np.empty(0, dtype=np.intp)
        self._basis = np.arange(n)
        self._highs = new_highs(step_limit(HIGHS_STEPS, n))
        self._highs.addVars(n, np.full(n, -np.inf), np.full(n, np.inf))

    def enforce(self, pooled: Positions) -> None:
        """Add pooled rows to the working set."""
        rows = self.pool.rows[pooled]
        self.working = np.concatenate([self.working, pooled])
        add_rows(self._highs, rows[:, :-1], -rows[:, -1])

    @property
    def hints(self) -> Ints:
        """The positions of the working rows, as a head start for a related program."""
        return self.pool.origins[self.working]

    def minimise(self, cost: Floats) -> Optimum | None:
        """Minimise ``cost @ x`` over all rows; None if no point satisfies them."""
        unit = self.pool.unit[:-1]
        scale = float(power_of_two(np.abs(cost * unit).max()))
        found = self._generate_rows(cost * unit / scale)
        if found is None:
            return None
        is_row = found.basis >= self.n
        self.binding = self.working[found.basis[is_row] - self.n]
        x, bounded = found.x * unit + 0.0, found.ray is None
        return Optimum(
            x=x,
            ray=None if found.ray is None else found.ray * unit,
            value=float(cost @ x) if bounded else -np.inf,
            error=found.error * scale,
            x_error=found.x_error * unit,
            value_size=float(np.abs(cost) @ np.maximum(np.abs(x), unit)),
            support=self.pool.origins[self.binding[found.multipliers[is_row] > 0]],
            unique=bounded and bool((found.multipliers > 0).all()),
        )

    def _generate_rows(self, cost: Floats) -> Certificate | None:
        """Grow the working set until no other row cuts off its solution.

        Fewer rows can only lower the optimum, so one that satisfies them all is the true one.
        """
        while found := self._solve(cost):
            points = np.array([[*found.x, 1.0]] + ([] if found.ray is None else [[*found.ray, 0]]))
            cuts = self.pool.deepest_cuts(points, TOL, self.n + SPARE_CUTS, skip=self.working)
            if not len(cuts):
                break
            self.enforce(cuts)
        return found

    def optimum(self, cost: Floats) -> Optimum:
        """``minimise`` for rows that are known to have a solution."""
        if (best := self.minimise(cost)) is None:
            raise SolverError(
                "The rows are on the edge of contradicting each other, within rounding, so no "
                "result is given. Allow a little slack."
            )
        return best

    def _solve(self, cost: Floats) -> Certificate | None:
        """The working set's certified solution, from the first start that leads to one."""
        axes = np.eye(self.n, self.n + 1)  # `certify` takes them as the first rows
        rows, sizes = (np.concatenate([axes, part]) for part in self.pool.take(self.working))
        for start in (self._proposal(cost), self._basis, np.arange(self.n)):
            if start is not None:
                with suppress(np.linalg.LinAlgError):
                    if found := certify(rows, sizes, cost, start):
                        self._basis = found.basis
                    return found
        raise SolverError(
            "A linear program could not be solved to rounding accuracy, so no result is given. "
            "Look for rows that are parallel to about 13 digits, or numbers near overflow."
        )

    def _proposal(self, cost: Floats) -> Ints | None:
        """The basis at which HiGHS stops. It is only a start, so its status is not read."""
        if not len(self.working):
            return None
        if not cost.any():  # HiGHS can cycle without an objective; this one is always bounded
            cost = -self.pool.rows[self.working[: 2 * self.n], :-1].sum(
                axis=0
            )  # any few rows will do
        self._highs.changeColsCost(self.n, np.arange(self.n, dtype=np.int32), cost)
        self._highs.run()
        basis = self._highs.getBasis()
        basic = highspy.HighsBasisStatus.kBasic
        tight = np.flatnonzero([s != basic for s in (*basis.col_status, *basis.row_status)])
        return tight if len(tight) == self.n else None
