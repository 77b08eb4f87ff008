"""Store in each notebook the outputs that it is committed with. ``make outputs`` runs this.

Each notebook runs alone at its defaults. Nothing is kept that differs between runs, so on one
machine an unchanged notebook gives no diff.
"""

import base64
import io
import logging
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbformat import NotebookNode
from PIL import Image

from invgame.bundle import bundled
from invgame.errors import InputError
from invgame.runner.execute import EXECUTED_DIR, NotebookError
from invgame.runner.notebooks import bundled_notebooks, read_notebook, without_outputs
from invgame.runner.outputs import deliver
from invgame.runner.run import run_all

_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(executed_dir: str | Path = EXECUTED_DIR) -> None:
    """Store new outputs in the shipped notebooks, all or none."""
    copies = run_all(executed_dir)
    with TemporaryDirectory(prefix="invgame-") as name:
        changed = []
        for path in bundled_notebooks():
            content = (nbformat.writes(with_outputs(path, copies.get(path))) + "\n").encode()
            if content != path.read_bytes():
                Path(name, path.name).write_bytes(content)
                changed.append(path.name)
        deliver(Path(name), changed, bundled("notebooks"))


def with_outputs(path: Path, executed: Path | None) -> NotebookNode:
    """Return a notebook with the lasting outputs of its executed copy, or with none."""
    notebook = without_outputs(read_notebook(path))
    cells = _code_cells(notebook)
    for cell in cells:
        cell.metadata.pop("execution", None)  # JupyterLab's record of timings
    if executed:
        ran = _code_cells(read_notebook(executed))
        filled = [pair for pair in zip(cells, ran, strict=True) if pair[0].source.strip()]
        for count, (cell, result) in enumerate(filled, 1):
            cell.outputs, cell.execution_count = _lasting(result.outputs, count), count
    return notebook


def _code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _lasting(outputs: list[NotebookNode], count: int) -> list[NotebookNode]:
    """Leave out what differs between runs, or needs a running kernel."""
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream":
            if output.name == "stderr":  # progress bars, and warnings with their paths
                continue
            if kept and kept[-1].output_type == "stream":  # Timing decides where a stream is cut.
                kept[-1].text += output.text
                continue
        else:
            data = output.data
            # Without its kernel a widget is an error message. A demo carries a picture as well.
            if data.pop(_WIDGET, None) and "image/png" not in data:
                continue
            if "image/png" in data:
                data["image/png"] = _compact(data["image/png"])
            if "text/plain" in data:
                data["text/plain"] = re.sub(r" at 0x[0-9a-fA-F]+", "", data["text/plain"])
            if "execution_count" in output:
                output.execution_count = count
        kept.append(output)
    return kept


def _compact(png: str) -> str:
    """The same pixels in fewer bytes, without the version of the program that drew them."""
    picture, stream = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
    if picture.mode == "RGBA" and picture.getchannel("A").getextrema() == (255, 255):
        picture.convert("RGB").save(stream, "png", optimize=True)
    else:
        picture.save(stream, "png", optimize=True)
    return base64.b64encode(stream.getvalue()).decode()


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("invgame.runner").setLevel(logging.INFO)
    try:
        refresh()
    except (InputError, NotebookError) as error:
        raise SystemExit(f"No notebook was changed. {error}") from None
