import os
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from filelock import FileLock
from hypothesis import settings

from invgame.models import cola
from invgame.runner import run_notebook
from invgame.runner.notebooks import find_notebook, read_notebook

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def annual():
    return cola.read_annual()


@pytest.fixture(scope="session")
def quarterly_path():
    if not (path := os.environ.get("INVGAME_QUARTERLY_DATA")):
        pytest.skip("set INVGAME_QUARTERLY_DATA to the quarterly table; see data/README.md")
    return Path(path)


@pytest.fixture(scope="session")
def filled_once(tmp_path_factory):
    """Give a named folder that `fill(folder)` has filled, once for all tests and workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def filled(name, fill):
        folder = shared / "filled-once" / name
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "lock"):
            if not (folder / "done").exists():
                fill(folder)
                (folder / "done").touch()
        return folder

    return filled


@pytest.fixture(scope="session")
def default_run(filled_once):
    """Run a shipped notebook at its defaults, once for all tests and workers. Read only."""

    def run(name):
        path = find_notebook(name)
        folder = filled_once(path.stem, lambda into: run_notebook(path, {}, into / "out", into))
        notebook = read_notebook(folder / path.name)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        data = [output.get("data", {}) for output in outputs]
        said = " ".join(" ".join(item.get("text/markdown", "") for item in data).split())
        return SimpleNamespace(
            copy=folder / path.name, notebook=notebook, out=folder / "out", outputs=data, said=said
        )

    return run


@pytest.fixture(scope="session")
def offers_path():
    if not (path := os.environ.get("INVGAME_OFFERS_DATA")):
        pytest.skip("set INVGAME_OFFERS_DATA to the product offers; see docs/noisy-play.md")
    return Path(path)
