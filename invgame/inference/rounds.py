"""Finite play as lines of evidence, whether it came as rounds, joint counts or own counts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from invgame.errors import InputError
from invgame.evidence.compare import parts
from invgame.evidence.gains import Gains, action_labels, alike, distribution_keys, gain_table
from invgame.game.actions import Actions, Choices, Interval
from invgame.game.columns import Columns
from invgame.game.decisions import Decisions, Who
from invgame.game.play import Play
from invgame.game.situation import Array, Situation
from invgame.game.utility import Utility
from invgame.inference.statistic import ROUNDING
from invgame.inference.units import Units, counts, units_of

#: A column that says how often each row was seen, or one such column for each player.
Count = str | Mapping[str, str] | None


class Rounds:
    """n lines of evidence on one choice among m actions.

    In a round, a line is both a choice of the player and a draw of its rivals' actions. With own
    counts, it is either a choice, or a draw of one rival's action.

    Attributes
    ----------
    source : ndarray
        Each line's position among the ``decisions``.
    own : ndarray
        The lines that are choices.
    chosen : Situation
        What the player did and faced in those.
    taken : ndarray
        The position of the player's action in those, or of the nearest point of the grid.
    off_grid : ndarray of bool
        Whether the action lay between the points of the grid.
    rival : ndarray or None
        With own counts, which of the rivals each line is a draw of; -1 for a choice.
    """

    def __init__(
        self,
        utility: Utility,
        play: Play,
        player: Who,
        actions: Actions,
        count: Count,
        cluster: Columns | None,
        public: Columns | None = None,
    ) -> None:
        self.utility, self.actions, self.public = utility, actions, public
        self.decisions = decisions = play.decisions(player)
        self.rival: Array | None = None
        if not isinstance(count, Mapping):
            units = units_of(decisions, count, cluster)
            self.source = seen_rows(decisions, units.count)
            self.units, self.own = units.take(self.source), np.arange(len(self.source))
        elif isinstance(actions, Choices):
            self.source, self.units, self.rival = _own_counts(play, decisions, count, cluster)
            self.own = np.flatnonzero(self.rival < 0)
        else:
            raise InputError("Each player's own counts need finite actions: give Choices([...]).")
        self.chosen = decisions.choices(actions, self.source[self.own], len(utility.names))
        found = (
            _nearest(self.chosen.take(x), actions) for x in parts(len(self.own), actions.count)
        )
        self.taken, self.off_grid = map(np.concatenate, zip(*found, strict=True))

    @cached_property
    def setting(self) -> Array:
        """A code for the distribution of the rivals' actions that each line belongs to."""
        keys = distribution_keys(self.decisions, self.public, local=self.rival is not None)
        return alike(0 * self.source, *(key[self.source] for key in keys))

    @cached_property
    def labels(self) -> list[str]:
        """The m actions in words; none if an `Interval`'s bounds differ between the choices."""
        if isinstance(self.actions, Interval) and np.ptp(self.actions.limits(self.chosen), 2).any():
            return []
        labels = action_labels(self.chosen, self.actions)
        return [f"{x:.15g}" if isinstance(x, float) else str(x) for x in labels]

    @cached_property
    def places(self) -> Array:
        """Where the m actions lie along each component. Names lie in the order of their list."""
        actions: Any = self.actions
        if isinstance(actions, Interval):
            found = np.indices([actions.points] * actions.components)
        else:
            found = np.arange(actions.count) if actions.values.dtype == object else actions.values
        return found.reshape(-1, actions.count)

    def gains(self, situation: Situation, lines: Array) -> Gains:
        """The table of all actions' gains, in situations that come from these lines."""
        menu = self.actions.alternatives, self.actions.allows
        return gain_table(self.utility, situation, *menu, self.decisions, self.source[lines])


def seen_rows(decisions: Decisions, count: Array) -> Array:
    """The positions of the moves whose count is not 0."""
    rows = decisions.moves()
    if not count[rows].any():
        raise InputError("Every count is 0, so there is no play. Check the `count` column.")
    return rows[count[rows] > 0]


def _nearest(chosen: Situation, actions: Actions) -> tuple[Array, Array]:
    """The feasible alternative nearest to each action, and whether it differs from it."""
    if isinstance(actions, Choices):
        return actions.matches(chosen).argmax(axis=1), np.zeros(chosen.shape, dtype=bool)
    grid = actions.alternatives(chosen)
    allowed, width = actions.allows(chosen.trying(grid)), np.ptp(grid, axis=-1, keepdims=True)
    distance = ((chosen.own[..., None] - grid) / np.where(width > 0, width, 1.0)) ** 2
    distance = np.where(allowed, distance.reshape(-1, *allowed.shape).sum(axis=0), np.inf)
    return distance.argmin(axis=1), distance.min(axis=1) > ROUNDING**2


def _own_counts(
    play: Play, decisions: Decisions, columns: Mapping[str, str], cluster: Columns | None
) -> tuple[Array, Units, Array]:
    """A line for each decision and each player who has a count in its row."""
    players = play.players
    if set(columns) != set(players) or len(players) < 2 or play.rows.pooled:
        raise InputError(
            "For own counts, give each player a column of actions and a column of counts, and "
            f"name all in `count`, as in {{{players[0]!r}: 'n', ...}}; got {dict(columns)}."
        )
    count = np.array([counts(decisions, columns[name]) for name in players])
    seen = [seen_rows(decisions, each) for each in count]
    source = np.concatenate(seen)
    actor = np.repeat(np.arange(len(players)), list(map(len, seen)))
    seat = np.array([players.index(name) for name in decisions.player[source]])
    units = replace(units_of(decisions, None, cluster).take(source), count=count[actor, source])
    if cluster is None:  # a draw is one unit, whichever of the pooled players it is evidence on
        units = replace(units, code=alike(units.code, actor), name="choice", groupings=())
    return source, units, np.where(actor == seat, -1, actor - (actor > seat))
