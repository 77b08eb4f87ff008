"""Build the notebooks and the manual into a site that works offline, with Sphinx and MyST-NB."""

import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import nbformat

from invgame.bundle import bundled
from invgame.runner.execute import EXECUTED_DIR, NotebookError
from invgame.runner.notebooks import bundled_notebooks, read_notebook, without_outputs
from invgame.runner.outputs import check_folder, deliver, files_in
from invgame.runner.run import run_all
from invgame.runner.site.frames import with_frames
from invgame.runner.workspace import companions

log = logging.getLogger(__name__)

_HERE = Path(__file__).parent
#: The link holds the notebook's text, since a browser would show a file on disk and not save it.
_LINKS = """<p class="beside">
<a download="{}" href="data:application/x-ipynb+json,{}">Download this notebook</a>
· <a href="../docs/installing.html">How to run it</a></p>"""


def export_html(
    out_dir: str | Path = "build/html", executed_dir: str | Path = EXECUTED_DIR
) -> Path:
    """Run every notebook but the benchmark, build the site, and return its index page."""
    folder = check_folder(out_dir, ["index.html"])
    copies = run_all(executed_dir)
    notebooks = {path: read_notebook(copies.get(path, path)) for path in bundled_notebooks()}
    return build_site(notebooks, folder)


def build_site(notebooks: Mapping[Path, nbformat.NotebookNode], folder: Path) -> Path:
    """Build the site from notebooks as they are, and return its index page."""
    with TemporaryDirectory(prefix="invgame-") as name:
        source, site = Path(name, "source").resolve(), Path(name, "site")
        # Both are laid out like the repository, so that relative links keep their meaning.
        for file in companions():
            for top in (source,) if file.endswith(".md") else (source, site):
                (top / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(bundled(file), top / file)
        shutil.copytree(_HERE / "pages", source, dirs_exist_ok=True)
        (source / "notebooks").mkdir()
        for path, notebook in notebooks.items():
            page = with_frames(path, notebook, site)
            links = _LINKS.format(path.name, quote(nbformat.writes(without_outputs(notebook))))
            page.cells.insert(0, nbformat.v4.new_markdown_cell(links))
            nbformat.write(page, source / "notebooks" / path.name)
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
