"""The shipped notebooks with their results, as a reader without a kernel sees them."""

from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

from nbformat import NotebookNode

from invgame.runner.execute import execute
from invgame.runner.notebooks import bundled_notebooks, has_tag, read_notebook
from invgame.runner.parameters import route

#: It is never run unasked: it takes minutes, and its results belong to one machine.
BENCHMARK = "13_benchmark"
_WIDGET = "application/vnd.jupyter.widget-view+json"


def run_all(executed_dir: str | Path) -> dict[Path, Path]:
    """Run each shipped notebook alone at its defaults, and return where its executed copy is."""
    with TemporaryDirectory(prefix="invgame-") as scratch:
        routed: dict[Path, dict[str, Any]] = {}
        for path in bundled_notebooks():
            if path.stem != BENCHMARK:
                routed |= route([path], {}, Path(mkdtemp(dir=scratch)))
        return execute(routed, executed_dir)


def read_results(executed: Path) -> NotebookNode:
    """Read an executed copy, without what the runner added and what needs a kernel."""
    notebook = read_notebook(executed)
    notebook.metadata.pop("widgets", None)
    notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, "injected-parameters")]
    for cell in notebook.cells:
        for output in list(cell.get("outputs", ())):
            data = output.get("data", {})
            # Without its kernel a widget is an error message. A demo carries a picture as well.
            bare_widget = data.pop(_WIDGET, None) and "image/png" not in data
            if bare_widget or output.get("name") == "stderr":  # progress, and warnings' paths
                cell.outputs.remove(output)
    return notebook
