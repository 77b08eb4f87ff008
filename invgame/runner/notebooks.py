"""Find a notebook by path or by name, and read it."""

import logging
from pathlib import Path

import nbformat

from invgame.bundle import bundled
from invgame.errors import InputError

log = logging.getLogger(__name__)


def bundled_notebooks() -> list[Path]:
    """Return the shipped notebooks in reading order."""
    return sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))


def find_notebook(name_or_path: str | Path) -> Path:
    """Return the absolute path of a notebook file, or of a shipped notebook given by name.

    ``"06"``, ``"your_own_data"`` and ``"06_your_own_data"`` name the same shipped notebook.
    """
    path = Path(name_or_path).expanduser()
    if path.suffix == ".ipynb" and path.is_file():
        return path.resolve()
    shipped = bundled_notebooks()
    for notebook in shipped:
        if str(name_or_path) in (notebook.name, notebook.stem, *notebook.stem.split("_", 1)):
            copy = Path("notebooks", notebook.name)
            if copy.is_file() and copy.read_bytes() != notebook.read_bytes():
                log.warning("Note: using the shipped %s, not your edited %s.", notebook.stem, copy)
            return notebook
    raise InputError(
        f"There is no notebook {str(name_or_path)!r}. Give the path of an .ipynb file, or one of: "
        f"{', '.join(notebook.stem for notebook in shipped)}."
    )


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """Read a notebook, or say why the file is not one."""
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError) as error:
        raise InputError(
            f"{path} is not a valid notebook ({str(error).splitlines()[0]}). "
            "Save it again from JupyterLab."
        ) from None
    return nbformat.v4.upgrade(notebook)


def has_tag(cell: nbformat.NotebookNode, tag: str) -> bool:
    """Tell whether a cell carries a tag."""
    return tag in cell.metadata.get("tags", ())
