"""Read the parameters that notebooks declare, and give each notebook its own."""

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


def route(
    notebooks: Sequence[Path], given: Mapping[str, Any], out_dir: Path
) -> dict[Path, dict[str, Any]]:
    """Give each value to every notebook that declares it; refuse one that none declares."""
    declared = {notebook: declared_parameters(notebook) for notebook in notebooks}
    valid = sorted({name for defaults in declared.values() for name in defaults} - {"out_dir"})
    for name in given:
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
    values = {**given, "out_dir": out_dir}
    return {
        notebook: {
            name: _prepare(name, value, defaults[name])
            for name, value in values.items()
            if name in defaults
        }
        for notebook, defaults in declared.items()
    }


def input_files(routed: Mapping[Path, Mapping[str, Any]]) -> list[Path]:
    """Return the notebooks and the files given to them, which no output may replace."""
    files = list(routed)
    for values in routed.values():
        files += [Path(v) for k, v in values.items() if k.endswith("_path") and isinstance(v, str)]
    return files


def with_parameters(path: Path, values: Mapping[str, Any]) -> nbformat.NotebookNode:
    """Read a notebook and set the values in a new cell after its defaults, as papermill does."""
    notebook = read_notebook(path)
    cells = notebook.cells
    if values:
        source = "\n".join(f"{name} = {to_source(name, value)}" for name, value in values.items())
        position = next(i for i, cell in enumerate(cells) if has_tag(cell, "parameters")) + 1
        tags = {"tags": ["injected-parameters"]}
        cells.insert(position, nbformat.v4.new_code_cell(source, metadata=tags))
    return notebook


def _prepare(name: str, value: Any, default: Any) -> Any:
    if isinstance(value, CommandLineText):
        value = parse_value(name, value, default)
    if name.endswith("_path") and isinstance(value, str | PathLike):
        if value == "":
            raise InputError(f"Parameter {name} is empty. Give a file, or leave it out.")
        value = str(Path(value).expanduser().absolute())
    to_source(name, value)  # Refuse what cannot be passed before any notebook starts.
    return value
