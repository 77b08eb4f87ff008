"""Checked generators of the few rows in a working set."""

from contextlib import suppress
from copy import deepcopy
from math import comb

import numpy as np

from invgame.errors import SolverError
from invgame.geometry import check, exact
from invgame.geometry.enumerators import ENUMERATORS
from invgame.geometry.frame import Frame
from invgame.geometry.hull import Hull
from invgame.geometry.rounding import TOUCH, Bools, Floats

#: What a floating-point enumerator, or the use of its answer, may end in.
_FAILURES = (RuntimeError, ValueError, FloatingPointError)


class Cone:
    """The homogeneous form of ``rows`` within ``hull``, split into lines and a pointed cone.

    No row may be constant on the hull.
    """

    def __init__(self, rows: Floats, sizes: Floats, hull: Hull) -> None:
        flat = hull.equalities
        span = deepcopy(flat).absorb(rows, sizes)
        self.lines = span.directions(span.free)
        moving = flat.free & ~span.free
        self.dim = int(moving.sum())
        # The coordinates that the lines are free in are held at 0.
        self._fixed, self._fixed_sizes = flat.rows[~moving], flat.sizes[~moving]
        horizon = np.eye(1, len(moving) + 1, len(moving))
        self._rows, self._sizes = np.vstack([rows, -horizon]), np.vstack([sizes, horizon])
        self._axes = np.vstack([flat.directions(moving), flat.point()])
        self._frame: Frame | None = None
        if self.dim:
            points = hull.points - hull.points[:, :-1][:, span.free] @ self.lines
            with suppress(np.linalg.LinAlgError):
                inner = _inner_point(points, rows)[np.append(moving, True)]
                self._frame = Frame(self._rows, self._sizes, self._axes, inner)

    def most_generators(self) -> int:
        """McMullen's upper bound on the number of vertices and rays."""
        m, low, high = len(self._rows), self.dim // 2, (self.dim + 1) // 2
        return comb(m - high, low) + comb(m - low - 1, high - 1) if self.dim else 1

    def sketch(self) -> Floats:
        """Unchecked generators, if any are to be had: good enough to look for missing rows."""
        if (frame := self._frame) is not None:
            for enumerator in ENUMERATORS.values():
                with suppress(*_FAILURES):
                    return frame.rough(1 + enumerator(frame.U) @ frame.U.T)
        return self._axes[:0]

    def generators(self) -> tuple[Floats, str]:
        """The checked generators, and the method that found them."""
        if not self.dim:
            return self._axes, "linear programs"
        if (frame := self._frame) is not None:
            for method, enumerator in ENUMERATORS.items():
                with suppress(*_FAILURES):
                    found = self._checked(frame, 1 + enumerator(frame.U) @ frame.U.T)
                    if found is not None:
                        return found, method
        fixed = [exact.integers(row) for row in self._fixed.tolist()]
        rows = [exact.integers(row) for row in self._rows.tolist()]
        for rays in exact.extreme_rays(fixed, rows):
            if (found := self._checked_exactly(fixed, rows, rays)) is not None:
                return found, "exact arithmetic"
        raise SolverError(
            "No list of vertices passed its check, so none is given. `bounds` and `contains` "
            "work without vertices; a little slack usually makes the set easier."
        )

    def _checked(self, frame: Frame, slacks: Floats) -> Floats | None:
        with np.errstate(divide="raise", invalid="raise"):
            generators = frame.polish(slacks, self._fixed, self._fixed_sizes)
            on = frame.incidence(generators)
        return None if on is None else self._if_complete(generators, on)

    def _if_complete(self, generators: Floats, on: Bools) -> Floats | None:
        # Rounding splits a vertex that many rows pass through. Keep the piece on most rows.
        position = {mask: i for i, mask in enumerate(check.masks(on))}
        vertices = check.maximal(position)
        complete = check.is_complete(vertices, self.dim)
        return generators[[position[mask] for mask in vertices]] if complete else None

    def _checked_exactly(
        self, fixed: list[exact.Vector], rows: list[exact.Vector], rays: list[exact.Vector]
    ) -> Floats | None:
        values = [[exact.dot(row, ray) for row in rows] for ray in rays]
        if not rays or max(map(max, values)) > 0:
            return None
        if any(exact.dot(row, ray) for row in fixed for ray in rays):
            return None
        on = np.array([[value == 0 for value in line] for line in values])
        if not check.is_complete(check.masks(on), self.dim):
            return None
        generators = np.array([[x / (ray[-1] or max(map(abs, ray))) for x in ray] for ray in rays])
        return self._without_rounding_artefacts(generators, on)

    def _without_rounding_artefacts(self, generators: Floats, on: Bools) -> Floats:
        """Turn vertices at infinity into rays, and keep one of those no row tells apart."""
        rows = np.vstack([self._rows[:-1], self._fixed])
        sizes = np.vstack([self._sizes[:-1], self._fixed_sizes])
        defining = np.hstack([on[:, :-1], np.ones((len(on), len(self._fixed)), dtype=bool)])
        distance = np.where(generators[:, -1] > 0, np.abs(generators).max(axis=1), np.inf)
        away = generators - generators[:, -1:] * generators[distance.argmin()]
        away[np.abs(away) <= TOUCH * np.abs(away).max(axis=1, keepdims=True)] = 0.0
        x = away[:, :-1]
        parallel = np.abs(x @ rows[:, :-1].T) <= TOUCH * (np.abs(x) @ sizes[:, :-1].T)
        receding = (parallel | ((x @ rows[:, :-1].T < 0) & ~defining)).all(axis=1)
        far = receding & x.any(axis=1) & (generators[:, -1] > 0)
        generators[far] = away[far]
        rays = generators[:, -1] == 0
        generators[rays] /= np.abs(generators[rays]).max(axis=1, keepdims=True)
        values, tol = generators @ rows.T, TOUCH * (np.abs(generators) @ sizes.T)
        touching = np.column_stack([(np.abs(values) <= tol)[:, : on.shape[1] - 1], rays])
        if (merged := self._if_complete(generators, touching)) is not None:
            return merged
        keep: list[int] = []
        for i in range(len(generators)):
            alike = (np.abs(values[keep] - values[i]) <= tol[keep] + tol[i]).all(axis=1)
            if not (alike & (rays[keep] == rays[i])).any():
                keep.append(i)
        return generators[keep]


def _inner_point(points: Floats, rows: Floats) -> Floats:
    """The mean of the points, moved along each ray by the set's typical width."""
    finite = points[:, -1] > 0
    inner = points[finite].mean(axis=0)
    slack = -rows @ inner
    width = np.abs(inner[:-1]).max() or 1.0
    for ray in points[~finite]:
        rate = -rows @ ray
        both = (rate > 1e-9 * np.abs(ray).max()) & (slack > 1e-9 * width)
        inner = inner + ray * (
            np.median(slack[both] / rate[both]) if both.any() else width / np.abs(ray).max()
        )
    return inner
