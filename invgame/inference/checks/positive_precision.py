"""The assumption that a logit's precision is clearly above 0.

Each parameter is a coefficient divided by the precision, which is the coefficient of the utility's
known part. If the precision may be 0, there are three cases. The choices may clearly follow the
features, so that only their scale is in doubt. The players may favour some actions, for reasons
that the fit does not find. Or play may be random.
"""

import numpy as np
from scipy.special import chdtrc

from invgame.arrays import Bools, Floats, Ints
from invgame.evidence.groups import alike, sums_by
from invgame.inference.rounds import Rounds
from invgame.inference.tolerance import ratio_or_zero
from invgame.inference.units import Units
from invgame.results.findings import Finding

#: Random play is ruled out if either test of it has a p-value below this.
_LEVEL = 0.05


def design_effect(units: Units, scores: Floats, inverse: Floats, coefficients: int) -> float:
    """Roughly the factor by which clusters inflate a chi-squared statistic; 1 without clusters.

    It is the factor by which they raise the variance of the ``scores``, of shape (k, lines).
    ``inverse`` is the (k, k) inverse of the curvature, and ``coefficients`` counts the free ones.
    """
    if not units.clustered:
        return 1.0
    return max(float(np.trace(inverse @ units.covariance(scores))) / coefficients, 1.0)


def chance_of_uneven_counts(
    rounds: Rounds, allowed: Bools, situation_of_choice: Ints, inflation: float
) -> float:
    """The p-value of Pearson's test that each player takes all feasible actions equally often.

    ``allowed`` has shape (m, situations), and says whether each action is feasible. The statistic
    is divided by ``inflation``, which is the `design_effect`.
    """
    player = alike(rounds.decisions.player[rounds.source[rounds.choice_lines]])
    chance_at_random = allowed / allowed.sum(axis=0).clip(1)
    # Both tables have a row for each action, and a column for each player.
    observed = rounds.times_taken(player, rounds.units.count)
    expected = sums_by(player, chance_at_random[:, situation_of_choice], rounds.choice_counts)

    feasible_actions = np.count_nonzero(expected, axis=0)
    freedom = (feasible_actions - 1).clip(0).sum()
    statistic = ratio_or_zero((observed - expected) ** 2, expected).sum()
    return float(chdtrc(freedom, statistic / inflation))


def weak_precision(
    likelihood_ratio: float, p_of_ratio: float, p_of_counts: float, names: tuple[str, ...]
) -> Finding:
    """The finding for a precision that cannot be told from 0, given the two tests of random play.

    ``p_of_ratio`` is the p-value of the ``likelihood_ratio``, which compares the fit with random
    play. ``p_of_counts`` comes from `chance_of_uneven_counts`.
    """
    evidence = f"the likelihood ratio against random play is {likelihood_ratio:.3g}"
    advice = " Add observations, above all ones in which the known part of the utility differs."
    if p_of_ratio < _LEVEL:
        message = (
            f"The choices are not random: {evidence}. What is in doubt is the scale of the "
            "utility, because the precision, which is the weight on its known part, cannot be told "
            "from 0."
        )
    elif p_of_counts < _LEVEL:
        message = (
            "The precision cannot be told from 0. The choices are not random, because some actions "
            f"are taken more often than others (p = {p_of_counts:.2g}). But the utility explains "
            f"little of that: {evidence}."
        )
        advice += " See also whether the utility lacks a feature."
    else:
        message = f"The precision cannot be told from 0, and play may be random: {evidence}."
    if names:
        message += (
            " Each parameter is found by dividing by the precision, so the data set it no limit, "
            "whatever its standard error says."
        )
    return Finding("weak_precision", message + advice, names)
