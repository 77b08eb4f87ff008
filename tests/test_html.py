"""The exported site: complete, linked, and independent of the network."""

from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from test_runner_support import contents, save, ship, write_notebook

from invgame.bundle import bundled
from invgame.errors import InputError
from invgame.runner.notebooks import bundled_notebooks, read_notebook
from invgame.runner.pages import markdown_html, notebook_html
from invgame.runner.site import export_html

TEXT = r"""
See [the report](05_replication.ipynb#Title-of-05_replication), [the manual](../docs/api.md),
[a lost page](../docs/lost.md) and [the web](https://example.org/a.md). Inline $a_1 < b_2$.

$$\begin{aligned} \min_\theta \; & \varepsilon \\ \text{s.t.} \; & A\theta \le c \end{aligned}$$

<details><summary>Solution</summary>

It is $x^2$, **always**.

</details>
"""
DEMO = """
import ipywidgets
from IPython.display import Markdown, display
view = ipywidgets.IntSlider()._repr_mimebundle_()
display({**view, "image/png": "UE5H"}, raw=True)
display(Markdown("Computed $y^2$"))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("html")
    with pytest.MonkeyPatch.context() as patch:
        notebooks = ship(root, patch)
        out = "out_dir = 'output'"
        write_notebook(notebooks / "03_bertrand.ipynb", out, save("a", "6 * 7"), DEMO, text=TEXT)
        write_notebook(notebooks / "05_replication.ipynb", out, "print(*open(out_dir + '/a'))")
        write_notebook(notebooks / "13_benchmark.ipynb", "", "1 / 0")
        (root / "docs").mkdir()
        (root / "docs/api.md").write_text("# API\n\n[Read me](../README.md) ![shot](shot.png)")
        (root / "docs/shot.png").write_bytes(b"PNG")
        (root / "README.md").write_text("# Read me\n\n[Back](notebooks/03_bertrand.ipynb)")
        return export_html(root / "site", root / "executed").parent


def page(site, name):
    return BeautifulSoup((site / name).read_text("utf-8"), "html.parser")


def test_no_link_dangles_and_nothing_loads_from_the_network(site):
    pages = [name for name in contents(site) if name.endswith(".html")]
    assert len(pages) == 6
    for name in pages:
        soup = page(site, name)
        assert not soup.select("script")
        for tag in soup.select("[href], [src]"):
            url = tag.get("href") or tag["src"]
            if url.startswith("data:") or url == "https://example.org/a.md":
                continue
            file, _, anchor = url.partition("#")
            target = Path(name).parent / file
            assert (site / target).is_file(), f"{name} -> {url}"
            assert not anchor or page(site, target).find(id=anchor)


def test_index_and_navigation_follow_the_reading_order(site):
    titles = ["Title of 03_bertrand", "Title of 05_replication", "Title of 13_benchmark", "API"]
    assert [link.text for link in page(site, "index.html").select("li a")] == titles
    links = page(site, "notebooks/05_replication.html").nav.select("a")
    assert [link.text for link in links] == [titles[0], "Index", titles[2]]


def test_equations_solutions_and_demos_show(site):
    soup = page(site, "notebooks/03_bertrand.html")
    assert len(soup.select("math")) == 4
    assert soup.select("math[display=block] mtable")
    assert soup.select("details math") and soup.select("details strong")
    assert [image["src"] for image in soup.select("img")] == ["data:image/png;base64,UE5H"]
    assert "IntSlider(value" not in soup.text
    assert soup.text.count("out_dir =") == 1


def test_the_report_reads_what_the_others_wrote(site):
    assert page(site, "notebooks/05_replication.html").select_one(".output").text.strip() == "42"


def test_an_equation_that_cannot_be_rendered_is_an_error():
    with pytest.raises(InputError, match=r"nosuchmacro.* in api\.md"):
        markdown_html(r"$\nosuchmacro$", "api.md")


def test_every_shipped_equation_renders():
    pages = [notebook_html(read_notebook(path), path.name) for path in bundled_notebooks()]
    pages += [markdown_html(p.read_text("utf-8"), p.name) for p in bundled("docs").glob("*.md")]
    assert any("<math" in html for html in pages)
