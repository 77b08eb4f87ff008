"""Prove a solver's answer to a small linear program, and pivot until the proof holds.

HiGHS stops within about 1e-7 of feasibility, which is wider than many solution sets. Its basis is
therefore only a proposal, from which the point and the multipliers are recomputed. The proof is
weak duality: if the point satisfies every row, and ``-cost`` is a combination of the basis rows
with no negative weight, then no point that satisfies those rows costs less. Where the first part
fails, a dual simplex step follows, and where the second fails, a primal one.
"""

from dataclasses import dataclass, replace

import numpy as np

from invgame.geometry.constants import (
    CONTRADICTION,
    GREEDY_STEPS,
    MOST_RELAXED,
    MOST_STEPS,
    RELAXATION_MARGIN,
    RESIDUAL,
    TOL,
)
from invgame.geometry.rounding import Basis, Floats, Ints


@dataclass(frozen=True)
class Corner:
    """The point ``x`` where the rows at ``basis`` meet, and how every row stands there.

    ``violations`` is the ``excess`` over each relaxed row where that is more than rounding, and
    0 elsewhere. ``multipliers`` combine the basis rows into ``-cost``. The corner that `certify`
    returns is feasible, and they prove it optimal unless there is a ``ray``.
    """

    basis: Ints
    basis_rows: Basis
    x: Floats
    tolerance: Floats
    excess: Floats
    violations: Floats
    multipliers: Floats
    ray: Floats | None = None


def certify(rows: Floats, sizes: Floats, cost: Floats, basis: Ints) -> Corner | None:
    """Minimise ``cost @ x`` over ``rows @ [x, 1] <= 0`` from ``basis``; None if infeasible.

    The first ``len(cost)`` rows are the axes ``x_j = 0``. They constrain nothing, and only fill
    the basis where no row pins a direction. Raises ``LinAlgError`` if this start leads nowhere.
    """
    simplex = _Simplex(rows, sizes, cost, basis)
    for _ in range(MOST_STEPS * len(rows)):
        corner = simplex.corner()
        if simplex.take_back_relaxations(corner):
            continue
        if corner.violations.any():
            if not simplex.dual_step(corner):
                return None
        elif proven := simplex.primal_step(corner):
            return proven
    raise np.linalg.LinAlgError("the pivots do not settle")


class _Simplex:
    """A basis of ``A @ x <= b + relaxation``, and the steps that improve it.

    Rows that should meet in one point, such as an equality's two halves, may miss each other by a
    rounding error. ``relaxation`` moves them outwards until they meet, within their tolerance.
    """

    def __init__(self, rows: Floats, sizes: Floats, cost: Floats, basis: Ints) -> None:
        self.A, self.b = rows[:, :-1], -rows[:, -1]
        self.A_sizes, self.b_sizes = sizes[:, :-1], sizes[:, -1]
        self.cost, self.n, self.basis = cost, len(cost), basis.copy()
        self.relaxation = np.zeros(len(rows))
        self.step = -1

    def corner(self) -> Corner:
        """Begin a step. Nothing is carried over from the last one, so errors do not add up."""
        self.step += 1
        basis = self.basis
        basis_rows = Basis(self.A[basis], self.A_sizes[basis])
        x = basis_rows.solve((self.b + self.relaxation)[basis], self.b_sizes[basis])
        tolerance = TOL * (self.A_sizes @ np.abs(x) + self.b_sizes)
        if not np.isfinite(tolerance).all():
            raise np.linalg.LinAlgError("the corner overflows")
        excess = self.A @ x - self.b - self.relaxation
        excess[: self.n] = excess[basis] = 0.0
        violations = np.where(excess > RESIDUAL * tolerance, excess, 0.0)
        multipliers = basis_rows.express(-self.cost, np.abs(self.cost))
        return Corner(basis, basis_rows, x, tolerance, excess, violations, multipliers)

    def take_back_relaxations(self, corner: Corner) -> bool:
        """Undo those granted at a point where the tolerances were larger. True if there are any."""
        stale = self.relaxation > MOST_RELAXED * corner.tolerance
        self.relaxation[stale] = 0.0
        return bool(stale.any())

    def dual_step(self, corner: Corner) -> bool:
        """Bring a violated row into the basis. False if it proves the rows infeasible."""
        enter, is_axis = self._choose(corner.violations), self.basis < self.n
        weights = corner.basis_rows.express(self.A[enter], self.A_sizes[enter])
        if weights[is_axis].any():  # an axis constrains nothing, so it can leave at no cost
            leave = int(np.argmax(np.abs(weights) * is_axis))
        elif (weights > 0).any():  # the first multiplier to reach 0 leaves
            leave = self._ratio_test(corner.multipliers, weights)
        else:
            return self._reconcile(corner, enter, weights)
        self.basis[leave] = enter
        return True

    def _reconcile(self, corner: Corner, row: int, weights: Floats) -> bool:
        """Relax a violated row and the basis until they meet. False if that takes too much.

        No weight is positive, so these rows add up to ``0 <= -gap``: Farkas's proof that no point
        satisfies them all, unless the gap is only rounding.
        """
        involved, shares = np.append(self.basis, row), np.append(-weights, 1.0)
        gap = corner.excess[row] + shares @ self.relaxation[involved]
        needed = gap / (shares @ corner.tolerance[involved])
        if needed > CONTRADICTION:
            return False
        moved = involved[shares > 0]
        self.relaxation[moved] = np.maximum(
            self.relaxation[moved], (needed + RELAXATION_MARGIN) * corner.tolerance[moved]
        )
        return True

    def primal_step(self, corner: Corner) -> Corner | None:
        """From a feasible corner, follow an edge that lowers the cost, or end with a proof."""
        multipliers = corner.multipliers
        # The cost falls on leaving a row with a negative multiplier, or an axis with any.
        gains = np.where(self.basis < self.n, np.abs(multipliers), np.maximum(-multipliers, 0.0))
        if not gains.any():
            return corner
        leave = self._choose(gains)
        sign = np.sign(multipliers[leave])
        approach = sign * corner.basis_rows.express(self.A, self.A_sizes)[:, leave]
        approach[: self.n] = approach[self.basis] = 0.0
        if not (approach > 0).any():  # no row ends this edge
            return replace(corner, ray=corner.basis_rows.solve(sign * np.eye(self.n)[leave]))
        enter = self._ratio_test(-corner.excess, approach)
        self.relaxation[enter] += max(corner.excess[enter], 0.0)  # never step backwards
        self.basis[leave] = enter
        return None

    def _ratio_test(self, room: Floats, rate: Floats) -> int:
        """Which ``room`` is used up first at its ``rate``. A tie goes to the highest rate."""
        lasts = np.divide(np.maximum(room, 0), rate, out=np.full(len(rate), np.inf), where=rate > 0)
        return self._choose(np.where(lasts == lasts.min(), rate, 0.0))

    def _choose(self, merit: Floats) -> int:
        """The best candidate; after many steps a seeded random one, which breaks any cycle."""
        if self.step < GREEDY_STEPS * len(self.b):
            return int(merit.argmax())
        return int(np.random.default_rng(self.step).choice(np.flatnonzero(merit)))
