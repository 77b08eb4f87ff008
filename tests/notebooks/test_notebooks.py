"""The lessons say what is true, and behave as someone at a JupyterLab would expect."""

import ast
import json
import re

import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.lab import cells_of

import invgame as ig
from invgame.bundle import bundled
from invgame.models import advertising
from invgame.runner import NotebookError, declared_parameters, run_notebook
from invgame.runner.notebooks import has_tag

NOTEBOOKS = sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))
#: The lessons, each with settings that make it quick.
LESSONS = {
    "data": {},
    "method": {},
    "bertrand": {"n_contexts": 10, "grid_points": 33},
    "advertising": {},
    "replication": {"rerun": False},
    "other_games": {"n_markets": 5},
    "how_far_to_trust_it": {"repeats": 1, "scenarios": 2, "n_jobs": 1},
}


@pytest.fixture
def leftovers(tmp_path, default_run):
    """The folder `output`, as the two studies leave it."""
    (tmp_path / "output").mkdir()
    for study in ("bertrand", "advertising"):
        for path in default_run(study).out.iterdir():
            (tmp_path / "output" / path.name).write_bytes(path.read_bytes())
    return tmp_path / "output"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_opens_with_its_question_and_then_its_settings(path):
    cells = cells_of(path)
    assert re.match(r"# .+\n\n\*\*.+\?\*\*", cells[0].source)
    assert [i for i, cell in enumerate(cells) if has_tag(cell, "parameters")] in ([], [1])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_cell_is_folded_both_in_jupyterlab_and_on_the_site(path):
    for cell in cells_of(path, "code"):
        in_lab = cell.metadata.get("jupyter", {}).get("source_hidden", False)
        assert in_lab == has_tag(cell, "hide-input"), cell.source


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_setting_is_captured_among_the_imports(path):
    """No one runs that cell again after changing a setting."""
    for cell in cells_of(path, "code"):
        if re.search(r"^import invgame", cell.source, re.MULTILINE):
            names = {n.id for n in ast.walk(ast.parse(cell.source)) if isinstance(n, ast.Name)}
            assert not names & set(declared_parameters(path))


def test_the_start_page_links_every_notebook_and_page_and_the_method_first():
    start = NOTEBOOKS[0].read_text("utf-8")
    pages = [*NOTEBOOKS[1:], *bundled("docs").glob("*.md")]
    assert [page.name for page in pages if f"{page.name})" not in start] == []
    assert re.search(r"\]\((.+?)\)", start)[1] == "02_method.ipynb"


@pytest.mark.parametrize("notebook", LESSONS)
def test_after_run_all_any_cell_shows_the_same_again(lab, leftovers, notebook):
    """Going backwards, each cell meets whatever the later ones have left."""
    opened = lab(notebook, **LESSONS[notebook])
    first = {name: opened.run(name) for name in opened.cells}
    for name in [*reversed(first), list(first)[-1]]:
        assert opened.run(name) == first[name], name


def test_a_changed_model_is_used_as_soon_as_the_fit_is_run_again(lab):
    opened = lab("advertising")
    opened.run(until="fit")
    assert opened.names["fits"]["Coke"].epsilon == pytest.approx(0.017818, abs=1e-6)
    opened.edit(coke_model="sorger")
    assert "epsilon = 0.024" in opened.run("parameters", "fit")
    opened.edit(rule="as_worded")
    assert "epsilon = 0 " in opened.run("parameters", "fit")


@pytest.mark.parametrize(
    ("notebook", "name", "value"),
    [
        ("method", "blunder", 7),
        ("bertrand", "n_contexts", 0),
        ("bertrand", "grid_points", 1),
        ("bertrand", "theta_2", [1, 0.3, 1, 1]),
        ("advertising", "slack", -0.1),
        ("advertising", "pepsi_model", "logit"),
        ("advertising", "read_options", {"sep": ";"}),
        ("advertising", "data_path", "mine.csv"),
        ("replication", "rerun", "no"),
        ("replication", "rerun", False),  # with nothing to report on
        ("other_games", "n_markets", 1),
    ],
)
def test_an_impossible_value_is_named(lab, notebook, name, value):
    with pytest.raises(ig.InputError, match=f"^{name}"):
        lab(notebook, **{name: value}).run()


def test_lists_and_dicts_may_arrive_as_text(lab, tmp_path, annual):
    prices = lab("bertrand", theta_1="[2, -1, 0.5, 1]", theta_2="1,0.25,-1,1", n_contexts=5)
    prices.run()
    assert_allclose(list(prices.names["truth"].values()), [[4, -2, 2], [4, -4, 4]])
    settings = json.loads((tmp_path / "output/bertrand.json").read_text())["settings"]
    assert settings["theta_2"] == [1, 0.25, -1, 1]

    annual.to_csv(tmp_path / "mine.csv", sep=";", decimal=",", index=False)
    cola = lab("advertising", data_path="mine.csv", read_options='{"decimal": ","}')
    assert "epsilon = 0.017818" in cola.run(until="fit")


def test_a_missing_file_is_refused_in_one_line_that_says_where_paths_start(tmp_path):
    folder = tmp_path.resolve() / "notebooks"
    folder.mkdir()
    (tmp_path / "mine.csv").touch()
    cell = nbformat.v4.new_code_cell(
        "from invgame.notebook import data_file\n"
        "assert data_file(None) is None and data_file('../mine.csv').is_file()\n"
        "data_file('mine.csv')"
    )
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), folder / "mine.ipynb")
    with pytest.raises(NotebookError, match="InputError: data_path"):
        run_notebook(folder / "mine.ipynb", {}, tmp_path, tmp_path)
    (line,) = nbformat.read(tmp_path / "mine.ipynb", 4).cells[0].outputs[0].traceback
    assert f"starts in the folder where the notebook runs, {folder}. Write '../mine.csv'" in line


def test_the_data_notebook_writes_the_shipped_table(default_run):
    written = default_run("data").out / "cola_annual.csv"
    assert written.read_bytes() == bundled("data/cola_annual.csv").read_bytes()


def test_the_method_gives_the_numbers_that_its_text_works_out(lab):
    opened = lab("method")
    opened.run()
    names = opened.names
    assert (names["rows"].A[6].tolist(), names["rows"].c[6]) == ([-1, -4], 3)
    assert (names["steps"].A[1].tolist(), names["steps"].c[1]) == ([-3, -24], 15)
    assert names["steps_fit"].solution_set().contains([2, 0.5])
    parallelogram = [[1, 0.5], [1, 1], [3, 0], [3, 0.5]]
    assert_allclose(sorted(names["corners"][:, 1:].round(9).tolist()), parallelogram)
    alone = ig.estimate(names["rows"], names["space"])
    assert [finding.code for finding in alone.diagnostics] == ["unidentified", "on_boundary"]


def test_every_blunder_is_drawn_in_the_picture_and_read_truly(lab):
    opened = lab("method")
    opened.run(until="steps")
    later = ["three-markets", "flawed-fit", "draw-mistake", "lp", "lp-read", "game", "game-read"]
    for blunder in range(7):
        opened.edit(blunder=blunder)
        said = opened.run("parameters", *later)
        fit, picture = opened.names["flawed_fit"], opened.names["right"]
        # The blame is shared equally: each market's choice is a quarter of the blunder from best.
        assert fit.epsilon == pytest.approx(max(0, blunder / 2 - 1))
        assert all(picture.viewLim.contains(*corner) for corner in fit.solution_set().vertices)
        assert ("still contains the truth" in said) == (blunder == 0)
        assert ("sign of the rivalry is wrong" in said) == (fit.theta[1] < -1e-9)
        # Proposition 1, against every deviation.
        epsilon, gain = re.search(
            r"game's epsilon is ([\d.]+)\. .* gains ([\d.]+)\.", said
        ).groups()
        assert float(epsilon) == float(gain) > fit.epsilon


def test_the_price_study_traces_the_needles_tip_to_the_rivals_prices(default_run, lab):
    said = default_run("bertrand").said
    assert r"p_2 = 0.5806 +0.5806\,\xi" in said
    assert "`flat_utility` refers to the tip" in said
    assert "There the intercept is -0.5806" in said
    noisy = lab("bertrand", noise=0.1, n_contexts=10).run(until="draw-needle")
    assert "no demand in the space explains" in noisy
    assert "refers to the tip" not in noisy


def test_what_the_advertising_study_says_of_its_data_holds(default_run, lab, annual):
    said, table = default_run("advertising").said, annual.set_index("year")
    spending = table[["coke_advertising", "pepsi_advertising"]]
    assert "in 1970 it jumps, by 99% for Coke and 67% for Pepsi" in said
    assert spending.idxmin().tolist() == [1969, 1969]
    assert spending.diff().abs().idxmax().tolist() == [1970, 1970]
    assert table["coke_share"].diff().idxmin() == 1977
    assert table.index[table["coke_share"] > 0.7].tolist() == list(range(1968, 1977))

    # The worked example is the first comparison, with its inputs rounded.
    first = advertising.comparisons(annual, "Coke", "lanchester").errors([0.03, 0.03])[0]
    by_hand = lab("advertising").run("imports", "lanchester", "by-hand")
    assert float(by_hand.removeprefix("error = ")) == pytest.approx(first, abs=2e-4)


def test_what_is_said_of_the_bands_is_what_the_paper_draws(default_run):
    curves = ig.read_table(bundled("data/published/figure3.csv")).query("year > 1968")
    for firm, how in (("Coke", "always by being too low"), ("Pepsi", "mostly by being too high")):
        drawn = curves[curves["firm"] == firm].pivot(index="year", columns="series", values="value")
        gaps = drawn.filter(like="vertex").sub(drawn["observed"], axis=0)
        low, high = (gaps < 0).all(axis=1).sum(), (gaps > 0).all(axis=1).sum()
        assert high == 0 if firm == "Coke" else high > low > 0
        sentence = f"{firm}'s band misses that curve in {low + high} of the 18 years, {how}."
        assert sentence in default_run("advertising").said


def test_other_data_get_no_commentary_that_is_about_the_papers(lab, tmp_path, annual):
    annual[3:].to_csv(tmp_path / "later.csv", index=False)
    said = lab("advertising", data_path="later.csv").run()
    assert "This is your table, from 1971 to 1986" in said
    assert not re.search("jumps|as published|fell sharply|steady state|three binding years", said)


def test_the_report_ignores_and_keeps_what_the_studies_left(lab, leftovers, tmp_path, monkeypatch):
    pristine = {path.name: path.read_bytes() for path in leftovers.iterdir()}

    def run_with_defaults(study, out_dir, executed_dir):
        for name, content in pristine.items():
            (out_dir / name).write_bytes(content)

    monkeypatch.setattr("invgame.runner.run_notebook", run_with_defaults)
    lab("advertising", slack=0.2).run()
    left = (leftovers / "fig3_beliefs.csv").read_bytes()
    assert "This run uses the paper's data and settings" in lab("replication").run()
    assert (leftovers / "fig3_beliefs.csv").read_bytes() == left != pristine["fig3_beliefs.csv"]
    assert "It changes `slack` = 0.2" in lab("replication", rerun=False).run()


def test_counts_that_are_not_quite_independent_turn_the_line_into_a_wedge_or_a_point(lab):
    opened = lab("other_games")
    opened.run(until="correlated")
    crossing, counts, moves = (opened.names[name] for name in ("crossing", "counts", "moves"))

    def solution_set(meetings):
        play = ig.Play(counts.assign(n=meetings), {"north": "north", "east": "east"})
        rows = ig.correlated_rows(crossing, play, "north", moves, count="n")
        space = ig.Polyhedron.named({"crash": (0, 8), "courtesy": (-1, 1)})
        return ig.estimate(rows, space).solution_set()

    assert solution_set([4, 16, 16, 64]).dim == 1
    assert solution_set([3, 17, 16, 64]).dim == 2
    point = solution_set([5, 15, 16, 64])
    assert point.dim == 0
    assert not point.contains([2, 0.5])


def test_other_games_pass_their_checks(default_run):
    assert "All 12 checks hold" in default_run("other_games").said


def test_how_far_to_trust_it(default_run):
    said = default_run("how_far_to_trust_it").said
    assert (
        "It fails for Coke if we leave out 1969, and for Pepsi if we leave out 1980 or 1984" in said
    )
    assert "$k_1$ = 0.018 and $k_2$ = 0.070. **That reverses the paper's claim" in said
    exceeded = re.search(
        r"in ([\d.]+)% of 500 samples. "
        r"At this confidence, the theory allows that to happen in up to 10%",
        said,
    )
    assert float(exceeded[1]) <= 10


def test_what_is_said_of_leaving_out_a_year_is_what_is_drawn(lab):
    opened = lab("how_far_to_trust_it")
    said = opened.run(until="draw-years")
    for firm, ax in zip(("Coke", "Pepsi"), opened.names["axes"], strict=True):
        bars = np.array(ax.collections[0].get_segments()).round(9)
        differs = (bars[:, :, 1] != np.median(bars[:, :, 1], axis=0)).any(axis=1)
        first, second, third = bars[differs, 0, 0].astype(int)
        years = f"only if we leave out {first}, {second} or {third}"
        binding = f"These are {firm}'s binding years"
        assert f"For {firm}, the range of the lead changes {years}. {binding}" in said
    survives = opened.names["variants"]["survives"] == "yes"
    assert survives.tolist() == [1, 0, 1, 1, 0, 0, 0, 0, 0, 0, 1, 1]  # as the text reads it
