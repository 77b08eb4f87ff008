"""Observed play: who did what, when, where and in which context."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from invgame import tables
from invgame.arguments import whole_number
from invgame.errors import InputError
from invgame.game.actions import Actions
from invgame.game.situation import Array, Situation
from invgame.tables.numbers import parse


class Play:
    """A table of action profiles, one a row, with its columns' roles.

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
    market : str, optional
        The column that tells a panel's markets apart.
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
        market: str | None = None,
        moves: Mapping[str, str] | None = None,
        step: int = 1,
    ) -> None:
        if not isinstance(table, pd.DataFrame) or table.empty:
            raise InputError("Play needs a DataFrame with at least one row; see `read_table`.")
        if not isinstance(actions, Mapping) or not actions:
            raise InputError("actions must name each player's column, as in {'A': 'price_a'}.")
        self.table, self.players, self._columns = table, tuple(actions), dict(actions)
        markets = (
            None if market is None else _distinct(table, market, tables.label_column(table, market))
        )
        periods = None if period is None else tables.period_column(table, period)
        #: The table's rows in the order used here: by market, then by period.
        self.order = (
            np.arange(len(table)) if periods is None else tables.time_order(table, periods, markets)
        )
        self.markets = None if markets is None else markets[self.order]
        self.periods = None if periods is None else periods[self.order]
        #: For each row, whether the row before is the same market's previous period.
        self.continues = self._continues(whole_number(step, "step", 1))
        self._moves = {
            self._player(player): tables.flag_column(table, column)[self.order]
            for player, column in (moves or {}).items()
        }
        self._actions = {
            player: self._action(player, columns) for player, columns in actions.items()
        }
        names = [context] if isinstance(context, str) else context
        self._context = {name: _values(table, name)[self.order] for name in names}

    def __len__(self) -> int:
        return len(self.order)

    def __repr__(self) -> str:
        return f"<Play: {len(self):,} rows of {', '.join(map(str, self.players))}>"

    def situation(self, player: str) -> Situation:
        """Every row as ``player`` sees it."""
        rivals = {name: x for name, x in self._actions.items() if name != player}
        return Situation(self._actions[self._player(player)], rivals, self._context, (len(self),))

    def moved(self, player: str) -> Array:
        """For each row, whether ``player`` chose its action there."""
        return self._moves.get(self._player(player), np.ones(len(self), dtype=bool))

    def choices(self, player: str, actions: Actions, rows: Array) -> Situation:
        """Some rows as ``player`` sees them, having checked that its actions were feasible."""
        if not isinstance(actions, Actions):
            raise InputError(f"actions must be an Interval or Choices; got {actions!r}.")
        seen = self.situation(player).take(rows)
        outside, reason = ~actions.covers(seen), ""
        if not outside.any():
            outside, reason = ~actions.allows(seen)[None], ", as narrowed by `feasible`"
        if outside.any():
            i, component = np.argwhere(outside.T)[0]
            here = seen.take(slice(i, i + 1))
            column = np.atleast_1d(self._columns[player]).tolist()[component]
            raise InputError(
                f"{self.locate(rows[i], column)}: the action {here.own[..., 0].tolist()!r} of "
                f"{player} is outside its feasible set ({actions.describe(here)}{reason}). "
                "Correct the entry, or widen the set."
            )
        return seen

    def observations(self, rows: Array, kind: str) -> pd.DataFrame:
        """Labels for some rows: the period, with the market if any; else the table's index."""
        when = self.table.index if self.periods is None else self.periods
        labels: Array | list[Hashable] = np.asarray(when[rows])
        if isinstance(when, pd.PeriodIndex):
            labels = list(when[rows].astype(str))
        markets = None if self.markets is None else self.markets[rows]
        if markets is not None:
            labels = list(zip(markets, pd.Index(labels, tupleize_cols=False).tolist(), strict=True))
        return pd.DataFrame({"observation": labels, "kind": kind, "market": markets})

    def locate(self, row: int, column: Hashable = None) -> str:
        """Where a row is in the user's file, for a message."""
        label = None if column is None else tables.find_column(self.table, column)
        return tables.locate(self.table, int(self.order[row]), label)

    def _player(self, player: str) -> str:
        if player not in self.players:
            raise InputError(f"There is no player {player!r}; the players are {self.players}.")
        return player

    def _continues(self, step: int) -> Array:
        follows = np.zeros(len(self), dtype=bool)
        if (periods := self.periods) is not None:
            follows[1:] = np.diff(getattr(periods, "asi8", periods)) == step
            if self.markets is not None:
                follows[1:] &= self.markets[1:] == self.markets[:-1]
        return follows

    def _action(self, player: str, columns: str | Sequence[str]) -> Array:
        if isinstance(columns, list | tuple):
            return np.stack([self._action(player, column) for column in columns])
        may_be_blank = np.empty(len(self), dtype=bool)
        may_be_blank[self.order] = ~self.moved(player) & self.continues
        values = _values(self.table, columns, may_be_blank)[self.order]
        return values[np.maximum.accumulate(np.where(pd.isna(values), 0, np.arange(len(self))))]


def _values(table: pd.DataFrame, name: Hashable, blank: Array | bool = False) -> Array:
    """A column as numbers, or as labels if most of it is text."""
    column = table[tables.find_column(table, name)]
    if column.dtype.kind not in "biuf":
        text = column.dropna().astype(str).str.strip()
        if 2 * sum(parse(cell) is not None for cell in text) < len(text):
            return _distinct(table, name, tables.label_column(table, name, allow_blank=blank))
    return tables.number_column(table, name, allow_blank=blank)


def _distinct(table: pd.DataFrame, name: Hashable, labels: Array) -> Array:
    """The labels, unless two of them look like one name typed in two ways."""
    spelling: dict[str, object] = {}
    for label in dict.fromkeys(labels.tolist()):
        key = tables.name_key(label).rstrip(".")
        if len(key) > 1 and (other := spelling.setdefault(key, label)) != label:
            where = tables.locate(
                table, labels.tolist().index(label), tables.find_column(table, name)
            )
            raise InputError(
                f"{where}: {label!r} looks like {other!r}, which is also there. "
                "Spell them alike, or make them clearly different."
            )
    return labels
