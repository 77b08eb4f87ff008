"""Which observations drive an estimate?"""

from collections.abc import Hashable
from copy import copy
from heapq import nlargest

import numpy as np
import pandas as pd

from invgame.arguments import whole_number
from invgame.errors import InputError
from invgame.fitting.estimate import Estimate, estimate, require_estimate
from invgame.fitting.minimax import minimax
from invgame.fitting.summary import label_text
from invgame.geometry.progress import with_progress
from invgame.questions.repeat import repeat

#: Losses within this share of each other differ only by rounding.
_TIE = 1e-9
#: Rows that a refit takes over for each variable, so that the working set does not grow for ever.
_REUSED = 16
_INSTEAD = (
    "A confidence set or a logit fit rests on all observations, not on a few. To see what some of "
    "them do, drop their rows from the table and fit again."
)


def leave_one_out(fit: Estimate, *, n_jobs: int = 1, progress: bool = False) -> pd.DataFrame:
    """Refit without each observation that the estimate rests on, the most influential first.

    These are the binding observations, and those that place ``theta`` within a larger set. For an
    L2 fit they are all violated ones. Leaving out any other changes nothing. A gridless fit is
    refitted on the deviations that it has found.

    Returns
    -------
    DataFrame
        By observation: epsilon and each parameter, then the change in each.

    Examples
    --------
    >>> import invgame as ig
    >>> fit = ig.estimate(ig.Comparisons([[1], [-1], [-1]], [-2, 1, 6], observation="abc"))
    >>> leave_one_out(fit)["change in epsilon"].to_dict()
    {'a': -2.0, 'c': -2.0}
    """
    labels = _influential(require_estimate(fit, "leave_one_out", _INSTEAD))
    if labels and fit.rows.observations["observation"].nunique() == 1:
        raise InputError("There is only one observation, so none can be left out.")

    def numbers(label: Hashable) -> list[float]:
        refit = _without(fit, label)
        return [refit.epsilon, *refit.theta]

    names = ["epsilon", *fit.names]
    index = pd.Index(labels, name="left out", tupleize_cols=False)
    after = pd.DataFrame(
        repeat(numbers, labels, n_jobs=n_jobs, progress=progress), index, names, float
    )
    change = (after - [fit.epsilon, *fit.theta]).add_prefix("change in ")
    return pd.concat([after, change], axis=1).iloc[after.iloc[:, 0].argsort(kind="stable")]


def set_aside(fit: Estimate, k: int) -> Estimate:
    """Refit without the ``k`` worst observations, or fewer if epsilon reaches 0 first.

    The choice is greedy: each step drops the observation whose removal lowers the loss most.
    Another ``k`` might lower it further.

    Returns
    -------
    Estimate
        The refit. Its ``set_aside`` lists the observations that were dropped.

    Examples
    --------
    >>> import invgame as ig
    >>> rows = ig.Comparisons([[1], [1], [-1], [-1]], [-2, -3, 1, 6], observation="abcd")
    >>> trimmed = set_aside(ig.estimate(rows), 1)
    >>> trimmed.set_aside, trimmed.epsilon
    (('d',), 0.0)
    """
    require_estimate(fit, "set_aside", _INSTEAD)
    most = fit.rows.observations["observation"].nunique() - 1
    best = fit
    dropped: list[Hashable] = []
    for _ in with_progress(range(whole_number(k, "k", 0, most)), "Setting aside"):
        if best.epsilon == 0:
            break
        dropped.append(_worst_observation(best))
        best = _without(best, dropped[-1])
    best = estimate(fit.rows.without(*dropped), fit.space, fit.loss)
    best.set_aside = (*fit.set_aside, *dropped)
    best.notes = (
        f"Set aside: {', '.join(map(label_text, best.set_aside)) or 'nothing'}. The choice is "
        "greedy, one observation at a time, so another choice of as many may fit better.",
    )
    return best


def _worst_observation(fit: Estimate) -> Hashable:
    """The one whose removal lowers the loss most."""
    labels = fit.binding if fit.loss == "max" else _influential(fit)
    # Without an observation outside the support, the proof of the optimum still stands.
    support = set(fit.rows.observations_at(fit.solution.support))
    each = with_progress(labels, "Refits")
    losses = [(_without(fit, label) if label in support else fit).loss_value for label in each]
    least = min(losses) * (1 + _TIE)
    tied = [label for label, loss in zip(labels, losses, strict=True) if loss <= least]
    if len(tied) == 1:
        return tied[0]
    # Judge a tie at the L2 fit, which sides with the many: twin outliers cannot hide each other.
    violations = fit.rows.violations(estimate(fit.rows, fit.space, "l2").theta)
    return max((pair for pair in violations.items() if pair[0] in tied), key=lambda x: x[1])[0]


def _influential(fit: Estimate) -> list[Hashable]:
    return list(dict.fromkeys(fit.binding + fit.rows.observations_at(fit.solution.support)))


def _without(fit: Estimate, label: Hashable) -> Estimate:
    """Refit with the observation's rows set to 0, which every parameter satisfies.

    All rows keep their places, so the tightest of the fit's working set give a head start.
    """
    rows = copy(fit.rows)
    keep = np.array([x != label for x in rows.observations["observation"].tolist()])[
        rows.observation
    ]
    rows.A, rows.c = rows.A * keep[:, None], rows.c * keep
    if fit.loss != "max":
        return estimate(rows, fit.space, fit.loss)
    most = _REUSED * (len(fit.theta) + 1)
    start = nlargest(most, fit.solution.hints, key=lambda i: rows.A[i] @ fit.theta + rows.c[i])
    return Estimate(rows, fit.space, fit.loss, minimax(rows, fit.space, start))
