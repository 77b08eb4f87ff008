"""Save and copy a result, although it holds solvers and the user's own functions."""

import pickle
import sys
from contextlib import suppress
from functools import cached_property
from typing import Any

import cloudpickle

from invgame.errors import InputError
from invgame.game.actions import Actions
from invgame.game.utility import Utility

#: Saved functions are bytecode, which only the same version of Python can run.
_PYTHON = sys.implementation.cache_tag


class Lost:
    """Stands in for a utility or an action set that could not be saved or loaded."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Python and Jupyter probe for optional methods
            raise AttributeError(name)
        raise InputError(
            "This result was loaded without its utility or actions: they use something that "
            "could not be saved or imported, or another version of Python saved them. Its numbers "
            "are all there. For a new situation, first set `fit.utility` and `fit.actions` again."
        )


class Saved:
    """An object that `pickle` and `copy` can take, whatever it has computed so far.

    A private cached property, which is where a solver belongs, is left out and worked out again
    on demand. A `Utility` or an action set is packed on its own, lambdas and all, so that a
    failure to pack or unpack it costs none of the numbers.
    """

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = {"_packed": {}}
        for name, value in vars(self).items():
            if isinstance(value, Utility | Actions):
                state[name] = Lost()
                with suppress(Exception):  # a user's function can hold anything
                    state["_packed"][name, _PYTHON] = cloudpickle.dumps(value)
            elif name[0] != "_" or not isinstance(getattr(type(self), name, None), cached_property):
                state[name] = value
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for (name, python), packed in vars(self).pop("_packed", {}).items():
            if python == _PYTHON:
                with suppress(Exception):
                    setattr(self, name, pickle.loads(packed))
