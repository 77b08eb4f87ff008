"""Vertices of many rows: enumerate a working set, scan all rows, add the deepest cuts, repeat.

The answer is complete because the working set's polyhedron, which is checked, contains the true
one. It is sound because no row at all cuts off any of its generators.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from invgame.errors import SolverError, TooManyVerticesError
from invgame.geometry.cone import Cone, Found
from invgame.geometry.constants import (
    CUT_OFF,
    CUTS_A_VERTEX,
    FEW_VERTICES,
    ROWS_A_DIMENSION,
    TIE_OF_MAGNITUDE,
    TIE_OF_RANGE,
    TOUCH,
    WHOLE_SET_ROWS,
)
from invgame.geometry.hull import Hull
from invgame.geometry.progress import with_progress
from invgame.geometry.rounding import Floats, Ints, unit_length
from invgame.geometry.rows import Pool


@dataclass(frozen=True)
class Generators:
    """A set as ``conv(vertices) + cone(rays) + span(lines)``, and the ``method`` that passed.

    ``doubtful`` asks for a comparison with the bounds: rounding could move a coordinate visibly,
    or there are lines, whose errors are not known.
    """

    vertices: Floats
    rays: Floats
    lines: Floats
    method: str
    doubtful: bool = field(default=False, repr=False)


def enumerate_generators(pool: Pool, hull: Hull | None, max_vertices: int) -> Generators:
    if hull is None or hull.dim == 0:
        points = np.empty((0, pool.n + 1)) if hull is None else hull.points[:1]
        return _tidy(points * pool.unit, points[:0], "linear programs")
    working = _varying(pool, hull, hull.seen)
    sketching, whole_set_untried = True, pool.starts[-1] <= WHOLE_SET_ROWS
    for _ in with_progress(count(), "Vertices"):
        cone = Cone(*pool.take(working), hull, max_vertices)
        if whole_set_untried and cone.most_generators > min(max_vertices, FEW_VERTICES):
            if (whole := _all_rows_at_once(pool, hull, max_vertices)) is not None:
                return whole
            whole_set_untried = False
        # Unchecked vertices find missing rows more cheaply. Checked ones have the last word.
        if sketching:
            cuts = _varying(pool, hull, _cuts(pool, cone, cone.sketch(), TOUCH, CUTS_A_VERTEX))
            sketching = len(cuts) > 0 and not np.isin(cuts, working).any()
        if not sketching:
            found = cone.generators()
            cuts = _cuts(pool, cone, found.generators, CUT_OFF, 1)
            if not len(cuts):
                return _result(pool, cone, found)
            cuts = _varying(pool, hull, cuts[~np.isin(cuts, working)])
        if not len(cuts):
            break
        room = max(ROWS_A_DIMENSION * max(cone.dim, 1), len(working) // 2)
        working = np.concatenate([working, cuts[:room]])
    raise SolverError(
        "The vertices cannot be placed to rounding accuracy, so none are given. `bounds` and "
        "`contains` work without them; a little slack usually makes the set easier."
    )


def _all_rows_at_once(pool: Pool, hull: Hull, max_vertices: int) -> Generators | None:
    """The generators, if there are few of them, from all rows in lexicographic order.

    That order keeps the steps small for a regular set such as ``|x_1| + ... + |x_10| <= 1``. It
    has 20 vertices, but a working set of some of its 1,024 rows has far more.
    """
    pool.fill()
    index = _varying(pool, hull, np.arange(len(pool.rows)))
    index = index[_lexicographic_order(unit_length(pool.rows[index, :-1]))]
    cone = Cone(*pool.take(index), hull, min(max_vertices, FEW_VERTICES))
    with suppress(TooManyVerticesError):
        found = cone.in_floating_point()
        if found and not len(_cuts(pool, cone, found.generators, CUT_OFF, 1)):
            return _result(pool, cone, found)
    return None


def _varying(pool: Pool, hull: Hull, pooled: Ints) -> Ints:
    """Those of the rows that are not constant on the hull."""
    return pooled[hull.equalities.outside(*pool.take(pooled)).any(axis=1)]


def _cuts(pool: Pool, cone: Cone, generators: Floats, tol: float, each: int) -> Ints:
    return pool.deepest_cuts(np.vstack([generators, cone.lines, -cone.lines]), tol, each)


def _result(pool: Pool, cone: Cone, found: Found) -> Generators:
    doubtful = found.doubtful or len(cone.lines) > 0
    return _tidy(found.generators * pool.unit, cone.lines * pool.unit, found.method, doubtful)


def one_vertex(x: Floats) -> Generators:
    point = np.append(x, 1.0)[None]
    return _tidy(point, point[:0], "linear programs")


def _tidy(generators: Floats, lines: Floats, method: str, doubtful: bool = False) -> Generators:
    finite = generators[:, -1] > 0
    vertices = generators[finite, :-1] / generators[finite, -1:]
    lines = lines[:, :-1]
    leading = lines[np.arange(len(lines)), (lines != 0).argmax(axis=1)]
    rays, lines = unit_length(generators[~finite, :-1]), unit_length(lines / leading[:, None])
    return Generators(_sorted(vertices), _sorted(rays), _sorted(lines), method, doubtful)


def _sorted(points: Floats) -> Floats:
    points = points[_lexicographic_order(points)] + 0.0
    points.flags.writeable = False
    return points


def _lexicographic_order(points: Floats) -> Ints:
    """By the first coordinate, then the second, ...; rounding does not break a tie."""
    if len(points) <= 1:
        return np.arange(len(points))
    ranks = np.empty(points.shape, dtype=int)
    for rank, column in zip(ranks.T, points.T, strict=True):
        order = np.argsort(column)
        tie = TIE_OF_RANGE * np.ptp(column) + TIE_OF_MAGNITUDE * np.abs(column).max()
        rank[order] = np.cumsum(np.diff(column[order], prepend=-np.inf) > tie)
    return np.lexsort([*points.T[::-1], *ranks.T[::-1]])
