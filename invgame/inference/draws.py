"""Finite play as draws of the rivals' actions, each with the gain from every own action."""

import numpy as np
import pandas as pd

from invgame.evidence.gains import Gains, sums_by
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
    situations, expected = rounds.own[first_rows(found.where)], found.expected(count)
    known = pd.DataFrame({"setting": rounds.setting[situations]}).reset_index(names="here")
    drawn = pd.DataFrame({"setting": rounds.setting}).reset_index(names="line")[rounds.rival >= 0]
    lines, here = drawn.merge(known)[["line", "here"]].to_numpy().T
    # A draw adds to all situations of its public context, so take them one from each at a time.
    turn = known.groupby("setting").cumcount().to_numpy()
    change, terms = found.table.terms - expected[..., found.situation], expected[..., here]
    for k in range(turn.max() + 1):
        effect = found.influence(change * (turn[found.situation] == k), count)
        now = turn[here] == k
        terms[..., now] += np.bincount(here, count[lines])[here[now]] * effect[..., lines[now]]
    table = Gains(terms, found.allowed[:, here], found.table.size)
    return lines, situations[here], table, sums_by(found.where, took)[:, here] > 0
