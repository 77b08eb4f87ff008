"""A joint distribution of play, read as a correlated equilibrium (Aumann, 1974)."""

import numpy as np
import pandas as pd

from invgame import tables
from invgame.errors import InputError
from invgame.evidence.compare import as_labels, compare
from invgame.evidence.comparisons import Comparisons
from invgame.game.actions import Choices
from invgame.game.play import Play
from invgame.game.situation import Array, Situation
from invgame.game.utility import Utility


def correlated_rows(
    utility: Utility,
    play: Play,
    player: str,
    actions: Choices,
    *,
    probability: str | None = None,
    count: str | None = None,
) -> Comparisons:
    """Whenever the player took one action, always taking another would not have paid on average.

    Rows of ``play`` with the same market and context form one distribution, which is one
    observation. Mixed Nash play is the case in which it is a product. Each comparison is weighted
    by how often the action was taken, so epsilon is an expected gain per round.

    Parameters
    ----------
    probability, count : str, optional
        The column that weights each profile: probabilities that sum to 1, or counts. With
        neither, each row is one round of play.

    Examples
    --------
    >>> import pandas as pd, invgame as ig
    >>> table = pd.DataFrame({"a": ["go", "go", "wait", "wait"], "b": ["go", "wait"] * 2})
    >>> play = ig.Play(table.assign(n=[1, 3, 3, 9]), {"A": "a", "B": "b"})
    >>> crossing = ig.Utility(
    ...     {"crash": lambda s: -1.0 * (s.own == "go") * (s.rival == "go")},
    ...     offset=lambda s: s.own == "go",
    ... )
    >>> rows = correlated_rows(crossing, play, "A", ig.Choices(["go", "wait"]), count="n")
    >>> ig.estimate(rows).theta
    array([4.])
    """
    if not isinstance(actions, Choices):
        raise InputError("A correlated equilibrium needs finite actions: give Choices([...]).")
    rows, weight, group, labels = _distributions(play, player, probability, count)
    chosen = play.choices(player, actions, rows)
    others = chosen.trying(actions.alternatives(chosen))
    m = others.shape[1]
    # One comparison for each distribution, action taken and deviation.
    taken = group * m + actions.matches(chosen).argmax(axis=1)
    cell = taken[:, None] * m + np.arange(m)
    blocked = np.unique(cell[~actions.allows(others)])
    counts = ~np.isin(cell, blocked)

    def alternatives(part: slice) -> tuple[Situation, Array]:
        here = chosen.take(part)
        return here.trying(actions.alternatives(here)), counts[part]

    each = compare(utility, chosen, alternatives, play, rows, "distribution")
    cells, position = np.unique(cell[counts], return_inverse=True)
    terms = np.column_stack([each.A, each.c]) * weight[each.observation, None]
    sums = np.array([np.bincount(position, column) for column in terms.T])
    names = as_labels(others)[:m].tolist()
    swaps = np.array([f"{names[k // m % m]} → {names[k % m]}" for k in cells], dtype=object)
    size = np.array([np.bincount(position, np.abs(column)).max() for column in terms.T])
    return Comparisons._of(sums[:-1].T, sums[-1], utility.names, labels, cells // m**2, swaps, size)


def _distributions(
    play: Play, player: str, probability: str | None, count: str | None
) -> tuple[Array, Array, Array, pd.DataFrame]:
    """The rows that were played, their probabilities, their distributions, and a label for each."""
    if probability is not None and count is not None:
        raise InputError("Give either `probability` or `count`, not both.")
    weight = np.ones(len(play))
    if column := probability or count:
        upper, what = (1, "a probability") if probability else (None, "a count")
        weight = tables.number_column(play.table, column, lower=0, upper=upper, what=what)
    weight = weight[play.order]
    keys = ([] if play.markets is None else [play.markets]) + list(
        play.situation(player).context.values()
    )
    rows = np.flatnonzero(play.moved(player))
    by_row = zip(*(x[rows].tolist() for x in keys), strict=True)
    labels = [key[0] if len(key) == 1 else key for key in by_row] or ["all"] * len(rows)
    group, distinct = pd.factorize(pd.Series(labels))
    totals = np.bincount(group, weight[rows])
    if (bad := np.abs(totals - 1) > 1e-6 if probability else totals == 0).any():
        g = int(bad.argmax())
        raise InputError(
            f"{play.locate(rows[np.argmax(group == g)], column)}: the weights of this row's "
            f"distribution sum to {totals[g]:.8g}. Probabilities must sum to 1 in each market and "
            "context; pass the column as `count` to have positive weights rescaled."
        )
    first = rows[np.unique(group, return_index=True)[1]]
    observations = play.observations(first, "distribution").assign(observation=distinct)
    played = weight[rows] > 0
    return rows[played], (weight[rows] / totals[group])[played], group[played], observations
