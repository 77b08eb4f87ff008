"""Floating-point vertex enumerators for ``{w: 1 + U @ w >= 0}``. Their answers are proposals."""

from collections.abc import Callable
from functools import partial

import cdd
import numpy as np

from invgame.geometry.rounding import Floats


def with_cddlib(U: Floats, order: cdd.RowOrderType) -> Floats:
    matrix = cdd.matrix_from_array(
        np.column_stack([np.ones(len(U)), U]).tolist(), rep_type=cdd.RepType.INEQUALITY
    )
    found = cdd.copy_generators(cdd.polyhedron_from_matrix(matrix, row_order=order)).array
    return np.array([g[1:] for g in found if g[0] == 1]).reshape(-1, U.shape[1])


def with_qhull(U: Floats) -> Floats:
    """The vertices are the facets of the polar polytope."""
    from scipy.spatial import ConvexHull

    facets = np.unique(ConvexHull(-U).equations, axis=0)
    return facets[:, :-1] / -facets[:, -1:]


#: In the order in which they are tried.
ENUMERATORS: dict[str, Callable[[Floats], Floats]] = {
    "cddlib": partial(with_cddlib, order=cdd.RowOrderType.MIN_INDEX),
    "cddlib, another row order": partial(with_cddlib, order=cdd.RowOrderType.LEX_MIN),
    "Qhull": with_qhull,
}
