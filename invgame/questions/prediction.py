"""What might the player do in a new situation?"""

import textwrap
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from invgame.arguments import number
from invgame.arrays import Bools, Floats
from invgame.errors import InputError
from invgame.evidence.compare import as_labels
from invgame.fitting.estimate import Estimate, require_estimate
from invgame.game.actions import Actions, Interval, require_menu
from invgame.game.situation import Rivals, Situation
from invgame.game.ties import as_typed
from invgame.game.unseen import new_situation
from invgame.game.utility import Utility
from invgame.geometry.polyhedron import Polyhedron
from invgame.questions.between_points import obstacle
from invgame.questions.replies import Replies, corners, near_best

_INSTEAD = (
    "For a logit fit, use fit.probabilities(rivals, context). For a confidence set, give predict "
    "a Polyhedron that contains it, such as Polyhedron.box(*fit.bounds(), fit.names)."
)
#: Each fit's `corners` by error level, since a table of replies asks about one set many times.
_KNOWN_CORNERS: WeakKeyDictionary[object, dict[float, Floats]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Prediction:
    """What `predict` returns.

    Attributes
    ----------
    actions : list
        The actions that cannot be ruled out.
    lower : float or ndarray
        For an `Interval`, a lower bound on the exact best response; for `Choices`, None.
    upper : float or ndarray
        The upper bound. The two lie one grid step beyond the near-best actions, which is enough if
        the utility has a single peak. The grid may show that this is not enough, as when a budget
        ties the components of the action together. They are then the interval's own bounds, and
        the message says why.
    message : str
        The answer in words.
    """

    actions: list[Any]
    lower: Any
    upper: Any
    message: str

    def __repr__(self) -> str:
        return textwrap.fill(self.message, 96)


class _Enclosure(NamedTuple):
    """Bounds on each component of the exact best response, and sentences on how to read them."""

    lower: Floats
    upper: Floats
    reading: str


def predict(
    fit: Estimate | Polyhedron,
    utility: Utility,
    actions: Actions,
    *,
    rivals: Rivals = None,
    context: Mapping[str, object] | None = None,
    slack: float = 0.0,
    absolute_slack: float = 0.0,
    tolerance: float | None = None,
    player: Hashable = None,
) -> Prediction:
    """The actions that are near-best responses for some parameters in the solution set.

    The set's vertices decide most actions, and are kept for the next call. If the set has more
    than a thousand vertices, as is likely beyond five parameters, `predict` solves one linear
    program for each action.

    Parameters
    ----------
    fit : Estimate or Polyhedron
        A fit, or any set of parameters, such as one that contains a confidence set.
    rivals : list or dict
        An entry for each rival, in a list or by name. The entry is the rival's action, or
        ``{action: probability}`` if it mixes. One rival who mixes is thus ``[{2: 0.25, 10: 0.75}]``
        or ``{"B": {2: 0.25, 10: 0.75}}``.
    context : dict
        The value of each context variable, by name.
    slack, absolute_slack : float
        As for `Estimate.solution_set`.
    tolerance : float, optional
        How much utility a near-best response may give up. By default, the set's error level.
    player : optional
        Who decides, if the utility or the actions depend on that.

    Returns
    -------
    Prediction
        Its ``actions``, and for an `Interval` a ``lower`` and an ``upper`` end.

    Examples
    --------
    >>> import invgame as ig
    >>> profit = ig.Utility({"cost": lambda s: -s.own}, lambda s: s.own * (s.context["a"] - s.own))
    >>> fit = ig.estimate(ig.Comparisons([[1], [-1]], [-4, 2], ["cost"]))  # 2 <= cost <= 4
    >>> predict(fit, profit, ig.Choices(range(10)), context={"a": 12}).actions
    [4.0, 5.0]
    """
    parameters, error_level = _parameter_set(fit, slack, absolute_slack)
    names, width = parameters.names or utility.names, parameters.system.width
    if set(utility.names) != set(names) or len(names) != width:
        raise InputError(
            f"predict needs a utility in the fit's parameters {parameters.names or width}, "
            f"but this one has {utility.names}. If all payoffs are known, use "
            "estimate_logit(...).probabilities(rivals, context)."
        )
    require_menu(actions, "predict")
    corners_by_level = _KNOWN_CORNERS.setdefault(fit, {})
    if error_level not in corners_by_level:
        corners_by_level[error_level] = corners(parameters.in_order(names))
    set_corners = corners_by_level[error_level]
    allowed_loss = error_level if tolerance is None else number(tolerance, "tolerance", 0)

    tried, terms = new_situation(utility, actions, rivals, context, player)
    in_order_of_set = [utility.names.index(name) for name in names]
    terms = terms[[*in_order_of_set, -1]]  # The offset stays last.
    replies = near_best(terms, parameters, set_corners, allowed_loss)
    found = as_labels(tried.take(replies.possible)).tolist()

    count = f"{len(found)} of the {len(replies.possible)} actions"
    claim = f"{'is' if len(found) == 1 else 'are'} near-best for some parameters in the set"
    caution = _caution(fit, terms, replies)
    if not isinstance(actions, Interval):
        listing = ", ".join(map(str, found))
        return Prediction(found, None, None, f"{count} {claim}: {listing}.{caution}")
    lower, upper, reading = _enclosure(actions, tried, replies.possible, terms, set_corners)
    message = f"{count} on the grid {claim}. {reading}{caution}"
    if actions.is_vector:
        return Prediction(found, lower, upper, message)
    return Prediction(found, float(lower[0]), float(upper[0]), message)


def _parameter_set(
    fit: Estimate | Polyhedron, slack: float, absolute_slack: float
) -> tuple[Polyhedron, float]:
    """The set of parameters that ``fit`` stands for, and the largest error that this set allows."""
    if not isinstance(fit, Polyhedron):
        error_level = require_estimate(fit, "predict", _INSTEAD).error_level(slack, absolute_slack)
        return fit.solution_set(slack, absolute_slack), error_level
    if slack or absolute_slack or fit.is_empty:
        raise InputError("A Polyhedron must not be empty, and takes `tolerance` but no slack.")
    return fit, 0.0


def _enclosure(
    actions: Interval, tried: Situation, possible: Bools, terms: Floats, set_corners: Floats
) -> _Enclosure:
    """Bounds on the exact best response, from the near-best points of an interval's grid.

    ``tried`` holds the m feasible points, ``possible`` marks the near-best ones, and ``terms`` has
    a column of features and the offset for each. ``set_corners`` has a row for each vertex and each
    unbounded direction of the set of parameters. The bounds lie one grid step beyond the near-best
    points. If the grid shows that this may not be enough, they are the interval's own.
    """
    lowest, highest = (side[:, 0] for side in actions.limits(tried.take([0])))
    step = (highest - lowest) / (actions.points - 1)
    points = np.atleast_2d(tried.own)
    first, last = points[:, possible].min(axis=1), points[:, possible].max(axis=1)

    size = np.maximum(np.abs(lowest), np.abs(highest))
    lower = np.maximum(as_typed(first - step, size), lowest)
    upper = np.minimum(as_typed(last + step, size), highest)
    if (lower == lowest).all() and (upper == highest).all():
        reading = f"The exact best response could be anywhere within {_box(lower, upper)}."
        return _Enclosure(lower, upper, reading)
    reason = obstacle(points, step, terms, set_corners)
    if reason is None:
        reading = (
            "If the utility has a single peak in the player's own action, the exact best response "
            f"is within {_box(lower, upper)}."
        )
        return _Enclosure(lower, upper, reading)
    if possible.sum() > 1:
        where = f"The near-best points span {_box(first, last)}"
    else:
        where = "That point is " + ", ".join(f"{x:.6g}" for x in first)
    reading = (
        f"{where}. This answer is only about the grid: the exact best response may be more "
        f"than a step away, because {reason}. Give more `points` to see how far the answer moves."
    )
    return _Enclosure(lowest, highest, reading)


def _box(lower: Floats, upper: Floats) -> str:
    """Bounds for each component as text, such as "[0, 1] x [2, 3]"."""
    return " x ".join(f"[{low:.6g}, {high:.6g}]" for low, high in zip(lower, upper, strict=True))


def _caution(fit: Estimate | Polyhedron, terms: Floats, replies: Replies) -> str:
    """Sentences to append to a prediction if the player may be indifferent, and otherwise "".

    ``terms`` has a column of features and the offset for each of the actions in ``replies``.
    """
    if terms.shape[1] == 1:
        return " It is the only feasible action."
    if (terms == terms[:, :1]).all():
        return " That is every action, because they all tie here, whatever the parameters are."
    if replies.all_tie:
        return (
            " That is every action, because the set contains a flat utility: parameters at which "
            "the player is indifferent here. Exclude those parameters to get a prediction."
        )
    if isinstance(fit, Estimate) and fit.flat is not None:
        return (
            " Take care: the set contains a flat utility. In situations like the observed ones it "
            "makes every action a best response, and here it widens the range."
        )
    return ""
