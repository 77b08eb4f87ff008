"""Build the notebooks and the manual into a site that works offline, with Sphinx and MyST-NB."""

import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from invgame.bundle import bundled
from invgame.runner.execute import EXECUTED_DIR, NotebookError
from invgame.runner.notebooks import bundled_notebooks, note_edited_copy
from invgame.runner.outputs import check_folder, deliver, files_in
from invgame.runner.results import read_results, run_all
from invgame.runner.site.frames import with_frames
from invgame.runner.workspace import shipped_files

log = logging.getLogger(__name__)

_HERE = Path(__file__).parent


def export_html(
    out_dir: str | Path = "build/html", executed_dir: str | Path = EXECUTED_DIR
) -> Path:
    """Run every notebook but the benchmark, build the site, and return its index page."""
    folder = check_folder(out_dir, ["index.html"])
    for path in bundled_notebooks():
        note_edited_copy(path)
    copies = run_all(executed_dir)
    notebooks = {path: read_results(copies.get(path, path)) for path in bundled_notebooks()}
    return build_site(notebooks, folder)


def build_site(notebooks: Mapping[Path, nbformat.NotebookNode], folder: Path) -> Path:
    """Build the site from notebooks as they are, and return its index page."""
    with TemporaryDirectory(prefix="invgame-") as name:
        source, site = Path(name).resolve() / "source", Path(name).resolve() / "site"
        # Both are laid out like the repository, so that relative links keep their meaning.
        for file in shipped_files():
            for top in (source,) if file.endswith(".md") else (source, site):
                (top / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(bundled(file), top / file)
        shutil.copytree(_HERE / "pages", source, dirs_exist_ok=True)
        for path, notebook in notebooks.items():
            nbformat.write(with_frames(path, notebook, site), source / "notebooks" / path.name)
        _sphinx(source, site)
        deliver(site, files_in(site), folder)
    return folder / "index.html"


def _sphinx(source: Path, site: Path) -> None:
    """Run Sphinx in a process of its own, as it changes the state of docutils and logging."""
    log.info("Building the pages")
    options = ["--quiet", "--no-color", "--conf-dir", str(_HERE), "--doctree-dir", "doctrees"]
    result = subprocess.run(
        [sys.executable, "-m", "sphinx", *options, str(source), str(site)],
        cwd=source.parent,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    remarks = result.stderr.replace(f"{source}{os.sep}", "").strip()
    if result.returncode:
        raise NotebookError(f"Sphinx could not build the site.\n{remarks}")
    if remarks:
        log.warning("%s", remarks)
