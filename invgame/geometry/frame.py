"""A pointed cone made round, which is what enumerators in floating point need.

Each row is divided by its slack at an inner point, and the coordinates are changed so that the
columns are orthonormal. Needles, tiny cubes and unbounded sets then all look alike. A proposed
generator is known by its *slacks* in these rows, scaled to average 1.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgeqp3

from invgame.geometry.constants import ACCURACY_RANGE, DISAGREEMENT, PROPOSAL_ERROR, ROUGH_ZERO, TOL
from invgame.geometry.rounding import Basis, Floats


class Frame:
    """The cone ``{g in span(axes): rows @ g <= 0}``, whose last row is ``t >= 0``."""

    def __init__(self, rows: Floats, sizes: Floats, axes: Floats, inner: Floats) -> None:
        self.rows, self.sizes = rows, sizes
        self.depth = np.maximum(-rows @ inner, TOL * (sizes @ np.abs(inner)))
        self._round, R = np.linalg.qr(rows @ axes.T / self.depth[:, None])
        self._back = -self._round @ np.linalg.solve(R.T, axes)

    def propose(self, enumerator: Callable[[Floats], Floats]) -> Floats:
        """The slacks of the generators that an enumerator finds."""
        slacks = enumerator(self._round) @ self._round.T
        return slacks / slacks.mean(axis=1, keepdims=True)

    def rough(self, slacks: Floats) -> Floats:
        """Points just inside the generators with these slacks: only a real cut removes them."""
        return (slacks + PROPOSAL_ERROR) @ self._back

    def polish(self, slacks: Floats, fixed: Floats, fixed_sizes: Floats) -> tuple[Floats, bool]:
        """Each generator recomputed from the original rows, and whether rounding blurs any.

        ``fixed`` are the equalities that ``axes`` satisfy. Where more rows pass through a point
        than it takes to define it, a pivoted QR picks those that are accurate and far from
        parallel.
        """
        generators = slacks @ self._back
        blurred, axes = False, np.eye(self.rows.shape[1])
        for g, slack in zip(generators, slacks, strict=True):
            noise = TOL * (self.sizes @ np.abs(g)) / self.depth
            distance = np.maximum(slack - ROUGH_ZERO, 0) + noise + ACCURACY_RANGE * noise.max()
            picked = dgeqp3(self._round.T / distance)[1][: self._round.shape[1] - 1] - 1
            # A vertex is scaled to t = 1, and a ray to 1 in its largest coordinate.
            scale = axes[[-1 if slack[-1] > PROPOSAL_ERROR else np.abs(g).argmax()]]
            sizes = np.concatenate([fixed_sizes, self.sizes[picked], scale])
            basis = Basis(np.concatenate([fixed, self.rows[picked], scale]), sizes)
            g[:] = basis.solve(np.sign(scale @ g) * axes[-1])
            error = TOL * np.abs(basis.inverse) @ (sizes @ np.abs(g))
            blurred |= (error > DISAGREEMENT * np.abs(g))[g != 0].any()
        return generators, blurred
