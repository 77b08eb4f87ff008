"""The manual's examples run, its links lead somewhere, and it leaves nothing public out."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import invgame as ig
from invgame.runner import declared_parameters

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_CODE = [page for page in PAGES if re.search("```py(thon|con)", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for kind, code in re.findall(r"```py(thon|con)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if kind == "thon":
            exec(code, names)
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs
    assert names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.fixture(scope="module")
def prose():
    """The API page without its examples."""
    page = (ROOT / "docs/api.md").read_text("utf-8")
    return re.sub(r"```.*?```", "", page, flags=re.DOTALL)


def test_every_public_name_is_in_the_api_page(prose):
    # Only code counts: "matrix" and "estimate" are ordinary words too.
    shown = {re.match(r"\w*", code)[0] for code in re.findall(r"`([^`]+)`", prose)}
    assert set(ig.__all__) - shown == set()


def test_the_api_page_calls_each_argument_by_its_real_name(prose):
    found = re.findall(r"`(\w+)\(([\w=, ]*)\)`", prose)
    calls = [(name, arguments) for name, arguments in found if name in ig.__all__]
    assert calls
    for name, arguments in calls:
        shown = re.findall(r"(?:^|, )([a-zA-Z_]\w*)", arguments)
        assert set(shown) <= set(inspect.signature(getattr(ig, name)).parameters), name


def test_every_notebook_parameter_is_documented():
    page = (ROOT / "docs/parameters.md").read_text("utf-8")
    declared = {
        name for path in ROOT.glob("notebooks/*.ipynb") for name in declared_parameters(path)
    }
    assert [name for name in declared if f"`{name}`" not in page] == []
