"""The real site in a browser, opened as files and with no network."""

import logging
import re
from logging.handlers import BufferingHandler

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from invgame import demos
from invgame.runner.notebooks import bundled_notebooks, find_notebook, read_notebook
from invgame.runner.site import build_site

RELEASED = [
    *("index", "reference", "data/README", "docs/api", "docs/commands", "docs/development"),
    *("docs/input-formats", "docs/notation", "docs/parameters", "docs/performance"),
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The site from the committed outputs, which another test keeps current, and its warnings."""
    log, heard = logging.getLogger("invgame.runner"), BufferingHandler(100)
    heard.setLevel(logging.WARNING)
    log.addHandler(heard)
    try:
        notebooks = {path: read_notebook(path) for path in bundled_notebooks()}
        site = build_site(notebooks, tmp_path_factory.mktemp("site")).parent
    finally:
        log.removeHandler(heard)
    return site, "\n".join(record.getMessage() for record in heard.buffer)


@pytest.fixture
def site(built, page):
    """The site's folder. A request for anything else fails the test, and is never sent."""
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    page.route(lambda url: url.startswith("http"), refuse)
    yield built[0]
    assert outside == []


def test_sphinx_finds_no_broken_link_or_docstring(built):
    assert not built[1], built[1]


def test_the_released_addresses_work(built):
    names = [*RELEASED, *(f"notebooks/{path.stem}" for path in bundled_notebooks())]
    assert [name for name in names if not (built[0] / f"{name}.html").is_file()] == []
    assert (built[0] / "docs/images/benchmark.png").is_file()


def test_search_leads_to_notebooks_and_to_the_reference(site, page):
    page.goto((site / "index.html").as_uri())
    for words, target in [("scenario_bound", "questions"), ("Lanchester", "04_advertising")]:
        page.get_by_placeholder("Search").fill(words)
        page.keyboard.press("Enter")
        page.locator(f"#search-results a[href*='{target}.html']").first.click()
        expect(page.locator("article")).to_contain_text(words, ignore_case=True)


def test_every_equation_is_typeset_and_every_picture_loads(site, page):
    typeset = 0
    for path in sorted(site.rglob("*.html")):
        page.goto(path.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        equations = page.locator("article .math").count()
        assert page.locator("article .math:has(mjx-container svg)").count() == equations, path.name
        # MathJax marks an error, and draws an unknown command in red.
        faults = page.locator("[data-mjx-error], mjx-container [fill=red]")
        assert faults.evaluate_all("all => all.map(e => e.closest('.math').textContent)") == []
        assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0)"), path.name
        typeset += equations
    assert typeset > 50


@pytest.mark.parametrize(
    ("notebook", "fold"),
    [("04_advertising", "details.hide"), ("12_exercises", "section > details")],
)
def test_folded_code_and_solutions_open_on_a_click(site, page, notebook, fold):
    page.goto((site / f"notebooks/{notebook}.html").as_uri())
    folded = page.locator(f"{fold}:has(pre)").first
    expect(folded.locator("pre").first).to_be_hidden()
    folded.locator("summary").click()
    expect(folded.locator("pre").first).to_be_visible()


def test_a_search_for_confidence_intervals_leads_to_noisy_play(site, page):
    page.goto((site / "search.html").as_uri() + "?q=confidence+interval")
    first = page.locator("#search-results a").first.get_attribute("href")
    assert re.search("noisy.play", first), first


def test_no_two_pages_have_names_that_could_be_confused(site, page):
    page.goto((site / "index.html").as_uri())
    titles = page.locator(".sidebar-tree .toctree-l1 > a").all_text_contents()
    names = [re.sub("^the | reference$", "", title.lower()) for title in titles]
    assert len(set(names)) == len(names) > 20


def test_each_demo_shows_its_picture(site, page):
    paths = sorted(site.glob("notebooks/*_demo_*.html"))
    assert paths
    for path in paths:
        page.goto(path.as_uri())
        assert page.locator(".cell_output img").count(), f"{path.name}: run `make outputs`"


@pytest.mark.parametrize("name", ["cuts", "envelope", "beliefs"])
def test_each_control_of_a_demo_shows_the_frame_that_the_demo_draws(site, page, name):
    (path,) = site.glob(f"notebooks/*_demo_{name}.html")
    page.goto(path.as_uri())
    demo, picture = getattr(demos, name)(), page.locator("form.demo img")
    values = {key: demo.controls[key].value for key in demo.stops}
    assert page.locator("form.demo input[type=range]").count()
    for key, stops in demo.stops.items():
        at_start = values[key] == stops[0]
        label = page.locator(f"form.demo label:has([name={key}])")
        before = picture.get_attribute("src"), label.inner_text()
        label.locator("input, select").press("End" if at_start else "Home")
        values[key] = stops[-1 if at_start else 0]
        drawn = demo.frame(**values).convert("RGB")
        expect(picture).not_to_have_attribute("src", before[0])
        expect(picture).to_have_attribute("alt", demo.caption.get_text())
        assert label.inner_text() != before[1] or label.locator("select").count()
        picture.evaluate("image => image.decode()")
        shown = Image.open(path.parent / picture.get_attribute("src")).convert("RGB")
        assert np.abs(np.subtract(shown, drawn, dtype=int)).max() <= 8  # It has fewer shades.
    page.locator("form.demo").screenshot(path=f"build/screenshots/site_{name}.png")


def test_the_frames_are_small_enough_to_hand_out(built):
    assert sum(path.stat().st_size for path in built[0].glob("frames/*/*")) < 11e6


def test_a_notebook_downloads(site, page):
    page.goto((site / "notebooks/02_method.html").as_uri())
    with page.expect_download() as download:
        page.get_by_text("Download this notebook").click()
    saved, shipped = map(read_notebook, (download.value.path(), find_notebook("02")))
    assert [cell.source for cell in saved.cells] == [cell.source for cell in shipped.cells]
    assert download.value.suggested_filename == "02_method.ipynb"


# The usual screens, and both sides of each width at which the theme changes its layout.
WIDTHS = [360, 414, 737, 768, 769, 1008, 1009, 1024, 1073, 1100, 1280, 1313, 1366, 1440, 1553, 1920]
# What sticks out of the window or the text column, but for the contents of a box that scrolls.
CUT_OFF = """() => {
  const article = document.querySelector("article"), column = article.getBoundingClientRect();
  const scrolls = e => e != article && (
    getComputedStyle(e).overflowX == "auto" || scrolls(e.parentElement));
  const faults = [...article.querySelectorAll("p, li, dt, h1, h2, code, img, table, label, svg")]
    .filter(e => e.checkVisibility() && e.getBoundingClientRect().right > column.right + 12)
    .filter(e => !scrolls(e.parentElement) || e.matches(".cell_output > p"))
    .map(e => e.outerHTML.slice(0, 80));
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  if (column.left < 0 || column.right > width) faults.push("the text leaves the window");
  return faults;
}"""


def test_no_page_is_cut_off_or_scrolls_sideways(site, page):
    faults = {}
    for path in sorted(site.rglob("*.html")):
        page.goto(path.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        for width in WIDTHS:
            page.set_viewport_size({"width": width, "height": 720})
            if found := page.evaluate(CUT_OFF):
                faults[path.name, width] = found
    assert faults == {}
