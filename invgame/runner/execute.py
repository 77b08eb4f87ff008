"""Execute notebooks two at a time, and stop them all at the first failure or interrupt."""

import logging
import time
from collections.abc import Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from jupyter_core.utils import ensure_event_loop
from papermill.engines import papermill_engines

from invgame.runner.kernel import Kernel
from invgame.runner.notebooks import read_notebook
from invgame.runner.outputs import check_folder
from invgame.runner.parameters import with_parameters

EXECUTED_DIR = Path("build", "executed")
_PACKAGE = Path(__file__).resolve().parents[1]

log = logging.getLogger(__name__)
# Papermill's remarks on a dead kernel would only repeat the NotebookError.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class NotebookError(RuntimeError):
    """A notebook did not run to its end. The message names the notebook, the cell and the cause."""


def execute(
    notebooks: Mapping[Path, Mapping[str, Any]], executed_dir: str | Path
) -> dict[Path, Path]:
    """Run independent notebooks with their values, and return where each executed copy is.

    Each runs in a thread, so that this also works under the event loop of a running notebook.
    """
    folder = check_folder(executed_dir, [notebook.name for notebook in notebooks], notebooks)
    copies = {notebook: folder / notebook.name for notebook in notebooks}
    folder.mkdir(parents=True, exist_ok=True)
    with (
        # Windows cannot delete a file that a process started by a cell still holds.
        TemporaryDirectory(prefix="invgame-", ignore_cleanup_errors=True) as scratch,
        ThreadPoolExecutor(2) as pool,
    ):
        kernels = [Kernel(Path(scratch, str(i))) for i in range(len(notebooks))]
        futures = []
        try:
            for (path, values), kernel in zip(notebooks.items(), kernels, strict=True):
                futures.append(pool.submit(_run, path, values, copies[path], kernel))
            pending = set(futures)
            while pending:
                # The timeout lets Python handle a signal that the system gave to another thread.
                done, pending = wait(pending, 0.2, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            for future in futures:
                future.cancel()
            # Repeated, as a kernel that is just starting has no process to end yet.
            while wait(futures, 0.05).not_done:
                for kernel in kernels:
                    kernel.kill()
    return copies


def _run(path: Path, values: Mapping[str, Any], copy: Path, kernel: Kernel) -> None:
    """Execute one notebook, and write its copy however far it gets."""
    log.info("Running %s", path.stem)
    start, crash = time.monotonic(), None
    notebook = with_parameters(path, values)
    notebook.metadata["papermill"] = {}
    # ZeroMQ cannot use Windows's default loop, and papermill's switch would come too late.
    loop = ensure_event_loop(prefer_selector_loop=True)
    try:
        # Work beside the notebook, as JupyterLab does, but never inside the installed package.
        kernel.launch(kernel.scratch if path.is_relative_to(_PACKAGE) else path.parent)
        papermill_engines.execute_notebook_with_engine(
            None, notebook, kernel_name="python3", km=kernel, progress_bar=False
        )
    except RuntimeError as error:
        cause = f"{error}. It may have crashed or run out of memory."
        crash = "\n".join([cause, *kernel.last_words()])
    finally:
        kernel.close()
        loop.close()
    nbformat.write(notebook, copy)
    if crash or notebook.metadata.papermill.get("exception"):
        raise NotebookError(f"{_failure(copy, crash)}\nThe notebook as far as it ran: {copy}")
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr" and "Warning" in output.text:
                log.warning("%s: %s", path.stem, output.text.strip())
    log.info("Finished %s in %.1f s", path.stem, time.monotonic() - start)


def _failure(copy: Path, crash: str | None) -> str:
    """Describe the cell at which a run ended. ``crash`` is what went wrong with the kernel."""
    cells = read_notebook(copy).cells
    started = [c for c in cells if c.metadata.get("papermill", {}).get("start_time")]
    if not started:
        return f"{copy.name} could not start.\n{crash}"
    cell = started[-1]
    errors = [out for out in cell.get("outputs", ()) if out.output_type == "error"]
    cause = crash or "\n".join(f"{error.ename}: {error.evalue}" for error in errors)
    first_line = cell.source.strip().partition("\n")[0]
    return f"{copy.name} failed in cell {cells.index(cell) + 1} (`{first_line}`).\n{cause}"
