"""Warn where nearly parallel rows leave a bound or a vertex uncertain.

Every result satisfies the rows to within rounding. But where rows meet at an angle t, that fixes
their corner only to rounding over t, and `bounds` and `vertices` may settle on different points.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from invgame.geometry.constants import BLURRED, DISAGREEMENT, FLAT
from invgame.geometry.lp import Optimum, Program
from invgame.geometry.rounding import unit_length
from invgame.geometry.system import System
from invgame.geometry.vertices import Generators


class RoundingWarning(UserWarning):
    """A result passed its check, but rounding in the rows could move it visibly."""


def compare_with_bounds(found: Generators, system: System) -> tuple[list[Optimum], float]:
    """Each coordinate's two ends, and the share of its size by which ``found`` misses one."""
    program, ends, gap = Program(system.blocks), [], 0.0
    directions = np.vstack([found.rays, found.lines, -found.lines])
    directions = unit_length(directions / program.pool.unit[:-1])
    axes = np.eye(system.width)
    for side in (*axes, *-axes):
        ends.append(end := program.optimum(side))
        least = -np.inf if (directions @ side < -FLAT).any() else (found.vertices @ side).min()
        if least != end.value:
            gap = max(gap, abs(least - end.value) / end.value_size)
    return ends, gap


def warn_if_blurred(ends: Sequence[Optimum], gap: float = 0.0) -> None:
    """If rounding could move one of these ends visibly, or the vertices miss one by ``gap``."""
    share = max([gap, *(end.error / end.value_size for end in ends if end.error)])
    if gap <= DISAGREEMENT and share <= BLURRED:
        return
    how_far = f"{share:.0e} of its size" if share < 1 else "its whole size, or to infinity"
    warnings.warn(
        "This set has rows that are nearly parallel, so rounding could move a bound or a vertex "
        f"by {how_far}, and `bounds` and `vertices` may disagree as much. For a thin solution set, "
        "allow a little `absolute_slack`; for a long one, bound the parameters.",
        RoundingWarning,
        stacklevel=3,
    )
