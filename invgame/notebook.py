"""What the notebooks share: computed prose and tables, and the files that they read and write."""

import os
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from IPython.display import HTML, Markdown, display
from matplotlib.figure import Figure

from invgame import text
from invgame.errors import InputError


def say(markdown: str) -> None:
    """Show prose whose numbers were computed."""
    display(Markdown(markdown))


def show(frame: pd.DataFrame, digits: int = 4) -> None:
    """Show a table, with its index if that is named. Names stay text, whatever they hold."""
    display(HTML(text.to_html(frame.reset_index() if any(frame.index.names) else frame, digits)))


def data_file(data_path: str | os.PathLike[str] | None) -> Path | None:
    """The file that a notebook's ``data_path`` names; None stays None, for the shipped table.

    A kernel works in its notebook's folder, which is seldom where the user thinks that a path
    starts. So a missing file is refused in a few lines that say so, with no traceback.
    """
    if data_path is None:
        return None
    if not isinstance(data_path, str | os.PathLike) or data_path == "":
        message = f"data_path must be a file's name in quotes, or None; got {data_path!r}."
    elif (path := Path(data_path).expanduser()).exists():
        return path
    elif path.is_absolute():
        message = f"data_path: there is no file {path}. Check its name and folder."
    else:
        above = Path("..", path)
        fix = f"Write {above.as_posix()!r}" if above.exists() else "Put the file there"
        message = (
            f"data_path: there is no file {path}. A relative path starts in the folder where the "
            f"notebook runs, {Path.cwd()}. {fix}, or give the full path."
        )
    raise InputError(message)


def folder(out_dir: str | Path) -> Path:
    """The output folder, made if need be."""
    Path(out_dir).mkdir(parents=True, exist_ok=True)
    return Path(out_dir)


def save_figure(figure: Figure, stem: Path) -> None:
    """Write a PDF and a PNG that are the same, byte for byte, on every run."""
    with mpl.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default Type 3 fonts
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    figure.savefig(f"{stem}.png", dpi=200)
