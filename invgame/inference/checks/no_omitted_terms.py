"""The assumption that a logit's choices depend on nothing that its utility leaves out.

Only what the user gave us can be tried: the previous round and, for a fit against observed rivals,
the rivals' actions. If choices depend on one of these, the estimate is biased.

A shock that stays with a subject or a market also makes actions resemble each other, but clustering
mends that. So each action is measured against its average in the subject's earlier rounds, which
such a shock moves just as much. Later rounds are not used, since today's mistake may affect them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pandas as pd

from invgame.arrays import Array, Floats, Ints
from invgame.errors import InputError
from invgame.evidence.compare import as_labels
from invgame.evidence.groups import alike
from invgame.game.actions import Interval
from invgame.game.rivals import NoRivals
from invgame.game.situation import Situation
from invgame.inference.checks.no_habits import BIASED, inertia_feature
from invgame.inference.checks.score_test import ScoreTest, less_group_means
from invgame.inference.rounds import Rounds
from invgame.inference.tolerance import ROUNDING, zeroed
from invgame.results.findings import Finding

#: On a longer menu than this, taking exactly the same action says little more than being close.
_LONGEST_MENU = 64
#: The rivals' named actions that get a term of their own, starting from the most common.
_MOST_NAMES = 3
#: One explanation is ruled out if its squared t-value exceeds another's by this much.
_CLEARLY_WORSE = 4.0

_OTHERWISE = "If the utility has such a feature already, there is no remedy here."
_MAY_BE_A_SHOCK = (
    " These data cannot tell a habit from a shock that fades over several rounds. If the cause is "
    "such a shock, the fit without the feature is the right one, provided that it has clusters. So "
    "report both fits."
)


class _Cause(Enum):
    """Why a player's choices resemble its last one."""

    HABIT = auto()
    FADING_SHOCK = auto()
    UNCLEAR = auto()


class Source(Enum):
    """What a logit's choices may depend on. Each value is its description in a finding."""

    OWN_LAST = "the player's own last action"
    RIVALS_LAST = "the rivals' actions in the previous round"
    LAST_SITUATION = "what the previous round's situation called for"
    RIVALS_NOW = "the rivals' actions"


@dataclass(frozen=True)
class OmittedTerm:
    """A term to try in a logit's utility. For action a in choice i it is the product of two arrays.

    Attributes
    ----------
    source : Source
    by_action : ndarray, shape (m, 1)
    by_choice : ndarray, shape (1, n) or (m, n)
    component : int or None
        The component of the action that leans towards the source. It is None for a term that marks
        the very same action.
    """

    source: Source
    by_action: Floats
    by_choice: Floats
    component: int | None

    def values(self, choices: slice) -> Floats:
        """The term for each action in some of the choices, with shape (m, choices)."""
        return self.by_action * self.by_choice[:, choices]


def omitted_terms(
    rounds: Rounds, expected_actions: Floats | None, saw_rivals: bool
) -> list[OmittedTerm]:
    """The terms to try in a logit's utility, for whichever sources the play has.

    ``expected_actions`` has shape (components, n), and holds the action that the fit expects in
    each of the n choices. It is None if no choice has a previous round. ``saw_rivals`` says whether
    the fit is against the rivals' observed actions.
    """
    if not saw_rivals and expected_actions is None:
        return []
    rival_values, rival_match = _rival_values(rounds.chosen), _rival_match(rounds)
    terms = []
    if expected_actions is not None:
        own_match = _marks(rounds.taken, rounds.actions.count)
        for source, values, match in (
            (Source.OWN_LAST, rounds.coordinates[:, rounds.taken], own_match),
            (Source.LAST_SITUATION, expected_actions, None),
            (Source.RIVALS_LAST, rival_values, rival_match),
        ):
            last_match = None if match is None else _last_round(rounds, match)
            terms += _terms_for(source, rounds.coordinates, _last_round(rounds, values), last_match)
    if saw_rivals:
        match = None if rival_match is None else _without_lasting_part(rounds, rival_match)
        values = _without_lasting_part(rounds, rival_values)
        terms += _terms_for(Source.RIVALS_NOW, rounds.coordinates, values, match)
    return [term for term in terms if term.by_choice.any()]


def check_omitted_terms(
    rounds: Rounds, terms: list[OmittedTerm], test: ScoreTest
) -> Iterator[Finding]:
    """A finding on the previous round, and one on the rivals' actions, if their terms are needed.

    ``test`` is the score test of these ``terms``.
    """
    # For each source, the most significant of its terms. Later entries replace earlier ones.
    order = np.abs(test.t_values).argsort()
    needed = {terms[j].source: terms[j] for j in order if test.significant[j]}
    has_amounts = isinstance(rounds.actions, Interval) or isinstance(rounds.menu[0], float)

    # The sources move together, so one that is left out often makes others significant too. The
    # advice is for the first, in the order in which `Source` lists them.
    earlier = [source for source in Source if source in needed and source is not Source.RIVALS_NOW]
    cause = _Cause.HABIT
    if earlier == [Source.OWN_LAST]:
        cause = _cause_of_persistence(terms, test)
    if cause is _Cause.FADING_SHOCK:
        earlier = []
    if earlier:
        term = needed[earlier[0]]
        whose = "the rival's" if term.source is Source.RIVALS_LAST else "each player's"
        feature = inertia_feature(stays_close=has_amounts and term.component is not None)
        doubt = _MAY_BE_A_SHOCK if cause is _Cause.UNCLEAR else ""
        yield Finding(
            "follows_previous_round",
            f"The choices depend on {term.source.value}, in a way that the utility does not "
            f"explain. {BIASED} Put {whose} last action in a context column, and add a feature "
            f"for it, such as {feature}. {_OTHERWISE}{doubt}",
        )
    if Source.RIVALS_NOW in needed:
        leans = has_amounts and needed[Source.RIVALS_NOW].component is not None
        feature = "s.own * s.rival_total" if leans else "s.own == s.rival"
        first = "Attend to the previous round first, as it can cause this. " if earlier else ""
        yield Finding(
            "follows_rivals",
            "The choices follow the rivals' actions more, or less, than the utility explains. "
            f"{BIASED} {first}If players moved at the same time, they did not see those actions, "
            "so use `moment_rows` or against='frequencies'. If they did see them, add a feature "
            f"such as `lambda s: {feature}`. {_OTHERWISE}",
        )


def _cause_of_persistence(terms: list[OmittedTerm], test: ScoreTest) -> _Cause:
    """Why choices resemble the player's last one: a habit, a shock that fades, or maybe either.

    A shock carries over only the last round's *mistake*, so the part of the last action that the
    fit expected has a t-value near 0. A habit carries over all of the last action, which implies a
    larger t-value for the expected part. The observed t-value is compared with both, for the
    component in which the last action matters most.
    """
    # Pair the positions of two terms for each component: the last action, and its expected part.
    position = {(term.source, term.component): j for j, term in enumerate(terms)}
    pairs = [
        (j, position[Source.LAST_SITUATION, component])
        for (source, component), j in position.items()
        if source is Source.OWN_LAST and (Source.LAST_SITUATION, component) in position
    ]
    if not pairs:
        return _Cause.UNCLEAR
    whole, expected = max(pairs, key=lambda pair: abs(test.t_values[pair[0]]))
    correlation = test.correlation[whole, expected]
    observed, implied = test.t_values[expected], correlation * test.t_values[whole]
    # Each misfit is the squared distance, in standard errors, from what that cause implies.
    misfit_of_shock = observed**2
    misfit_of_habit = (observed - implied) ** 2 / max(1 - correlation**2, ROUNDING)
    if misfit_of_habit > misfit_of_shock + _CLEARLY_WORSE:
        return _Cause.FADING_SHOCK
    if misfit_of_shock > misfit_of_habit + _CLEARLY_WORSE:
        return _Cause.HABIT
    return _Cause.UNCLEAR


def _terms_for(
    source: Source, coordinates: Array, values: Floats, match: Floats | None
) -> list[OmittedTerm]:
    """Terms by which n choices among m actions could depend on one source.

    Each row of the actions' ``coordinates``, of shape (components, m), is multiplied by each row
    of ``values``, which has n columns. ``match`` has shape (m, n), and is one more term if given.
    """
    terms = [
        OmittedTerm(source, coordinate[:, None], value[None], component)
        for component, coordinate in enumerate(coordinates)
        for row, value in enumerate(values)
        # Where actions have several components, each is paired with the same one of the source.
        if len(values) != len(coordinates) or row == component
    ]
    if match is not None:
        terms.append(OmittedTerm(source, np.ones((len(match), 1)), match, None))
    return terms


def _marks(positions: Ints, m: int) -> Floats | None:
    """An (m, n) table with 1 at each of n positions on a menu of m actions; -1 marks nothing.

    It is None if a term for the very same action would add little to one for being close.
    """
    if m <= 2 or m > _LONGEST_MENU or (positions < 0).all():
        return None
    return (np.arange(m)[:, None] == positions).astype(float)


def _has_rivals(chosen: Situation) -> bool:
    """Does the play name any other player?"""
    return not isinstance(chosen.rivals, NoRivals)


def _rival_match(rounds: Rounds) -> Floats | None:
    """An (m, n) table that marks the rival's action on the player's own menu in each of n choices.

    It is None unless the game has two players and `_marks` finds such a table worth testing.
    """
    if not _has_rivals(rounds.chosen) or (rounds.chosen.n_rivals != 1).any():
        return None
    # Treat the rival's action as an own action, so that it is labelled as the menu's actions are.
    rival = Situation(rounds.chosen.rival, {}, {}, rounds.chosen.shape)
    labels = as_labels(rival)
    if labels.dtype.names:  # A vector action is a record, which is looked up as a tuple.
        labels = pd.Index(labels.tolist(), tupleize_cols=False)
    menu = pd.Index(rounds.menu, tupleize_cols=False)
    if not menu.is_unique:  # The bounds of the Interval coincide.
        return None
    return _marks(menu.get_indexer(labels), rounds.actions.count)


def _rival_values(chosen: Situation) -> Floats:
    """Numbers that describe the rivals' actions in n situations, with shape (numbers, n).

    For amounts they are the rivals' average, by component. For names they are the shares of the
    rivals who take each of the most common ones. If the rivals' actions are of different kinds,
    each component of each rival's action is a row of its own.
    """
    if not _has_rivals(chosen):
        return np.empty((0, *chosen.shape))
    rivals = np.maximum(chosen.n_rivals, 1)
    try:
        return np.atleast_2d(chosen.rival_total / rivals)
    except InputError:  # The actions are names, or the rivals' components differ.
        pass
    # Groups differ in size only in a long table, where the rivals' actions are the players' own.
    same_size = np.ptp(chosen.n_rivals) == 0
    actions = list(chosen.rivals.values()) if same_size else [chosen.own]
    if any(action.dtype != object or action.ndim > 1 for action in actions):
        components = [component for action in actions for component in np.atleast_2d(action)]
        return np.array([pd.factorize(x)[0] if x.dtype == object else x for x in components], float)
    # The rarest name is implied by the others.
    common = pd.Series(np.concatenate(actions)).value_counts().index[:-1][:_MOST_NAMES]
    shares = [chosen.rivals_choosing(name) / rivals for name in common]
    return np.reshape(shares, (len(common), *chosen.shape))


def _last_round(rounds: Rounds, values: Floats) -> Floats:
    """For each of n choices, its subject's last values, less their average in the rounds before.

    ``values`` and the result have shape (rows, n). A choice that has no previous one gets 0.
    """
    contrast = _against_earlier_rounds(rounds.previous, values)
    return np.where(rounds.previous >= 0, contrast[:, rounds.previous], 0.0)


def _without_lasting_part(rounds: Rounds, values: Floats) -> Floats:
    """Rows of values for n choices, less whatever a shock to a subject or a cluster could add.

    Where rounds follow each other, the average of the subject's earlier rounds is taken off.
    Otherwise the cluster's average is, or the overall one if no cluster has several games.
    """
    if not len(values):
        return values
    if (rounds.previous >= 0).any():
        return _against_earlier_rounds(rounds.previous, values)
    # The members of a game are kept apart, since one's rival is the other.
    member = np.arange(len(rounds.source)) - rounds.first_line_of_game
    group = alike(member)
    if rounds.units.clustered:
        by_cluster = alike(rounds.units.code, member)
        if by_cluster.max() + 1 < len(by_cluster):
            group = by_cluster
    return less_group_means(group, values, rounds.choice_counts)


def _against_earlier_rounds(previous: Ints, values: Floats) -> Floats:
    """Rows of values for n choices, each less its average over the same subject's earlier choices.

    ``previous`` is the position of each choice's previous one, or -1. A first choice gets 0.
    """
    # Follow the links back to each subject's first choice. Each pass doubles their reach.
    # `earlier` counts the choices that lie before each one.
    first = np.where(previous >= 0, previous, np.arange(len(previous)))
    earlier = (previous >= 0).astype(int)
    while (previous[first] >= 0).any():
        earlier, first = earlier + earlier[first], first[first]

    # In this order, each subject's choices follow each other in time.
    order = np.lexsort((earlier, first))
    change = (values - values[:, first])[:, order].astype(float)
    # A running sum over all subjects, less its value at a subject's start, is that subject's own.
    sum_before = change.cumsum(axis=1) - change
    subject_start = np.arange(len(order)) - earlier[order]
    average = (sum_before - sum_before[:, subject_start]) / np.maximum(earlier[order], 1)
    contrast = (change - average)[:, order.argsort()]
    return zeroed(contrast, np.abs(values).max(axis=-1, keepdims=True))
