"""Finite play as draws of the rivals' actions, each with the gain from every own action."""

import numpy as np

from invgame.evidence.compare import Gains
from invgame.evidence.groups import sums_by
from invgame.game.columns import first_rows
from invgame.game.situation import Array
from invgame.inference.frequencies import Frequencies
from invgame.inference.rounds import Rounds


def draws(rounds: Rounds) -> tuple[Array, Array, Gains, Array]:
    """Each draw of the rivals in each situation that faces it, as a line of each kind.

    With them come the gains, and which actions met the draw: (m, lines). In a round, the action
    taken met that round's draw. With own counts, players mix independently, so it met every draw
    in its public context. If there are several rivals, the expected gain is then a product of
    sample shares. Each line is that plus what one such draw adds to it, so that the lines have the
    right mean and the right variance.
    """
    took = np.arange(rounds.actions.count)[:, None] == rounds.taken
    if rounds.rival is None:
        return rounds.own, rounds.own, rounds.gains(rounds.chosen, rounds.own), took
    found, count = Frequencies(rounds), rounds.units.count
    expected, situations = found.expected(count), rounds.own[first_rows(found.where)]
    distinct, line = np.unique(found.drawn * len(situations) + found.situation, return_inverse=True)
    draw, here = np.divmod(distinct, len(situations))
    change = found.table.terms - expected[..., found.situation]
    effect = sum(sums_by(each, change, found.chance(count), len(draw)) for each in line)
    terms = expected[..., here] + np.bincount(here, count[draw])[here] * effect / count[draw]
    table = Gains(terms, found.allowed[:, here], found.table.size)
    return draw, situations[here], table, sums_by(found.where, took)[:, here] > 0
