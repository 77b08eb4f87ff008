"""Static evidence: each observed profile is an equilibrium (the paper's Assumption 2(ii))."""

from invgame.evidence.compare import compare
from invgame.evidence.comparisons import Comparisons
from invgame.game.actions import Actions, Choices
from invgame.game.decisions import Who
from invgame.game.play import Play
from invgame.game.utility import Utility


def equilibrium_rows(utility: Utility, play: Play, player: Who, actions: Actions) -> Comparisons:
    """Each observed action was at least as good as every feasible alternative in ``actions``.

    Rivals' actions and the context stay as observed. In every builder, ``player`` is a name, None
    to pool all players under shared parameters, or ``{column: value}`` to pool those in a role.

    Returns
    -------
    Comparisons
        A row for each move and feasible alternative.

    Examples
    --------
    >>> import pandas as pd, invgame as ig
    >>> play = ig.Play(pd.DataFrame({"q": [4.0]}), {"firm": "q"})
    >>> profit = ig.Utility({"cost": lambda s: -s.own}, offset=lambda s: s.own * (10 - s.own))
    >>> rows = equilibrium_rows(profit, play, "firm", ig.Interval(0, 10, points=11))
    >>> ig.estimate(rows).solution_set().vertices.tolist()
    [[1.0], [3.0]]
    """
    moves = play.decisions(player).made(actions, len(utility.names))
    found = compare(utility, moves, *actions.offers(moves.situation), "equilibrium")
    if isinstance(actions, Choices):  # so that an estimate can tell when the play looks mixed
        found.observations["choice"] = actions.matches(moves.situation).argmax(axis=1)
    return found
