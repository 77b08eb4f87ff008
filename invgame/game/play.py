"""Observed play: who did what, when, where and in which context."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from invgame import tables
from invgame.arguments import whole_number
from invgame.errors import InputError
from invgame.game import columns, timeline
from invgame.game.actions import Actions
from invgame.game.columns import Columns
from invgame.game.decisions import Decisions, Who
from invgame.game.long import long_decisions
from invgame.game.rivals import GroupRivals, Groups
from invgame.game.situation import Array, Situation
from invgame.text import first_few

_ADVICE = "Fill it in, or remove the row."


class Play:
    """A table of action profiles, one a row, with its columns' roles.

    For a table with one row for each player, use `Play.long`.

    Parameters
    ----------
    table : DataFrame
        From `read_table`, or any other. Rows may be in any order if ``period`` is given.
    actions : dict
        For each player, the column of its action; a list of columns for a vector action.
    context : str or list of str
        The columns that utilities may use besides the actions.
    period : str or (str, str), optional
        A column of years, quarters or dates, or a year and a quarter column. Steps need it.
    market : str or list of str, optional
        The column, or the columns, that tell a panel's markets apart.
    moves : dict, optional
        For a player who does not move every period, a yes/no column. Rows where it says no are
        no evidence about that player, and a blank action there repeats the one before.
    step : int
        How many periods apart consecutive observations are.

    Examples
    --------
    >>> table = pd.DataFrame({"year": [2003, 2001, 2000], "a": [3, 2, 1], "b": [5, 5, 4]})
    >>> play = Play(table, {"A": "a", "B": "b"}, period="year")
    >>> play.situation("A").own
    array([1., 2., 3.])
    """

    def __init__(
        self,
        table: pd.DataFrame,
        actions: Mapping[str, str | Sequence[str]],
        context: str | Sequence[str] = (),
        period: str | Sequence[str] | None = None,
        market: str | Sequence[str] | None = None,
        moves: Mapping[str, str] | None = None,
        step: int = 1,
    ) -> None:
        _require_table(table)
        if not isinstance(actions, Mapping) or not actions:
            raise InputError(
                "actions must name each player's column, as in {'A': 'price_a'}. If the table has "
                "one row for each player, use Play.long."
            )
        self.table, self._columns = table, dict(actions)
        self.players: tuple[Any, ...] = tuple(actions)
        markets = None if market is None else columns.labels(table, market, _ADVICE)
        periods = None if period is None else tables.period_column(table, period)
        place = np.zeros(len(table), dtype=int) if markets is None else markets.codes
        #: The table's rows in the order used here: by market, then by period.
        self.order = np.arange(len(table))
        self._previous = np.full(len(table), -1)
        step = whole_number(step, "step", 1)
        if periods is not None:
            time = timeline.ordinals(periods)
            self.order = np.lexsort((time, place))
            self._previous = timeline.previous_rows(place[self.order], time[self.order], step)
        self.markets = None if markets is None else markets.at(self.order)
        self.periods = None if periods is None else periods[self.order]
        self._refuse_repeats(place[self.order])
        #: For each row, whether it follows on from the previous period.
        self.continues = self._previous >= 0
        self._moves = {
            self._player(player): tables.flag_column(table, column)[self.order]
            for player, column in (moves or {}).items()
        }
        self._actions = {player: self._action(player, names) for player, names in actions.items()}
        self._context = {
            name: self._filled(name, columns.values(table, name)[self.order])
            for name in columns.listed(context)
        }

    @staticmethod
    def long(
        table: pd.DataFrame,
        player: str | Sequence[str],
        action: str | Sequence[str],
        *,
        market: str | Sequence[str] | None = None,
        period: str | Sequence[str] | None = None,
        context: str | Sequence[str] = (),
        moves: str | None = None,
        step: int = 1,
    ) -> "Play":
        """Play from a table with one row for each player, market and period.

        A player's rivals are the others in the same market and period. Groups may differ in size
        and be rematched. A step follows the player from one group to the next; if players are in
        several markets at once, it stays within a market.

        Parameters
        ----------
        player, market : str or list of str
            The column, or the columns, that say who played and in which group. With several, a
            name is a tuple.
        action : str or list of str
            The action's column; a list of columns for a vector action.
        period, step
            As for `Play`.
        context : str or list of str
            Columns that utilities may use. Each player sees the value in its own row.
        moves : str, optional
            A yes/no column. A row that says no is no evidence about its player, and a blank action
            there repeats the one before.

        Examples
        --------
        >>> table = pd.DataFrame({"id": range(5), "room": [*"aaabb"], "bid": [1, 2, 4, 8, 9]})
        >>> play = Play.long(table, player="id", action="bid", market="room")
        >>> play
        <Play: 5 rows of 5 players, in 2 groups of 2 to 3>
        >>> play.situation(None).rival_total
        array([6., 5., 3., 9., 8.])
        """
        _require_table(table)
        if isinstance(action, Mapping) or isinstance(moves, Mapping) or not columns.listed(action):
            raise InputError(
                "In a long table all players share their columns, so give names, as in "
                "action='bid'. For a column for each player, use Play(table, {'A': 'bid_a', ...})."
            )
        everyone = long_decisions(
            table,
            player=player,
            action=action,
            market=market,
            period=period,
            context=context,
            moves=moves,
            step=whole_number(step, "step", 1),
        )
        return _LongPlay(everyone)

    def __len__(self) -> int:
        return len(self.order)

    def __repr__(self) -> str:
        return f"<Play: {len(self):,} rows of {', '.join(map(str, self.players))}>"

    def decisions(self, player: Who) -> Decisions:
        """The decisions of one player, of all (None), or in some rows (``{column: value}``)."""
        if player is None:
            return self._pooled()
        if isinstance(player, Mapping):
            return self._pooled().where(player)
        return self._single(self._player(player))

    def situation(self, player: Who) -> Situation:
        """Each of ``player``'s rows as it sees them."""
        return self.decisions(player).situation

    def moved(self, player: Who) -> Array:
        """For each of ``player``'s rows, whether it chose its action there."""
        return self.decisions(player).moved

    def choices(self, player: Who, actions: Actions, rows: Array) -> Situation:
        """Some rows as ``player`` sees them, having checked that its actions were feasible."""
        return self.decisions(player).choices(actions, rows)

    def observations(self, rows: Array, kind: str) -> pd.DataFrame:
        """Labels for some rows: the period, with the market if any; else the table's index."""
        return self._single(self.players[0]).observations(rows, kind)

    def locate(self, row: int, column: Hashable = None) -> str:
        """Where a row is in the user's file, for a message."""
        return columns.cell(self.table, self.order[row], column)

    def _player(self, player: Any) -> Any:
        if player not in self.players:
            raise InputError(
                f"There is no player {player!r}; the players are {first_few(self.players)}. Give "
                "None to pool them all, or {column: value} for those in a role."
            )
        return player

    def _single(self, player: Any) -> Decisions:
        rivals = {name: x for name, x in self._actions.items() if name != player}
        who = columns.objects([player]).repeat(len(self))
        return Decisions(
            situation=Situation(self._actions[player], rivals, self._context, (len(self),), who),
            moved=self._moved(player),
            previous=self._previous,
            profile=np.arange(len(self)),
            player=who,
            markets=self.markets,
            periods=self.periods,
            pooled=False,
            table=self.table,
            table_rows=self.order,
            action_columns=self._columns,
            index=self.table.index,
            advice=_ADVICE,
        )

    def _pooled(self) -> Decisions:
        """Each row once for each player, as the long form of the table would have it."""
        if len({x.shape for x in self._actions.values()}) > 1:
            raise InputError(
                "Players can be pooled only if their actions have the same components. "
                "Build each player's rows, and add them."
            )
        size = len(self.players)
        row, seat = np.divmod(np.arange(len(self) * size), size)
        own = np.stack(list(self._actions.values()), axis=-1)
        own = own.reshape(*own.shape[:-2], -1)
        groups = Groups(own, columns.objects(self.players)[seat], row)
        context = {name: x[row] for name, x in self._context.items()}
        rivals = GroupRivals(groups, np.arange(len(row)))
        return replace(
            self._single(self.players[0]),
            situation=Situation(own, rivals, context, row.shape, groups.players),
            moved=np.column_stack([self._moved(player) for player in self.players]).ravel(),
            previous=np.where(self.continues[row], self._previous[row] * size + seat, -1),
            profile=row,
            player=groups.players,
            markets=None if self.markets is None else self.markets[row],
            periods=None if self.periods is None else self.periods[row],
            pooled=True,
            table_rows=self.order[row],
            index=self.table.index[row],
        )

    def _moved(self, player: Any) -> Array:
        return self._moves.get(player, np.ones(len(self), dtype=bool))

    def _refuse_repeats(self, place: Array) -> None:
        if self.periods is None:
            return
        if (k := timeline.first_repeat(place, timeline.ordinals(self.periods))) is not None:
            market = "" if self.markets is None else f" in market '{self.markets[k]}'"
            raise InputError(
                f"{tables.locate(self.table, int(self.order[k]), self.periods.name)}: period "
                f"{self.periods[k]} is repeated{market}; it is also at {self.locate(k - 1)}. If "
                "each row is one player's, use Play.long(table, player=..., action=...). If the "
                "rows are different markets, name the market column, or several. Otherwise "
                "correct one of the rows."
            )

    def _action(self, player: str, names: Columns) -> Array:
        if isinstance(names, list | tuple):
            return np.stack([self._action(player, name) for name in names])
        found = columns.values(self.table, names)[self.order]
        found = timeline.carried_forward(found, self._moved(player), self._previous)
        return self._filled(names, found)

    def _filled(self, name: Hashable, found: Array) -> Array:
        return columns.filled(self.table, name, found, self.order, _ADVICE)


class _LongPlay(Play):
    """What `Play.long` returns. Its rows are decisions already, so a player has some of them."""

    def __init__(self, everyone: Decisions) -> None:
        self._everyone = everyone
        self.table, self.order = everyone.table, everyone.table_rows
        self.markets, self.periods = everyone.markets, everyone.periods
        self.continues = everyone.previous >= 0
        self.players = tuple(everyone.action_columns)
        self._codes, self._names = pd.factorize(everyone.player)

    def __repr__(self) -> str:
        sizes = np.bincount(self._everyone.profile)
        span = " to ".join(map(str, np.unique([sizes.min(), sizes.max()])))
        return (
            f"<Play: {len(self):,} rows of {len(self.players):,} players, "
            f"in {len(sizes):,} groups of {span}>"
        )

    def decisions(self, player: Who) -> Decisions:
        found = super().decisions(player)
        # Checked only now, since a context may be blank for a role that is not being fitted.
        for name, values in found.situation.context.items():
            columns.filled(self.table, name, values, found.table_rows, found.advice)
        return found

    def observations(self, rows: Array, kind: str) -> pd.DataFrame:
        return self._everyone.observations(rows, kind)

    def _single(self, player: Any) -> Decisions:
        own = self._everyone.among(self._codes == self._names.tolist().index(player))
        return replace(own, pooled=False)

    def _pooled(self) -> Decisions:
        return self._everyone


def _require_table(table: object) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("Play needs a DataFrame with at least one row; see `read_table`.")
