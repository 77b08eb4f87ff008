"""What a utility depends on: own action, rivals' actions and context."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from invgame.errors import InputError
from invgame.game.rivals import Array, GroupRivals, Named, NamedRivals, NoRivals

__all__ = ["Array", "Situation", "by_name"]


@dataclass(frozen=True)
class Situation:
    """Many situations at once: the argument of every feature, offset and feasibility rule.

    Attributes
    ----------
    own : ndarray
        The player's action: numbers, or names for a finite game. A vector action has its
        components first, so ``price, quality = s.own``.
    rivals : dict of ndarray
        Each other player's action, by name. Where groups change or players are pooled, use `rival`,
        `rival_total`, `n_rivals`, `rival_max`, `rival_min` or `rivals_choosing`.
    context : dict of ndarray
        Each context variable, by name.
    shape : tuple of int
        How the situations are laid out. Work element by element and it never matters.
    who : ndarray, optional
        What `player` gives.
    """

    own: Array
    rivals: Mapping[str, Array]
    context: Mapping[str, Array]
    shape: tuple[int, ...]
    who: Array | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.rivals, GroupRivals | NamedRivals):
            rivals = NamedRivals(self.rivals) if len(self.rivals) else NoRivals()
            object.__setattr__(self, "rivals", rivals)
        object.__setattr__(self, "context", Named(self.context))

    @classmethod
    def of(
        cls,
        own: object,
        rivals: Mapping[str, object] | Iterable[object] | None = None,
        context: Mapping[str, object] | None = None,
        player: Hashable = None,
    ) -> "Situation":
        """One situation from plain values. Rivals who need no names may come as a list.

        >>> Situation.of(2.0, {"B": 3.0}, {"income": 5.0}).rival
        array([3.])
        >>> Situation.of(2.0, [3.0, 4.0]).rival_total
        array([7.])
        """

        def one(value: object) -> Array:
            array = np.asarray(value)
            return array.astype(float if array.dtype.kind in "biuf" else object)[..., None]

        named = NamedRivals({name: one(value) for name, value in by_name(rivals).items()})
        return cls(
            one(own),
            {} if rivals is None else named,
            {name: one(value) for name, value in (context or {}).items()},
            (1,),
            None if player is None else np.fromiter([player], object),
        )

    @property
    def player(self) -> Array:
        """Whose decision it is, by name, as in ``np.where(s.player == "A", 2, 1)``."""
        if self.who is None:
            raise InputError(
                "The utility or the actions depend on who decides. Say who does in this "
                "situation, as in player='A'."
            )
        return self.who

    def by_player(self, each: Mapping[Any, Any]) -> Iterator[tuple[Any, Array]]:
        """For each player here, its entry in ``each`` and a mask of its situations."""
        codes, names = pd.factorize(self.player.ravel())
        for code, name in enumerate(names):
            if name not in each:
                raise InputError(
                    f"Payoffs or actions are given for the players {list(each)}, and not for "
                    f"{name!r}. Use the names in Play. In a long table whose subjects have roles, "
                    "give the role's column as `player`."
                )
            yield each[name], codes.reshape(self.shape) == code

    @property
    def rival(self) -> Array:
        """The other player's action, in a game of two."""
        if len(self.rivals) != 1:
            raise InputError(
                f"`rival` needs exactly one rival, but there are {len(self.rivals)}. "
                + (
                    "Use `rival_total` or `rivals[name]`."
                    if self.rivals
                    else "If the table has one row for each player, read it with Play.long."
                )
            )
        return next(iter(self.rivals.values()))

    @property
    def n_rivals(self) -> Array:
        """How many other players there are."""
        return np.broadcast_to(self._rivals.count(), self.shape)

    @property
    def rival_total(self) -> Array:
        """The sum of the others' actions; 0 if there are none."""
        return self._laid_out(self._rivals.summary("total"))

    @property
    def rival_max(self) -> Array:
        """The largest of the others' actions; -inf if there are none."""
        return self._laid_out(self._rivals.summary("max"))

    @property
    def rival_min(self) -> Array:
        """The smallest of the others' actions; inf if there are none."""
        return self._laid_out(self._rivals.summary("min"))

    def rivals_choosing(self, action: object) -> Array:
        """How many of the others took this action.

        >>> Situation.of("out", ["in", "out", "in"]).rivals_choosing("in")
        array([2.])
        """
        return np.broadcast_to(self._rivals.choosing(action), self.shape)

    def take(self, index: Array | slice) -> "Situation":
        """Some of these situations, by position or by a mask of their shape."""
        key = (..., index)
        return self._map(lambda x: x[key], np.broadcast_to(0, self.shape)[key].shape)

    def trying(self, actions: Array) -> "Situation":
        """Each of these n situations with each of m other own actions, given as (..., n, m).

        An axis of length 1 in place of n offers the same actions everywhere.
        """
        shape = (*self.shape, actions.shape[-1])
        wide = self._map(lambda x: np.broadcast_to(x[..., None], (*x.shape, shape[-1])), shape)
        return replace(wide, own=np.broadcast_to(actions, (*actions.shape[:-2], *shape)))

    def evaluate(self, function: Callable[["Situation"], Any], what: str) -> Array:
        """A user's function of these situations, as numbers of their shape."""
        try:
            with np.errstate(all="ignore"):
                return np.broadcast_to(np.asarray(function(self), dtype=float), self.shape)
        except InputError:
            raise
        except (TypeError, ValueError, LookupError, pd.errors.InvalidIndexError) as error:
            raise InputError(
                f"{what} must give one number for each situation, but: {error}. It receives "
                "arrays, so use NumPy (np.where, np.sqrt) in place of `if` and `math`, and take "
                "all data from its argument. To look payoffs up in a table, use ig.matrix(table)."
            ) from error

    @property
    def _rivals(self) -> NamedRivals | GroupRivals:
        return cast("NamedRivals | GroupRivals", self.rivals)

    def _laid_out(self, found: Array) -> Array:
        return found if found.ndim else np.broadcast_to(found, self.own.shape)

    def _map(self, change: Callable[[Array], Array], shape: tuple[int, ...]) -> "Situation":
        return Situation(
            change(self.own),
            self._rivals.map(change),
            {name: change(x) for name, x in self.context.items()},
            shape,
            None if self.who is None else change(self.who),
        )


def by_name(rivals: Any) -> dict[Any, Any]:
    """What a user gave for each rival. Those in a list are numbered."""
    if isinstance(rivals, str) or not isinstance(rivals, Iterable | None):
        raise InputError(f"rivals must be a list of actions, or a dict by name; got {rivals!r}.")
    given: Any = () if rivals is None else rivals
    return dict(given.items() if hasattr(given, "items") else enumerate(given))
