"""A real JupyterLab on a copy of the notebooks, and a headless Chromium to drive it."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from playwright.sync_api import expect, sync_playwright

from invgame.runner.workspace import copy_workspace

PATIENCE = 120  # seconds; a bound on waiting, not a measure of speed


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """Start JupyterLab as `make lab` does, and give its address and token."""
    root, home = tmp_path_factory.mktemp("workspace"), tmp_path_factory.mktemp("jupyter")
    copy_workspace(root)
    extension = "config/lab/user-settings/@jupyterlab/apputils-extension"
    personal = {
        # The user's own python3 kernel, which must not be chosen.
        "data/kernels/python3/kernel.json": {"argv": ["false"], "display_name": "Wrong"},
        # Otherwise a question about news covers a corner of the screen.
        f"{extension}/notification.jupyterlab-settings": {
            "fetchNews": "false",
            "checkForUpdates": False,
        },
    }
    for name, settings in personal.items():
        (home / name).parent.mkdir(parents=True)
        (home / name).write_text(json.dumps(settings))
    environment = os.environ | {
        "IPYTHONDIR": str(home / "ipython"),
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTER_PREFER_ENV_PATH": "0",
    }
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    options.append("--LabApp.extension_manager=readonly")  # The default one goes online.
    command = [sys.executable, "-m", "invgame", "lab", *options]
    with (
        (home / "log").open("w") as log,
        subprocess.Popen(command, cwd=root, env=environment, stdout=log, stderr=log) as server,
    ):
        try:
            for _ in range(10 * PATIENCE):
                if "is running at" in (home / "log").read_text() or server.poll() is not None:
                    break
                time.sleep(0.1)
            record = home / "runtime" / f"jpserver-{server.pid}.json"
            assert record.exists(), (home / "log").read_text()
            info = json.loads(record.read_text())
            yield info["url"], info["token"]
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(PATIENCE)
            server.kill()


@pytest.fixture(scope="session")
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.fail("There is no Chromium on PATH. On Debian: apt-get install chromium")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    context = chromium.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(1000 * PATIENCE)
    yield context.new_page()
    context.close()
