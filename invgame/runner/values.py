"""Turn command-line text into Python values, and Python values into notebook source."""

import ast
import math
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from invgame.errors import InputError

_WORDS = {"true": True, "false": False, "none": None, "null": None}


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
    if isinstance(default, str) or name.endswith("_path"):
        return str(text)
    text = text.strip()
    if text.startswith(("[", "(", "{", "'", '"')):
        value = _literal(name, text)
    elif isinstance(default, list | tuple) and _scalar(text) is not None:
        value = _bare_list(name, text, default)
    else:
        value = _scalar(text)
    # Any text is truthy, so "no" would silently switch an option on.
    if isinstance(default, bool) and value not in (True, False):
        raise InputError(f"Parameter {name} must be true or false, not {text!r}.")
    if isinstance(default, list) and isinstance(value, str):
        return [value]
    return list(value) if isinstance(default, list) and isinstance(value, tuple) else value


def to_source(name: str, value: Any) -> str:
    """Write a value as Python source.

    Papermill's own translation turns tuples and numeric dictionary keys into text.
    """
    if hasattr(value, "tolist"):  # NumPy arrays and scalars
        value = value.tolist()
    if isinstance(value, PathLike):
        value = fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or isinstance(value, int | float | str):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = (f"{to_source(name, k)}: {to_source(name, v)}" for k, v in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(to_source(name, item) for item in value) + "]"
    if isinstance(value, tuple):
        return "(" + " ".join(f"{to_source(name, item)}," for item in value) + ")"
    raise InputError(
        f"Parameter {name} holds a {type(value).__name__}, which cannot be passed to a notebook. "
        "Use None, numbers, text, lists and dictionaries."
    )


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if "_" not in text:  # Python would read the label 2020_01 as the number 202001.
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                pass
    return text


def _bare_list(name: str, text: str, default: list[Any] | tuple[Any, ...]) -> list[Any]:
    items = [item.strip() for item in text.split(",")] if text else []
    if "" in items:
        raise InputError(f"Parameter {name} has an empty item in {text!r}. Write it as a,b,c.")
    if default and all(isinstance(item, str) for item in default):
        return items
    return [_scalar(item) for item in items]


class _BareWords(ast.NodeTransformer):
    """Read true, null, inf and words whose quotes the shell took as constants."""

    def visit_Name(self, node: ast.Name) -> ast.Constant:
        return ast.Constant(_scalar(node.id))


def _literal(name: str, text: str) -> Any:
    try:
        return ast.literal_eval(_BareWords().visit(ast.parse(text, mode="eval")))
    except (SyntaxError, ValueError, TypeError):
        raise InputError(
            f"Cannot read {text!r} as the value of {name}. Close every bracket, quote text, and "
            """put the whole in single quotes for the shell: '[1, -1.2]' or '{"decimal": ","}'."""
        ) from None
