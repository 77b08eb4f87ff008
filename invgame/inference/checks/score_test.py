"""The score test that the checks share: would one more term improve the fit by more than chance?

The *score* of a term is the rate at which the fit would improve if that term were added with a
small coefficient. If the model is right, each score is 0 on average. No second fit is needed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from invgame.arrays import Bools, Floats, Ints
from invgame.evidence.groups import sums_by
from invgame.inference.tolerance import ratio_or_zero, zeroed
from invgame.inference.units import Units

#: The level of the moments' test of the previous round. Whenever either estimator has a previous
#: round to test, the check of independence gives up this much of its own level.
PREVIOUS_ROUND_LEVEL = 0.01
#: The level of the logit's test, shared among all its added terms. The terms overlap, so sound
#: data fail the test less often than this.
_LOGIT_FALSE_ALARMS = 0.04
#: The level is cut into at least this many shares. One or two terms would otherwise use all of it,
#: and leave too little for the check of independence.
_FEWEST_SHARES = 5
#: A term with less than this share of its variance apart from the utility's terms is one of them.
_SPANNED = 1e-6
#: Two terms whose scores have at least this correlation count as one test.
_ALIKE = 0.9


class Scores(NamedTuple):
    """How the data move the gradient of a logit's log-likelihood.

    The gradient has k entries for the utility's terms, followed by those for the added terms.

    Attributes
    ----------
    lines : ndarray, shape (terms, lines)
        What one occurrence of each line adds to the gradient, if the terms stay as they are.
    fitted : ndarray, shape (k, lines)
        The same for the utility's terms alone, but with the line's effect on the terms themselves.
        The test leaves that effect out, since it would have to follow the added terms too.
    own : ndarray, shape (terms, lines)
        The part of ``lines`` that a line adds as a choice, and not as a draw of the rivals.
    information : ndarray, shape (terms, terms)
        The covariance of the sum of ``own`` over all choices, if the fit is right.
    expected : ndarray, shape (terms,)
        The sum of each term over all choices, as the fit expects it.
    predicted : ndarray, shape (m,)
        How often the fit expects each action.
    """

    lines: Floats
    fitted: Floats
    own: Floats
    information: Floats
    expected: Floats
    predicted: Floats


@dataclass(frozen=True)
class ScoreTest:
    """The outcome of the test for some added terms.

    Attributes
    ----------
    t_values : ndarray, shape (terms,)
        Each term's total score, in standard errors.
    correlation : ndarray, shape (terms, terms)
        The correlation of those scores, if the fit is right.
    critical : float
        The size of a t-value that chance does not explain.
    """

    t_values: Floats
    correlation: Floats
    critical: float

    @property
    def significant(self) -> Bools:
        """For each term, whether its score is too large for chance."""
        return np.abs(self.t_values) > self.critical

    def take(self, terms: slice) -> "ScoreTest":
        """The outcome for some of the terms, at the same critical value."""
        return ScoreTest(self.t_values[terms], self.correlation[terms, terms], self.critical)


def logit_score_test(scores: Scores, inverse: Floats, units: Units) -> ScoreTest:
    """Test each of the terms in ``scores`` that follow the k terms of the utility.

    ``inverse`` is the (k, k) inverse of the log-likelihood's curvature at the fit.
    """
    k, information = len(inverse), scores.information
    added = len(information) - k
    # Only the part of an added term that the fitted terms do not explain can tell against the fit.
    residual = np.hstack([-information[k:, :k] @ inverse, np.eye(added)])
    # A small floor on the variance keeps a term that they explain fully from being significant.
    floor = _SPANNED * np.diag(information)[k:]
    covariance = residual @ information @ residual.T + np.diag(floor)
    model_variance = np.diag(covariance).clip(0)

    # The model's variance gives the test its power. Clusters may add to it, and so may estimated
    # frequencies. What the frequencies add is known only roughly, so it counts twice.
    lines, own = residual @ scores.lines, residual @ scores.own
    own_squares, own_variance = own**2, units.variance(own)
    from_clusters = (own_variance - own_squares @ units.count).clip(0)
    from_frequencies = (units.variance(lines) - own_variance).clip(0)
    variance = model_variance + from_clusters + 2 * from_frequencies
    variance += rare_event_allowance(own_squares)

    spread = np.sqrt(model_variance)
    correlation = ratio_or_zero(covariance, np.outer(spread, spread))
    # A term that the fitted terms explain fully has little variance beyond the floor. It can never
    # be significant, so it needs no share of the level.
    is_testable = model_variance > 2 * floor
    shares = max(_separate_tests(correlation[np.ix_(is_testable, is_testable)]), _FEWEST_SHARES)
    return ScoreTest(
        t_values=t_values(lines @ units.count, variance),
        correlation=correlation,
        critical=critical_value(_LOGIT_FALSE_ALARMS, shares, units),
    )


def _separate_tests(correlation: Floats) -> int:
    """How many different tests some terms amount to, given the correlations of their scores.

    A term that nearly repeats an earlier one needs no share of its own. That is common on a short
    menu: with two actions, the skew, the tails and the spread are almost the same test.

    Unlike `distinct_tests`, this counts a moderately correlated term in full. The logit has many
    such terms, and counting each as a fraction would raise the rate of false alarms.
    """
    repeats_an_earlier_term = np.tril(np.abs(correlation) >= _ALIKE, k=-1).any(axis=1)
    return int(np.count_nonzero(~repeats_an_earlier_term))


def rare_event_allowance(squares: Floats) -> Floats:
    """What to add to each term's variance, so that a single rare choice cannot decide the test.

    ``squares`` has shape (terms, lines), and holds the square of each line's score.
    """
    return squares.max(axis=1) / 4


def t_values(totals: Floats, variances: Floats) -> Floats:
    """Each total score divided by its standard error, or 0 for a score that never varies."""
    return ratio_or_zero(totals, np.sqrt(variances))


def critical_value(level: float, tests: float, units: Units) -> float:
    """The size of t-value that any of several two-sided tests exceeds with chance ``level``."""
    return -float(stdtrit(units.number - 1, level / 2 / tests))


def distinct_tests(scores: Floats, count: Floats) -> float:
    """How many different tests some scores amount to, between 1 and their number.

    Scores that are nearly the same, as those of a step up and a step down are, count as one.
    ``scores`` has shape (terms, lines) with no row of zeros, and line i occurs ``count[i]`` times.
    """
    scaled = scores / np.sqrt(scores**2 @ count)[:, None]
    correlation = (scaled * count) @ scaled.T
    # The sum of the squares is n for n uncorrelated scores, and n squared for n equal ones.
    return float(len(scores) ** 2 / np.sum(correlation**2))


def less_group_means(group: Ints, values: Floats, count: Floats) -> Floats:
    """Values of shape (..., n), each less the mean of those with the same ``group`` code.

    Entry i occurs ``count[i]`` times. A difference that is only a rounding error becomes 0.
    """
    means = sums_by(group, values, count) / np.bincount(group, count)
    return zeroed(values - means[..., group], np.abs(values).max(axis=-1, keepdims=True))
