"""Read the parameters that notebooks declare, and set them in each notebook."""

import ast
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import nbformat

from invgame.errors import InputError
from invgame.runner.notebooks import find_notebook, has_tag, read_notebook
from invgame.runner.values import CommandLineText, parse_value, to_source


def declared_parameters(name_or_path: str | Path) -> dict[str, Any]:
    """Return the defaults in a notebook's ``parameters`` cell, without running it."""
    path = find_notebook(name_or_path)
    cells = [cell for cell in read_notebook(path).cells if has_tag(cell, "parameters")]
    if len(cells) > 1:
        raise InputError(f"{path.name} has {len(cells)} cells tagged 'parameters'. Merge them.")
    advice = "Keep to lines like `name = 0.1` there, and compute in a later cell."
    try:
        statements = ast.parse(cells[0].source).body if cells else []
    except SyntaxError as error:
        raise InputError(
            f"Line {error.lineno} of the parameters cell of {path.name} is not Python. {advice}"
        ) from None
    defaults = {}
    for statement in statements:
        try:
            match statement:
                case (
                    ast.Assign(targets=[ast.Name(id=name)], value=value)
                    | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
                ):
                    defaults[name] = ast.literal_eval(value)
                case _:
                    raise ValueError
        except (ValueError, TypeError):
            raise InputError(
                f"The parameters cell of {path.name} holds `{ast.unparse(statement)}`. {advice}"
            ) from None
    return defaults


def prepare(
    paths: Sequence[Path], given: Mapping[str, Any], **fixed: Any
) -> tuple[dict[Path, nbformat.NotebookNode], list[Path]]:
    """Set each value in every notebook that declares it; refuse a given one that none declares.

    ``fixed`` holds the runner's own values. Return the notebooks, and the files that no output
    may replace: the notebooks' own, and those given to them.
    """
    valid = sorted({name for path in paths for name in declared_parameters(path)} - {"out_dir"})
    values, inputs = dict(given), list(paths)
    for name, value in given.items():
        if name == "out_dir":
            raise InputError(
                "The runner sets the parameter out_dir. Choose the folder with --out "
                "(in Python, with the argument out_dir)."
            )
        if name not in valid:
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, valid, 1))
            raise InputError(
                f"Unknown parameter {name!r}.{hint} Valid parameters: {', '.join(valid) or 'none'}."
            )
        if name.endswith("_path") and isinstance(value, str | PathLike):
            if value == "":
                raise InputError(f"Parameter {name} is empty. Give a file, or leave it out.")
            values[name] = Path(value).expanduser().absolute()
            inputs.append(values[name])
    return {path: with_parameters(path, values | fixed) for path in paths}, inputs


def with_parameters(path: Path, values: Mapping[str, Any]) -> nbformat.NotebookNode:
    """Read a notebook, and set the values that it declares in a new cell, as papermill does."""
    notebook, defaults = read_notebook(path), declared_parameters(path)
    lines = []
    for name, value in values.items():
        if name in defaults:
            if isinstance(value, CommandLineText):
                value = parse_value(name, value, defaults[name])
            lines.append(f"{name} = {to_source(name, value)}")
    if lines:
        at = next(i for i, cell in enumerate(notebook.cells) if has_tag(cell, "parameters"))
        tags = {"tags": ["injected-parameters"]}
        notebook.cells.insert(at + 1, nbformat.v4.new_code_cell("\n".join(lines), metadata=tags))
    return notebook
