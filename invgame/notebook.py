"""What the notebooks share: showing computed prose and tables, and saving figures."""

from pathlib import Path

import matplotlib as mpl
import pandas as pd
from IPython.display import HTML, Markdown, display
from matplotlib.figure import Figure

from invgame import text


def say(markdown: str) -> None:
    """Show prose whose numbers were computed."""
    display(Markdown(markdown))


def show(frame: pd.DataFrame, digits: int = 4) -> None:
    """Show a table, with its index if that is named. Names stay text, whatever they hold."""
    display(HTML(text.to_html(frame.reset_index() if any(frame.index.names) else frame, digits)))


def folder(out_dir: str | Path) -> Path:
    """The output folder, made if need be."""
    Path(out_dir).mkdir(parents=True, exist_ok=True)
    return Path(out_dir)


def save_figure(figure: Figure, stem: Path) -> None:
    """Write a PDF and a PNG that are the same, byte for byte, on every run."""
    with mpl.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default Type 3 fonts
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    figure.savefig(f"{stem}.png", dpi=200)
