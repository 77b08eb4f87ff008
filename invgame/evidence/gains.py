"""What each action would have gained in each round, and which rounds are alike.

Whatever averages over rounds reads this table: `correlated_rows`, `moment_rows` and the logit.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from invgame.evidence.compare import Rule, as_labels, chosen_terms, differences, from_menu
from invgame.evidence.comparisons import typical_size
from invgame.game.actions import Actions
from invgame.game.columns import Columns, joint_codes, listed
from invgame.game.decisions import Decisions
from invgame.game.rivals import GroupRivals
from invgame.game.situation import Array, Situation
from invgame.game.utility import Utility


class Gains(NamedTuple):
    """The paper's rows as a table, for m alternatives in each of n situations.

    Attributes
    ----------
    terms : ndarray, shape (parameters + 1, m, n)
        The terms of each alternative's utility, less those of the action taken.
    allowed : ndarray, shape (m, n)
        Whether the alternative was feasible. If not, its terms are 0.
    size : ndarray
        The typical size of each term, to tell gains from rounding.
    """

    terms: Array
    allowed: Array
    size: Array

    def throughout(self, group: Array) -> Array:
        """Whether each alternative is feasible in all of a group's situations: (m, groups).

        Only then has it an average gain over the group.
        """
        return np.asarray(sums_by(group, ~self.allowed) == 0)


def gain_table(
    utility: Utility,
    chosen: Situation,
    menu: Rule,
    feasible: Rule,
    decisions: Decisions,
    rows: Array,
) -> Gains:
    """Compare the ``chosen`` situations, which are ``rows`` of ``decisions``, with others."""

    tried = from_menu(chosen, menu, feasible)
    base, width = chosen_terms(utility, chosen, decisions, rows), tried(slice(1))[0].shape[1]
    terms = np.zeros((len(base), width, len(rows)))
    allowed = np.zeros(terms.shape[1:], dtype=bool)
    for (part, counts), _, _, gains in differences(utility, base, tried, width, decisions, rows):
        allowed.T[part] = counts
        for term, gain in zip(terms, gains, strict=True):
            term.T[part][counts] = gain
    size = [max(typical_size(x), typical_size(y.ravel())) for x, y in zip(base, terms, strict=True)]
    return Gains(terms, allowed, np.array(size))


def action_labels(chosen: Situation, actions: Actions) -> list[Any]:
    """The m alternatives in the first situation."""
    first = chosen.take(slice(1))
    return list(as_labels(first.trying(actions.alternatives(first))).tolist())


def distribution_keys(decisions: Decisions, public: Columns | None, local: bool) -> list[Array]:
    """Decisions that agree in all of these face one distribution of the rivals' actions.

    They agree in the ``public`` columns, by default the whole context, and in who decides. A
    ``local`` distribution is one player's in one market, where rematched groups are one market.
    Otherwise it is that of a seat in groups of one size, in whichever market.
    """
    situation = decisions.situation
    keys = list(situation.context.values())
    if public is not None:
        keys = [decisions.column(name) for name in listed(public, decisions.table)]
    if not local:
        return [*keys, group_sizes(situation), seats(decisions)]
    place = decisions.markets if decisions.matching_groups is None else decisions.matching_groups
    player = decisions.player if decisions.pooled else None
    return [key for key in (place, *keys, player) if key is not None]


def group_sizes(situation: Situation) -> Array:
    """A number that differs between situations if their numbers of rivals do."""
    varies = isinstance(situation.rivals, GroupRivals)
    return situation.n_rivals if varies else np.zeros(situation.shape)


def seats(decisions: Decisions) -> Array:
    """A code for each player, if the players are seats that one game can fill, like firms A and B.

    If there are more, they are individuals who meet in changing groups, and all share one code.
    """
    player = pd.factorize(decisions.player)[0]
    return np.asarray(player * (player.max() < np.bincount(decisions.profile).max()))


def alike(*keys: Array) -> Array:
    """Codes from 0 for the entries that agree in all keys, whatever the keys hold."""
    return joint_codes(*(pd.factorize(key)[0] for key in keys))


def sums_by(code: Array, values: Array, weight: Array | int = 1, codes: int = 0) -> Array:
    """Add up the entries along the last axis that share a code, of at least so many ``codes``."""
    sums = [np.bincount(code, line * weight, codes) for line in values.reshape(-1, len(code))]
    return np.reshape(sums, (*values.shape[:-1], -1))
