"""Are the mistakes logit? A score test for terms that a logit's utility should not need.

If the fit is right, no further term would raise its likelihood by more than chance. The terms
tried are those that other kinds of noise call for, and the test needs no second fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from invgame.fitting.summary import Finding
from invgame.game.actions import Choices, Interval
from invgame.game.situation import Array
from invgame.inference.assumptions import curvature
from invgame.inference.rounds import Rounds
from invgame.inference.units import Units

#: The share of sound data sets that may get a finding, for all terms together.
_FALSE_ALARMS = 0.015
#: An action further out in its predicted distribution than this counts as this far out.
_TAIL = 1e-6
#: A term with less than this share of its variance apart from the utility's terms is one of them.
_SPANNED = 1e-6
#: What it means if the data hold too much (1) or too little (-1) of the terms after the two ends.
_WORDS = (
    {1: "there are more outliers than the fit expects", -1: "there are too few outliers"},
    {1: "large mistakes lean towards {1}", -1: "large mistakes lean towards {0}"},
    {1: "actions vary more than the fit expects", -1: "actions vary less than the fit expects"},
)


class Scores(NamedTuple):
    """How the data move the log-likelihood's gradient: in the utility's terms, then the added ones.

    Attributes
    ----------
    lines : ndarray, shape (terms, lines)
        What one occurrence of each line adds.
    own : ndarray
        The part of that which it adds as a choice, and not as a draw of the rivals' actions.
    information : ndarray
        The covariance of that part's sum, if the fit is right.
    predicted : ndarray
        How often the fit expects each action.
    """

    lines: Array
    own: Array
    information: Array
    predicted: Array


class Shape:
    """The added terms for some `Rounds`, and their test."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, actions = rounds, rounds.actions
        if not isinstance(actions, Choices):
            places = np.indices([actions.points] * actions.components)  # type: ignore[attr-defined]
        else:  # names lie in the order in which they are listed
            places = np.arange(actions.count) if actions.values.dtype == object else actions.values
        #: Where each of the m actions lies, along each component.
        self.places = places.reshape(-1, actions.count)

    def terms(self, chance: Array, allowed: Array) -> list[Array]:
        """For each component, five terms of the actions' shape, (m, n).

        Two mark its ends. Two are powers of an action's normal score in its predicted
        distribution, and the last is its squared distance from that distribution's mean.
        """
        terms = []
        for place in self.places:
            order, z = place.argsort(kind="stable"), np.empty_like(chance)
            z[order] = chance[order].cumsum(axis=0)
            z = ndtri((z - chance / 2).clip(_TAIL, 1 - _TAIL))
            ends = (place[:, None] == end for end in _ends(place, allowed))
            terms += [*ends, z * z, z * z * z, (place[:, None] - place @ chance) ** 2]
        return terms

    def findings(
        self, scores: Scores, inverse: Array, allowed: Array, explained: bool
    ) -> Iterator[Finding]:
        """Say what is off, if anything is.

        ``inverse`` is the covariance of the fitted coefficients, ``allowed`` holds the feasible
        actions of each choice, and ``explained`` is whether another finding may be the cause.
        """
        rounds, said, at_an_end = self.rounds, [], False
        count, shape = rounds.units.count[rounds.own], (len(self.places), -1)
        verdicts = self._test(scores, inverse).reshape(shape)
        surplus = (scores.own[len(inverse) :] @ rounds.units.count / count.sum()).reshape(shape)
        for k, place in enumerate(self.places):
            names = self._end_names(k, allowed)
            for j, end in enumerate(_ends(place, allowed)):
                seen = np.average(place[rounds.taken] == end, weights=count)
                at_an_end |= seen > 0
                if verdicts[k, j]:
                    said.append(
                        f"{seen:.1%} of actions are at {names[j]}, where the fit expects "
                        f"{abs(seen - surplus[k, j]):.1%}"
                    )
            said += [x[i].format(*names) for x, i in zip(_WORDS, verdicts[k, 2:], strict=True) if i]
        if said:
            yield Finding(
                "not_logit",
                f"The mistakes are not those of a logit: {'; '.join(dict.fromkeys(said))}. So the "
                f"intervals may miss the truth. {self._remedy(explained, at_an_end)}",
            )

    def _test(self, scores: Scores, inverse: Array) -> Array:
        """For each added term: 1 if the data hold too much of it, -1 if too little, and else 0."""
        k, units, information = len(inverse), self.rounds.units, scores.information
        # Only what an added term holds apart from the fitted ones can tell against the fit.
        apart = np.hstack([-information[k:, :k] @ inverse, np.eye(len(information) - k)])
        variance = np.diag(apart @ information @ apart.T) + _SPANNED * np.diag(information)[k:]
        # That variance gives the test its power. Clusters and frequencies widen it by as much as
        # they do in the data, and the largest square keeps a single rare choice from deciding.
        lines, squares = apart @ scores.lines, (apart @ scores.own) ** 2
        spread = np.diag(covariance_of_sum(lines, units))
        variance *= np.maximum(1, spread / (squares @ units.count + np.finfo(float).tiny))
        variance += squares.max(axis=1) / 4
        total = lines @ units.count
        reach = stdtrit(units.number - 1, _FALSE_ALARMS / 2 / len(lines))
        return np.asarray(np.sign(total) * (total**2 > reach**2 * variance), dtype=int)

    def _end_names(self, k: int, allowed: Array) -> list[str]:
        place, labels = self.places[k], self.rounds.labels
        if len(self.places) == 1 and allowed.all() and labels:
            return [labels[place.argmin()], labels[place.argmax()]]
        what = f"value of component {k + 1}" if len(self.places) > 1 else "action"
        return [f"the first feasible {what}", f"the last feasible {what}"]

    def _remedy(self, explained: bool, at_an_end: bool) -> str:
        utility, actions = self.rounds.utility, self.rounds.actions
        if explained:
            return "Attend to the other findings first, as they can cause this."
        cure = "A feature that the utility lacks may account for it."
        if isinstance(actions, Interval) and utility.names:
            if at_an_end:
                cure += " If noise pushes actions to a bound, keep only contexts far from it."
            elif not any(curvature(utility, self.rounds.chosen, actions)):
                cure += " If the mistakes average out to 0, use `moment_rows`."
        return f"{cure} Otherwise no estimator of ours suits these data: there is no remedy here."


def covariance_of_sum(scores: Array, units: Units) -> Array:
    """The covariance of the sum of all lines' scores, from the independent units' totals."""
    totals, count = units.totals(scores)
    n = count.sum()
    totals = totals - (totals @ count / n)[:, None]  # the mean is not 0 where a bound binds
    return np.asarray(totals * count @ totals.T * n / (n - 1))


def _ends(place: Array, allowed: Array) -> list[Array]:
    """The lowest and the highest feasible place in each situation."""
    order = place.argsort()
    return [place[way[allowed[way].argmax(axis=0)]] for way in (order, order[::-1])]
