"""What a utility depends on: own action, rivals' actions and context."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invgame.errors import InputError

Array = NDArray[Any]


class _Named(dict[str, Array]):
    def __missing__(self, name: str) -> Array:
        raise InputError(
            f"A function asks for {name!r}, but there is only {list(self) or 'nothing'} to choose "
            "from. Add it to the players' actions or to the context."
        )


@dataclass(frozen=True)
class Situation:
    """Many situations at once: the argument of every feature, offset and feasibility rule.

    Attributes
    ----------
    own : ndarray
        The player's action: numbers, or names for a finite game. A vector action has its
        components first, so ``price, quality = s.own``.
    rivals : dict of ndarray
        Each other player's action, by name.
    context : dict of ndarray
        Each context variable, by name.
    shape : tuple of int
        How the situations are laid out. Work element by element and it never matters.
    """

    own: Array
    rivals: Mapping[str, Array]
    context: Mapping[str, Array]
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "rivals", _Named(self.rivals))
        object.__setattr__(self, "context", _Named(self.context))

    @classmethod
    def of(
        cls,
        own: object,
        rivals: Mapping[str, object] | None = None,
        context: Mapping[str, object] | None = None,
    ) -> "Situation":
        """One situation from plain values.

        >>> Situation.of(2.0, {"B": 3.0}, {"income": 5.0}).rival
        array([3.])
        """

        def one(value: object) -> Array:
            array = np.asarray(value)
            return array.astype(float if array.dtype.kind in "biuf" else object)[..., None]

        return cls(
            one(own),
            {name: one(value) for name, value in (rivals or {}).items()},
            {name: one(value) for name, value in (context or {}).items()},
            (1,),
        )

    @property
    def rival(self) -> Array:
        """The other player's action, in a game of two."""
        if len(self.rivals) != 1:
            raise InputError(
                f"`rival` needs exactly one rival, but there are {len(self.rivals)}. "
                "Use `rivals[name]` or `sum(rivals.values())`."
            )
        return next(iter(self.rivals.values()))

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
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{what} must give one number for each situation, but: {error}. It receives "
                "arrays, so use NumPy (np.where, np.sqrt) in place of `if` and `math`, and take "
                "all data from its argument."
            ) from error

    def _map(self, change: Callable[[Array], Array], shape: tuple[int, ...]) -> "Situation":
        return Situation(
            change(self.own),
            {name: change(x) for name, x in self.rivals.items()},
            {name: change(x) for name, x in self.context.items()},
            shape,
        )
