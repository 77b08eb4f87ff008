"""A parameter space as both estimators need it: equalities solved, and inequalities left."""

from dataclasses import dataclass

import numpy as np

from invgame.errors import InputError
from invgame.geometry.constants import FLAT
from invgame.geometry.polyhedron import Polyhedron
from invgame.geometry.rounding import Floats, Span


@dataclass(frozen=True)
class Limits:
    """The space is the points ``[theta, 1] = flat @ [free, 1]`` with ``rows @ [theta, 1] <= 0``.

    ``widths`` holds the most slack that each row has within the space, which may be infinite.
    """

    flat: Floats
    rows: Floats
    widths: Floats

    def lifted(self) -> "Limits":
        """The same equalities with no inequality."""
        return Limits(self.flat, self.rows[:0], self.widths[:0])


def limits_of(space: Polyhedron) -> Limits:
    """A row that has no slack anywhere in the space is an equality."""
    if space.is_empty:
        raise InputError("The parameter space is empty. Check that its bounds are in order.")
    rows = np.column_stack([space.A, -space.b])[space.A.any(axis=1)]
    rows /= np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
    widths = -space.bounds(rows[:, :-1])[0] - rows[:, -1]
    equal = widths <= FLAT * np.abs(rows[:, -1])
    span = Span(space.system.width).absorb(rows[equal], np.abs(rows[equal]))
    flat = np.vstack([span.directions(span.free), span.point()]).T
    return Limits(flat, rows[~equal], widths[~equal])
