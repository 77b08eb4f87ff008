"""Export the executed notebooks, and the pages they link to, as a site that works offline."""

import logging
import posixpath
import shutil
from collections.abc import Sequence
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote, unquote, urlsplit

from bs4 import BeautifulSoup
from pygments.formatters import HtmlFormatter

from invgame.bundle import bundled
from invgame.runner.execute import EXECUTED_DIR, execute
from invgame.runner.figures import REPORT, SOURCES
from invgame.runner.notebooks import bundled_notebooks, read_notebook
from invgame.runner.outputs import check_folder, deliver, files_in
from invgame.runner.pages import markdown_html, notebook_html, slug
from invgame.runner.parameters import route

log = logging.getLogger(__name__)


def export_html(
    out_dir: str | Path = "build/html", executed_dir: str | Path = EXECUTED_DIR
) -> Path:
    """Run every notebook but the benchmark, export the site, and return its index page."""
    folder = check_folder(out_dir, ["index.html"])
    root = bundled("")
    # Rendering the text first finds a bad equation before the long run.
    bodies = {
        f"notebooks/{path.name}": notebook_html(read_notebook(path), path.name)
        for path in bundled_notebooks()
    }
    notebooks = list(bodies)
    for path in sorted(root.glob("docs/*.md")):
        bodies[f"docs/{path.name}"] = markdown_html(path.read_text("utf-8"), path.name)
    with TemporaryDirectory(prefix="invgame-") as name:
        for source, copy in _execute_all(Path(name), executed_dir).items():
            bodies[f"notebooks/{source.name}"] = notebook_html(read_notebook(copy), source.name)
    with TemporaryDirectory(prefix="invgame-") as name:
        staging = Path(name)
        _Site(root, staging, bodies, notebooks).write()
        deliver(staging, files_in(staging), folder)
    return folder / "index.html"


def _execute_all(scratch: Path, executed_dir: str | Path) -> dict[Path, Path]:
    first, last = {}, {}
    for path in bundled_notebooks():
        if path.stem.endswith("_benchmark"):
            continue
        out_dir = scratch / ("paper" if path.stem in (*SOURCES, REPORT) else path.stem)
        out_dir.mkdir(exist_ok=True)
        values = route([path], {}, out_dir)[path]
        if path.stem == REPORT:
            last[path] = values
        else:
            first[path] = values
    return execute(first, executed_dir) | execute(last, executed_dir)


class _Site:
    """Pages laid out like the repository, so that relative links keep their meaning."""

    def __init__(
        self, root: Path, folder: Path, bodies: dict[str, str], notebooks: Sequence[str]
    ) -> None:
        self.root, self.folder, self.notebooks = root, folder, notebooks
        self.pages = {name: BeautifulSoup(body, "html.parser") for name, body in bodies.items()}

    def write(self) -> None:
        manual = [name for name in self.pages if name not in self.notebooks]
        style = Path(__file__).with_name("site.css").read_text("utf-8")
        style += HtmlFormatter().get_style_defs(".highlight")
        self._target("site.css").write_text(style, "utf-8")
        written: set[str] = set()
        while waiting := [name for name in self.pages if name not in written]:
            for name in waiting:  # Following a page's links can add pages.
                self._relink(name)
                self._save(_as_html(name), self._title(name), str(self.pages[name]), name)
            written.update(waiting)
        index = "<h1>invgame</h1>"
        for heading, names in (("Notebooks", self.notebooks), ("Manual", manual)):
            items = "".join(f"<li>{self._link(name, '')}</li>" for name in names)
            index += f"<h2>{heading}</h2><ul>{items}</ul>" if names else ""
        self._save("index.html", "invgame", index, "")

    def _relink(self, name: str) -> None:
        page = self.pages[name]
        for heading in page.select("h1, h2, h3, h4, h5, h6"):
            heading["id"] = slug(heading.get_text())
        for tag in page.select("a[href], img[src]"):
            attribute = "href" if tag.name == "a" else "src"
            url = urlsplit(str(tag[attribute]))
            if url.scheme or url.netloc:
                continue
            fragment = f"#{slug(unquote(url.fragment))}" if url.fragment else ""
            linked = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(url.path)))
            if not url.path:
                tag[attribute] = fragment
            elif self._include(linked):
                tag[attribute] = _as_html(url.path) + fragment
            else:
                log.warning("%s links to %s, which is not a shipped file.", name, url.path)
                tag.unwrap()

    def _include(self, name: str) -> bool:
        """Add a linked file to the site, if it can be had."""
        path = self.root / name
        if name in self.pages:
            return True
        if name.startswith(("../", "/")) or not path.is_file() or path.suffix == ".ipynb":
            return False
        if path.suffix == ".md":
            body = markdown_html(path.read_text("utf-8"), name)
            self.pages[name] = BeautifulSoup(body, "html.parser")
        else:
            shutil.copyfile(path, self._target(name))
        return True

    def _save(self, file: str, title: str, body: str, name: str) -> None:
        top = "../" * file.count("/")
        before = after = ""
        if name in self.notebooks:
            i = self.notebooks.index(name)
            if i > 0:
                before = "← " + self._link(self.notebooks[i - 1], top, ' rel="prev"')
            if i + 1 < len(self.notebooks):
                after = self._link(self.notebooks[i + 1], top, ' rel="next"') + " →"
        home = f'<a href="{top}index.html">Index</a>'
        nav = f"<nav><span>{before}</span>{home}<span>{after}</span></nav>" if name else ""
        self._target(file).write_text(
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<title>{escape(title)}</title><link rel="stylesheet" href="{top}site.css"></head>\n'
            f"<body>{nav}<main>{body}</main>{nav}</body></html>\n",
            "utf-8",
        )

    def _link(self, name: str, top: str, extra: str = "") -> str:
        return f'<a href="{top}{quote(_as_html(name))}"{extra}>{escape(self._title(name))}</a>'

    def _title(self, name: str) -> str:
        heading = self.pages[name].find("h1")
        return heading.get_text().strip() if heading else Path(name).stem

    def _target(self, name: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _as_html(name: str) -> str:
    stem, suffix = posixpath.splitext(name)
    return f"{stem}.html" if suffix in (".ipynb", ".md") else name
