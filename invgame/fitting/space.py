"""Match comparisons with a parameter space."""

import numpy as np

from invgame.errors import InputError
from invgame.evidence.comparisons import Comparisons
from invgame.geometry.polyhedron import Polyhedron

LOSSES = ("max", "l2")


def matched_space(rows: Comparisons, space: Polyhedron | None) -> Polyhedron:
    """The space with named coordinates, in the order of the rows' columns."""
    if not isinstance(rows, Comparisons):
        raise InputError(f"rows must be Comparisons(A, c); got {type(rows).__name__}.")
    p = rows.A.shape[1]
    if not p:
        raise InputError(
            "The utility has no unknown parameter, so there is nothing to estimate. Use "
            "`estimate_logit` for the precision of play, or equilibrium_rows(...).violations([]) "
            "for how much utility each choice gave up."
        )
    if space is None:
        space = Polyhedron(np.empty((0, p)), [])
    if not isinstance(space, Polyhedron):
        raise InputError(
            f"space must be a Polyhedron, such as Polyhedron.box(lower, upper); got {space!r}."
        )
    names = rows.names or space.names or tuple(f"theta[{j}]" for j in range(p))
    width = space.system.width
    if width != p or set(space.names or names) != set(names):
        raise InputError(
            f"The rows have {p} parameters ({', '.join(rows.names or ['unnamed'])}) and the space "
            f"has {width} ({', '.join(space.names or ['unnamed'])}). Make them the same."
        )
    return space.in_order(names)
