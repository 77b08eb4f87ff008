"""A kernel of this very environment, shielded from the user's own settings."""

import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync


class Kernel(AsyncKernelManager):
    """A ``python3`` kernel that is this interpreter, whatever kernels are registered."""

    def __init__(self, scratch: Path) -> None:
        super().__init__(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(scratch / "kernel.json"),
        )
        self.scratch = scratch
        self.opened: Any = None
        # Kernels that start together can race for a TCP port. Socket files cannot collide, but
        # their paths are limited to about 100 bytes.
        if os.name == "posix" and len(os.fsencode(scratch)) < 90:
            self.transport, self.ip = "ipc", str(scratch / "ipc")

    def launch(self, cwd: Path) -> None:
        """Start the process, without the settings that would make results personal."""
        self.scratch.mkdir()
        (self.scratch / "matplotlibrc").touch()
        personal = ("MPLBACKEND", "PYTHONSTARTUP")
        environment = {k: v for k, v in os.environ.items() if k not in personal} | {
            "IPYTHONDIR": str(self.scratch / "ipython"),
            "MATPLOTLIBRC": str(self.scratch / "matplotlibrc"),
            "PYTHONHASHSEED": "0",
        }
        with (self.scratch / "console.txt").open("wb") as console:
            run_sync(self.start_kernel)(
                extra_arguments=["--HistoryManager.enabled=False"],
                cwd=str(cwd),
                env=environment,
                stdout=console,
                stderr=console,
            )

    def client(self, **options: Any) -> Any:
        """Remember the client, as papermill does not close that of a kernel that it was handed."""
        self.opened = super().client(**options)
        return self.opened

    def last_words(self) -> list[str]:
        """Return the last lines that the process printed."""
        return (self.scratch / "console.txt").read_text(errors="replace").splitlines()[-3:]

    def close(self) -> None:
        """Let the process exit in order, which flushes files that a cell left open."""
        if self.opened and run_sync(self.is_alive)():
            # After a shutdown request, ipykernel 7 often hangs until it is terminated.
            self.opened.execute("get_ipython().ask_exit()", silent=True)
            run_sync(self.finish_shutdown)()
        self.kill()
        run_sync(self.finish_shutdown)()
        if self.opened:
            self.opened.stop_channels()
        run_sync(self.cleanup_resources)()

    def kill(self) -> None:
        """End the process and those that it started. Safe to call from any thread."""
        process = getattr(self.provisioner, "process", None)
        if process is not None and process.poll() is None:
            with suppress(ProcessLookupError, PermissionError):  # It ended in the meantime.
                if os.name == "posix":
                    os.killpg(process.pid, signal.SIGKILL)  # A kernel leads its process group.
                else:
                    process.kill()
