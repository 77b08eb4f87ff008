"""Give a user their own copy of the notebooks, and open it in JupyterLab."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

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


def open_lab(options: Sequence[str]) -> NoReturn:
    """Become a JupyterLab that serves the current folder and lands on the start notebook."""
    if not Path(START).is_file():
        raise InputError(f"There is no {START} here. Run `invgame init .` first.")
    # First on the search path, so that "python3" is this environment's kernel.
    search = [str(Path(sys.prefix, "share", "jupyter")), os.environ.get("JUPYTER_PATH", "")]
    environment = os.environ | {"JUPYTER_PATH": os.pathsep.join(filter(None, search))}
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={Path.cwd()}",
        f"--LabApp.default_url=/lab/tree/{START}",
        *options,
    ]
    if sys.platform == "win32":  # There, exec splits arguments at spaces and detaches the process.
        server = subprocess.Popen(command, env=environment)
        # Ctrl-C is for the server. Ignored only now, or the server would inherit that.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(server.wait())
    os.execve(sys.executable, command, environment)
