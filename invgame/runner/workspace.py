"""Give a user their own copy of the notebooks, and open it in JupyterLab."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from invgame.bundle import bundled
from invgame.errors import InputError
from invgame.runner.notebooks import bundled_notebooks
from invgame.runner.outputs import check_folder, deliver

START = "notebooks/00_start.ipynb"
# What the wheel carries besides the notebooks; see pyproject.toml.
_COMPANIONS = (
    "data/README.md",
    "data/*.csv",
    "data/*/*.csv",
    "docs/*.md",
    "docs/**/*.png",
)


def companions() -> list[str]:
    """List the shipped data and manual, by their paths in the repository."""
    root = bundled("")
    files = {file.relative_to(root) for pattern in _COMPANIONS for file in root.glob(pattern)}
    return sorted(
        file.as_posix()
        for file in files
        if file.name != "cola_quarterly.csv" and ".ipynb_checkpoints" not in file.parts
    )


def copy_workspace(folder: str | Path) -> tuple[list[str], list[str]]:
    """Copy the notebooks, data and manual. Return the files copied, and those kept as found."""
    names = [*companions(), *(f"notebooks/{path.name}" for path in bundled_notebooks())]
    target = check_folder(folder)
    kept = [name for name in names if os.path.lexists(target / name)]
    copied = [name for name in names if name not in kept]
    deliver(bundled(""), copied, target)
    return copied, kept


def open_lab(options: Sequence[str]) -> None:
    """Run a JupyterLab that serves the current folder and lands on the start notebook."""
    if not Path(START).is_file():
        raise InputError(f"There is no {START} here. Run `invgame init .` first.")
    from jupyterlab.labapp import main

    # First on the search path, so that "python3" is this environment's kernel.
    search = [str(Path(sys.prefix, "share", "jupyter")), os.environ.get("JUPYTER_PATH", "")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, search))
    landing = f"--LabApp.default_url=/lab/tree/{START}"
    main([f"--ServerApp.root_dir={Path.cwd()}", landing, *options])
