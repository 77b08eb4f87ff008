"""Turn arguments into numbers and names, or say exactly why that fails."""

from collections.abc import Callable, Iterable, Sequence
from inspect import signature
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invgame.errors import InputError


def floats(value: ArrayLike, name: str, *, infinite: bool = False) -> NDArray[np.float64]:
    """A private, read-only copy with no NaN, and no infinity unless that is allowed."""
    try:
        if np.iscomplexobj(value) or np.ma.is_masked(value):
            raise TypeError("it has complex or masked entries")
        array = np.array(value, dtype=float, order="F")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers ({error}).") from None
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        at = tuple(int(i) for i in np.argwhere(bad)[0])
        where = f"{name}[{', '.join(map(str, at))}]" if at else name
        what = "NaN" if np.isnan(array[at]) else "infinite"
        raise InputError(f"{where} is {what}. Correct that entry, or leave it out.")
    array.flags.writeable = False
    return array


def linear_rows(
    matrix: ArrayLike, vector: ArrayLike, name: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A matrix ``A`` with at least one column, and a vector ``name`` with one entry per row."""
    A, v = floats(matrix, "A"), floats(vector, name)
    if A.ndim != 2 or A.shape[1] == 0:
        cause = "has no rows" if A.shape == (0,) else f"has shape {A.shape}"
        raise InputError(f"A {cause}. It must be 2-D, with one column for each parameter.")
    if v.shape != (len(A),):
        raise InputError(
            f"{name} has shape {v.shape}, but A has {len(A)} rows. Give one number for each row."
        )
    if len(v) and max(v.max(), -v.min()) > 1e200:
        raise InputError(
            f"{name}[{np.abs(v).argmax()}] is too large to compute with. For no bound at all, "
            "leave the row out, or give Polyhedron.box an infinite bound."
        )
    return A, v


def parameter_names(names: Iterable[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    found = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(found) != count or len(set(found)) != count:
        raise InputError(f"names must be {count} different names, one a parameter; got {found}.")
    return found


def named_vector(x: Any, names: Sequence[str] | None, count: int, what: str) -> NDArray[np.float64]:
    """A vector from numbers in order, or from a mapping or pandas Series keyed by name."""
    if hasattr(x, "keys") and all(isinstance(key, str) for key in x.keys()):  # noqa: SIM118
        if set(x.keys()) != set(names or ()):
            known = ", ".join(names) if names else "not named, so give numbers in order"
            raise InputError(f"{what} names {list(x.keys())}, but the parameters are {known}.")
        x = [x[name] for name in names or ()]
    vector = np.atleast_1d(floats(x, what))
    if vector.shape != (count,):
        raise InputError(f"{what} has shape {vector.shape}; give {count} numbers, one a parameter.")
    return vector


def number(value: object, name: str, lower: float = -np.inf, upper: float = np.inf) -> float:
    """A finite number in ``[lower, upper]``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number{_limits(lower, upper)}; got {value!r}.")
    if not (np.isfinite(float(value)) and lower <= float(value) <= upper):
        raise InputError(f"{name} must be a finite number{_limits(lower, upper)}; got {value}.")
    return float(value)


def whole_number(value: Any, name: str, lower: float = 0, upper: float = np.inf) -> int:
    """An integer in ``[lower, upper]``; ``1e3`` counts as one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not lower <= int(value) <= upper:
        raise InputError(f"{name} must be a whole number{_limits(lower, upper)}; got {value!r}.")
    return int(value)


def one_of(value: object, name: str, options: Iterable[str]) -> str:
    """The option that ``value`` names, in any case."""
    options = list(options)
    if value in options:
        return str(value)
    for option in options:
        if isinstance(value, str) and value.strip().casefold() == option.casefold():
            return option
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def options(value: object, name: str, function: Callable[..., object]) -> dict[str, Any]:
    """A dict of optional arguments that ``function`` takes."""
    known = [k for k, p in signature(function).parameters.items() if p.default is not p.empty]
    if not isinstance(value, dict) or not set(value) <= set(known):
        raise InputError(
            f"{name} must be a dict with keys among {', '.join(known)}; got {value!r}."
        )
    return value


def _limits(lower: float, upper: float) -> str:
    if np.isfinite(upper):
        return f" from {lower:g} to {upper:g}" if np.isfinite(lower) else f" of at most {upper:g}"
    return f" of at least {lower:g}" if np.isfinite(lower) else ""
