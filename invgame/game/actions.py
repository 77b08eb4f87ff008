"""The actions that a player could have taken: a box with a grid on it, or a finite list."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invgame.arguments import floats, whole_number
from invgame.errors import InputError
from invgame.game.situation import Array, Situation

Rule = Callable[[Situation], ArrayLike]
#: An observed action may miss its set by this share of the set's width: rounding, not an error.
_ROUNDING = 1e-9


class Actions(ABC):
    """A player's action set. ``feasible`` narrows it, situation by situation."""

    def __init__(self, feasible: Rule | None) -> None:
        self.feasible = feasible

    @abstractmethod
    def alternatives(self, situation: Situation) -> Array:
        """The actions to compare with, as ``Situation.trying`` takes them."""

    @abstractmethod
    def covers(self, situation: Situation) -> Array:
        """For each component of each own action: is it in the set, ``feasible`` aside?"""

    @abstractmethod
    def describe(self, situation: Situation) -> str:
        """The set in one situation, for a message."""

    def allows(self, situation: Situation) -> Array:
        """Does ``feasible`` admit each situation's own action?"""
        if self.feasible is None:
            return np.ones(situation.shape, dtype=bool)
        return situation.evaluate(self.feasible, "`feasible`") > 0


class Interval(Actions):
    """Continuous actions between two bounds, with a regular grid of alternatives.

    Parameters
    ----------
    lower, upper : float, sequence or callable
        A sequence makes the action a vector. A function of the `Situation` makes a bound depend
        on the context or the rivals; a sequence may mix numbers and functions.
    points : int, optional
        Grid points along each component: by default 129 for one, 33 for two and 9 for more.
    feasible : callable, optional
        A further condition, such as a budget.

    Examples
    --------
    >>> Interval(0, lambda s: s.context["capacity"], points=3).alternatives(
    ...     Situation.of(1.0, context={"capacity": 8})
    ... )
    array([[0., 4., 8.]])
    """

    def __init__(
        self,
        lower: float | Rule | Iterable[float | Rule],
        upper: float | Rule | Iterable[float | Rule],
        points: int | None = None,
        feasible: Rule | None = None,
    ) -> None:
        super().__init__(feasible)
        try:
            self._bounds = np.stack(
                np.broadcast_arrays(*(np.array(x, object) for x in (lower, upper)))
            )
        except ValueError:
            raise InputError("lower and upper must have one entry for each component.") from None
        self.is_vector = self._bounds.ndim > 1
        self._bounds = self._bounds.reshape(2, -1)
        for name, side in zip(("lower", "upper"), self._bounds, strict=True):
            floats([x for x in side if not callable(x)], name)
        self.components = self._bounds.shape[1]
        default = {1: 129, 2: 33}.get(self.components, 9)
        self.points = whole_number(default if points is None else points, "points", 2)

    def limits(self, situation: Situation) -> tuple[Array, Array]:
        """The bounds in each of n situations, both of shape (components, n)."""

        def value(bound: float | Rule) -> Array:
            return situation.evaluate(bound if callable(bound) else lambda s: bound, "A bound")

        lower, upper = (np.array([value(bound) for bound in side]) for side in self._bounds)
        if not (good := np.isfinite(upper - lower) & (lower <= upper)).all():
            raise InputError(
                f"The actions run from {lower[~good][0]:g} to {upper[~good][0]:g}. "
                "Give finite bounds with lower <= upper."
            )
        return lower, upper

    def alternatives(self, situation: Situation) -> Array:
        if not any(map(callable, self._bounds.flat)):
            situation = situation.take(slice(1))
        lower, upper = (side[..., None] for side in self.limits(situation))
        steps = np.indices([self.points] * self.components).reshape(self.components, 1, -1)
        grid = np.minimum(lower + (upper - lower) * (steps / (self.points - 1)), upper)
        return grid if self.is_vector else grid[0]

    def covers(self, situation: Situation) -> Array:
        own = situation.own.reshape(-1, *situation.shape)
        if len(own) != self.components or (situation.own.ndim > 1) != self.is_vector:
            raise InputError(
                f"The action has {len(own)} column(s) and the Interval {self.components} "
                "component(s). Use lists for both, of one length, or for neither."
            )
        if own.dtype == object:
            return np.zeros(own.shape, dtype=bool)
        lower, upper = self.limits(situation)
        margin = _ROUNDING * (upper - lower)
        return (lower - margin <= own) & (own <= upper + margin)

    def describe(self, situation: Situation) -> str:
        lower, upper = self.limits(situation)
        return " x ".join(f"[{a:g}, {b:g}]" for a, b in zip(lower[:, 0], upper[:, 0], strict=True))


class Choices(Actions):
    """Finitely many actions: names, numbers, or tuples for a vector action.

    Examples
    --------
    >>> Choices(["in", "out"], feasible=lambda s: (s.own == "out") | (s.context["licence"] > 0))
    <Choices: 'in', 'out'>
    """

    def __init__(self, values: Iterable[Any], feasible: Rule | None = None) -> None:
        super().__init__(feasible)
        listed = [] if isinstance(values, str) else list(values)
        if not listed or len({np.shape(value) for value in listed}) > 1:
            raise InputError("Choices needs a list of actions of one kind, such as ['in', 'out'].")
        numeric = np.array(listed).dtype.kind in "biuf"
        self._listed = listed
        self.values = (floats(listed, "values") if numeric else np.array(listed, object)).T

    def alternatives(self, situation: Situation) -> Array:
        return self.values[..., None, :]

    def matches(self, situation: Situation) -> Array:
        """For each of n situations and each of m choices: is that the own action?"""
        own, values = situation.own[..., None], self.alternatives(situation)
        if own.shape[:-2] != values.shape[:-2]:
            raise InputError("Each choice must have as many components as the action has columns.")
        if object in (own.dtype, values.dtype):
            same = own == values
        else:
            same = np.abs(own - values) <= _ROUNDING * np.ptp(values, axis=-1, keepdims=True)
        return same.all(axis=0) if same.ndim == 3 else same

    def covers(self, situation: Situation) -> Array:
        return np.atleast_2d(self.matches(situation).any(axis=1))

    def describe(self, situation: Situation | None = None) -> str:
        return ", ".join(repr(x) if isinstance(x, str) else str(x) for x in self._listed)

    def __repr__(self) -> str:
        return f"<Choices: {self.describe()}>"
