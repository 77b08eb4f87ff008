"""Run a notebook in a kernel of this very environment, shielded from the user's own settings."""

import asyncio
import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbformat import NotebookNode
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager

_PACKAGE = Path(__file__).resolve().parents[1]


def run_cells(notebook: NotebookNode, folder: Path, stop: Event) -> str | None:
    """Replace the outputs of a notebook from ``folder``, up to a failing cell or until ``stop``.

    If the kernel itself fails, return the cause.
    """
    notebook.metadata["papermill"] = {}
    record = NotebookExecutionManager(notebook, progress_bar=False)
    record.notebook_start()  # Clears stored outputs, which must never pass for those of this run.
    with (
        # Windows cannot delete a file that a process started by a cell still holds.
        TemporaryDirectory(prefix="invgame-", ignore_cleanup_errors=True) as scratch,
        open(Path(scratch, "console.txt"), "wb") as console,
        # ZeroMQ cannot use Windows's default loop, and papermill's switch would come too late.
        asyncio.Runner(loop_factory=partial(ensure_event_loop, prefer_selector_loop=True)) as tasks,
    ):
        kernel = _kernel(scratch)
        tasks.get_loop().create_task(_kill_on(stop, kernel))
        client = PapermillNotebookClient(record, km=kernel, shutdown_kernel="immediate")
        try:
            with client.setup_kernel(
                # Work beside the notebook, as JupyterLab does, but never inside the package.
                cwd=scratch if folder.is_relative_to(_PACKAGE) else str(folder),
                env=_environment(scratch),
                stdout=console,
                stderr=console,
                cleanup_kc=True,
            ):
                client.execute()
                # An orderly exit flushes the files that a cell left open. After a shutdown
                # request, ipykernel 7 often hangs until it is terminated.
                client.kc.execute("get_ipython().ask_exit()", silent=True)
                run_sync(kernel.finish_shutdown)()
        except RuntimeError as error:
            last_words = Path(console.name).read_text(errors="replace").splitlines()[-3:]
            return "\n".join([f"{error}. It may have crashed or run out of memory.", *last_words])
        finally:
            record.notebook_complete()
    return None


def _kernel(scratch: str) -> AsyncKernelManager:
    """A ``python3`` kernel that is this interpreter, whatever kernels are registered."""
    kernel = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        connection_file=os.path.join(scratch, "kernel.json"),
    )
    # Kernels that start together can race for a TCP port. Socket files cannot collide, but
    # their paths are limited to about 100 bytes.
    if os.name == "posix" and len(os.fsencode(scratch)) < 90:
        kernel.transport, kernel.ip = "ipc", f"{scratch}/ipc"
    return kernel


def _environment(scratch: str) -> dict[str, str]:
    """This process's variables, without the settings that would make results personal."""
    no_settings = Path(scratch, "matplotlibrc")
    no_settings.touch()
    return os.environ | {
        "IPYTHONDIR": os.path.join(scratch, "ipython"),
        "MATPLOTLIBRC": str(no_settings),
        "MPLBACKEND": "",
        "PYTHONHASHSEED": "0",
        "PYTHONSTARTUP": "",
    }


async def _kill_on(stop: Event, kernel: AsyncKernelManager) -> None:
    """End the kernel's process, and those that it started, once ``stop`` is set."""
    while not (stop.is_set() and kernel.has_kernel):
        await asyncio.sleep(0.05)
    assert kernel.provisioner
    await kernel.provisioner.kill()
