"""Turn command-line text into Python values, and Python values into notebook source."""

import math
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from invgame.arguments import from_text, listed
from invgame.errors import InputError


class CommandLineText(str):
    """A value as typed. Its meaning depends on the default in the notebook that receives it."""


def parse_value(name: str, text: str, default: Any) -> Any:
    """Read the text given for a parameter, guided by the parameter's default.

    Examples
    --------
    >>> parse_value("slack", "1e-3", 0.05)
    0.001
    >>> parse_value("columns", "price,2020", ["cost"])
    ['price', '2020']
    """
    if isinstance(default, str):
        return str(text)
    if isinstance(default, list | tuple) and text.strip().lower() not in ("none", "null"):
        of_names = default and all(isinstance(item, str) for item in default)
        return listed(text, name, str if of_names else None)
    value = from_text(text, name)
    # Any text is truthy, so "no" would silently switch an option on.
    if isinstance(default, bool) and value not in (True, False):
        raise InputError(f"Parameter {name} must be true or false, not {text!r}.")
    return value


def to_source(name: str, value: Any) -> str:
    """Write a value as Python source.

    Papermill's own translation turns tuples and numeric dictionary keys into text.
    """
    if hasattr(value, "tolist"):  # NumPy arrays and scalars
        value = value.tolist()
    match value:
        case PathLike():
            return repr(fspath(value))
        case float() if not math.isfinite(value):
            return f"float('{value}')"
        case None | int() | float() | str():
            return repr(value)
        case Mapping():
            pairs = (f"{to_source(name, k)}: {to_source(name, v)}" for k, v in value.items())
            return "{" + ", ".join(pairs) + "}"
        case list():
            return "[" + ", ".join(to_source(name, item) for item in value) + "]"
        case tuple():
            return "(" + " ".join(f"{to_source(name, item)}," for item in value) + ")"
    raise InputError(
        f"Parameter {name} holds a {type(value).__name__}, which cannot be passed to a notebook. "
        "Use None, numbers, text, lists and dictionaries."
    )
