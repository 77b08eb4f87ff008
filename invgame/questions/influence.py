"""Which observations drive an estimate?"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from invgame.arguments import whole_number
from invgame.errors import InputError
from invgame.fitting.estimate import Estimate, estimate, require_estimate
from invgame.fitting.minimax import as_block, least_level, minimax
from invgame.fitting.summary import label_text
from invgame.geometry.progress import with_progress
from invgame.geometry.rounding import Bools, Ints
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
    dropped, k = list(fit.set_aside), whole_number(k, "k", 0, most)
    best = estimate(fit.rows, fit.space, fit.loss)
    for _ in with_progress(range(k), "Setting aside"):
        if best.epsilon == 0:
            break
        label = _worst_observation(best)
        best = _without(best, label)
        dropped.append(label)
    best.set_aside = tuple(dropped)
    best.notes = (
        f"Set aside: {', '.join(map(label_text, dropped)) or 'nothing'}. The choice is greedy, one "
        "observation at a time, so another choice of as many may fit better.",
    )
    return best


def _worst_observation(fit: Estimate) -> Hashable:
    """The one whose removal lowers the loss most."""
    labels = fit.binding if fit.loss == "max" else _influential(fit)
    losses = [_loss_without(fit, label) for label in with_progress(labels, "Refits")]
    least = min(losses) * (1 + _TIE)
    tied = [label for label, loss in zip(labels, losses, strict=True) if loss <= least]
    return tied[0] if len(tied) == 1 else _most_violated(fit, tied)


def _loss_without(fit: Estimate, label: Hashable) -> float:
    """Epsilon, or the sum of squares, if this observation is left out."""
    if fit.loss != "max":
        refit = _without(fit, label)
        return len(refit.rows) * refit.loss_value**2
    if label not in fit.rows.observations_at(fit.solution.support):
        return fit.epsilon  # the proof of the optimum stands without it
    keep = _kept_rows(fit, label)
    errors = as_block(fit.rows)
    errors = replace(errors, A=errors.A.T.compress(keep, axis=1).T, c=errors.c[keep])
    best, _ = least_level([errors], fit.space.system.blocks, _head_start(fit, keep))
    return best.value if best.value > best.error else 0.0


def _most_violated(fit: Estimate, labels: list[Hashable]) -> Hashable:
    """Judged at the L2 fit, which sides with the many: twin outliers cannot hide each other."""
    violations = fit.rows.violations(estimate(fit.rows, fit.space, "l2").theta)
    return max((pair for pair in violations.items() if pair[0] in labels), key=lambda x: x[1])[0]


def _influential(fit: Estimate) -> list[Hashable]:
    return list(dict.fromkeys(fit.binding + fit.rows.observations_at(fit.solution.support)))


def _without(fit: Estimate, label: Hashable) -> Estimate:
    if fit.rows.observations["observation"].nunique() == 1:
        raise InputError("There is only one observation, so none can be left out.")
    rows = fit.rows.without(label)
    if fit.loss != "max":
        return estimate(rows, fit.space, fit.loss)
    start = _head_start(fit, _kept_rows(fit, label))
    return Estimate(rows, fit.space, fit.loss, minimax(rows, fit.space.system.blocks, start))


def _kept_rows(fit: Estimate, label: Hashable) -> Bools:
    labels = fit.rows.observations["observation"].tolist()
    return np.array([other != label for other in labels])[fit.rows.observation]


def _head_start(fit: Estimate, keep: Bools) -> Ints:
    """The tightest rows of the fit's working set, as positions among those that are kept."""
    working = np.asarray(fit.solution.hints)
    working = working[working < len(keep)]  # the space's rows come after these
    working = working[keep[working]]
    errors = fit.rows.A[working] @ fit.theta + fit.rows.c[working]
    tightest = working[np.argsort(-errors)[: _REUSED * (len(fit.theta) + 1)]]
    return tightest - np.searchsorted(np.flatnonzero(~keep), tightest)
