"""The estimation problem as the paper writes it, in cvxpy: to read, to extend, to test against."""

from typing import TYPE_CHECKING

import numpy as np

from invgame.arguments import one_of
from invgame.evidence.comparisons import Comparisons
from invgame.fitting.space import LOSSES, matched_space
from invgame.geometry.polyhedron import Polyhedron

if TYPE_CHECKING:
    import cvxpy


def cvxpy_problem(
    rows: Comparisons, space: Polyhedron | None = None, loss: str = "max"
) -> "cvxpy.Problem":
    """The unsolved problem, with the variables ``theta`` and, for ``"max"``, ``epsilon``.

    It holds all rows, unscaled, and its solution is the solver's own: `estimate` is faster, is
    indifferent to units and breaks ties by a fixed rule.

    Examples
    --------
    >>> problem = cvxpy_problem(Comparisons([[1.0], [-1.0]], [-1.0, 3.0]))
    >>> round(float(problem.solve()), 6), problem.var_dict["theta"].value.round(6)
    (1.0, array([2.]))
    """
    import cvxpy as cp

    space = matched_space(rows, space)
    theta = cp.Variable(rows.A.shape[1], name="theta")
    errors = rows.A @ theta + rows.c
    in_space = [space.A @ theta <= space.b] if len(space.b) else []
    if one_of(loss, "loss", LOSSES) == "l2":
        return cp.Problem(cp.Minimize(cp.norm(cp.pos(errors)) / np.sqrt(len(rows))), in_space)
    epsilon = cp.Variable(name="epsilon")
    return cp.Problem(cp.Minimize(epsilon), [errors <= epsilon, epsilon >= 0, *in_space])
