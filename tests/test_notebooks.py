"""Every notebook but the benchmark runs, and gives the values that it should."""

import re

import nbformat
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from invgame.bundle import bundled
from invgame.runner import NotebookError, run_notebook

NOTEBOOKS = sorted(bundled("notebooks").glob("[0-9][0-9]_*.ipynb"))


@pytest.fixture
def run(tmp_path):
    def run(name, **parameters):
        """Run a notebook into tmp_path, and return all that it said in Markdown."""
        copy = run_notebook(name, parameters, tmp_path, tmp_path / "executed")
        outputs = [o for cell in nbformat.read(copy, 4).cells for o in cell.get("outputs", ())]
        assert [o.text for o in outputs if o.get("name") == "stderr"] == []
        run.outputs = [output.get("data", {}) for output in outputs]
        return " ".join(" ".join(o.get("text/markdown", "") for o in run.outputs).split())

    return run


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_committed_without_outputs_and_opening_with_a_question(path):
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert re.match(r"# .+\n\n\*\*.+\?\*\*", cells[0].source)
    assert [i for i, cell in enumerate(cells) if "parameters" in cell.metadata.get("tags", ())] in (
        [],
        [1],
    )


def test_the_start_page_links_every_notebook_and_page(run):
    run("00")
    start = NOTEBOOKS[0].read_text("utf-8")
    pages = [*NOTEBOOKS[1:], *bundled("docs").glob("*.md")]
    assert [page.name for page in pages if f"{page.name})" not in start] == []


def test_the_data_notebook_writes_the_shipped_table(run, tmp_path):
    run("data")
    assert (tmp_path / "cola_annual.csv").read_bytes() == bundled(
        "data/cola_annual.csv"
    ).read_bytes()


def test_the_method_notebook_confirms_proposition_1(run):
    claims = re.findall(r"ε̄ = ([\d.]+), and [a-z ]+ ([\d.]+)\.", run("method"))
    assert len(claims) == 2
    assert all(float(epsilon) == float(direct) > 0 for epsilon, direct in claims)


def test_the_report_runs_the_studies_itself_when_opened_alone(run, tmp_path):
    run("replication")
    assert "uses the paper's data and settings" in (tmp_path / "replication.md").read_text("utf-8")


def test_the_simulated_panel_is_an_equilibrium_at_the_stated_costs():
    panel, truth = (
        pd.read_csv(bundled(f"data/simulated_cournot{end}.csv")) for end in ("", "_truth")
    )
    total = panel[truth["player"]].sum(axis=1)
    for firm, cost, wage in truth.to_numpy():
        assert_allclose(
            panel["demand"] - total - panel[firm], cost + wage * panel["wage"], atol=1e-9
        )


def test_the_template_recovers_the_true_costs(run, tmp_path):
    assert "**simulated**" in run("your_own_data")
    found = pd.read_csv(tmp_path / "estimates.csv")
    truth = [2, 1, 3, 0.6, 4.5, 0.2]
    assert ((found["lower"] <= truth) & (truth <= found["upper"])).all()
    assert (found["upper"] - found["lower"]).max() < 0.1


def test_the_template_on_real_prices(run, tmp_path, quarterly_path):
    run(
        "your_own_data",
        data_path=str(quarterly_path),
        model="bertrand",
        action_columns=["coke_price", "pepsi_price"],
        context_columns=["real_income"],
        action_range=[0, 20],
        grid_points=129,
        box=100,
    )
    epsilon = pd.read_csv(tmp_path / "estimates.csv").groupby("player")["epsilon"].first()
    assert_allclose(epsilon[["coke_price", "pepsi_price"]], [1.5557, 1.5545], rtol=0, atol=5e-5)


def test_the_template_on_a_messy_file_with_awkward_names(run, tmp_path):
    names = {"firm_a": "R&D_1", "firm_b": "<b>", "firm_c": "=A1", "wage": "$ cost $"}
    panel = pd.read_csv(bundled("data/simulated_cournot.csv")).rename(columns=names)
    panel["market"] = panel["market"].replace("East", r"Zürich $\x$")
    text = panel.sample(frac=1, random_state=0).to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "mine.csv").write_text("Quantities\n\n" + text, encoding="utf-16")
    run(
        "your_own_data",
        data_path=str(tmp_path / "mine.csv"),
        action_columns=["R&D_1", "<b>", "=A1"],
        context_columns=["Demand ", "$ cost $"],
        evidence="both",
    )
    found = pd.read_csv(tmp_path / "estimates.csv")
    assert found["player"].unique().tolist() == ["R&D_1", "<b>", "'=A1"]
    assert found["parameter"].unique().tolist() == ["cost", "$ cost $"]
    assert not any("<th><b>" in output.get("text/html", "") for output in run.outputs)


def test_the_template_with_one_parameter(run, tmp_path):
    run("your_own_data", context_columns=["demand"], evidence="steps", bounds={"cost": [0, None]})
    assert pd.read_csv(tmp_path / "estimates.csv")["parameter"].tolist() == ["cost"] * 3


@pytest.mark.parametrize(
    ("notebook", "name", "value"),
    [
        ("bertrand", "n_contexts", 0),
        ("bertrand", "theta_2", [1, 0.3, 1, 1]),
        ("advertising", "slack", -0.1),
        ("advertising", "pepsi_model", "logit"),
        ("advertising", "read_options", {"sep": ";"}),
        ("your_own_data", "bounds", {"price": [0, 1]}),
    ],
)
def test_an_impossible_value_is_named(run, notebook, name, value):
    with pytest.raises(NotebookError, match=f"InputError: {name}"):
        run(notebook, **{name: value})


def test_other_games_pass_their_checks(run):
    assert "All 12 checks hold" in run("other_games")


def test_how_far_to_trust_it(run):
    said = run("how_far_to_trust_it")
    assert "It fails for Coke without 1969, and for Pepsi without 1980 or 1984" in said
    exceeded = re.search(r"exceeded in ([\d.]+)% of 500 data sets. Its confidence allows 10%", said)
    assert float(exceeded[1]) <= 10


@pytest.mark.parametrize("number", ["09", "10", "11"])
def test_a_demo_shows_its_default_picture_under_papermill(run, number):
    run(number)
    (output,) = run.outputs
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} <= set(output)


EXERCISES = nbformat.read(bundled("notebooks/12_exercises.ipynb"), 4).cells
SOLUTIONS = [c.source for c in EXERCISES if c.cell_type == "markdown" and "<details>" in c.source]


def test_the_exercises_run_and_each_has_a_solution(run):
    run("exercises")
    assert 6 <= len(SOLUTIONS) == sum(c.source == "# Your answer" for c in EXERCISES) <= 8


@pytest.mark.parametrize("solution", SOLUTIONS, ids=lambda text: text.split("\n")[0][3:])
def test_a_folded_solution_holds(solution):
    (code,) = re.findall(r"```python\n(.*?)```", solution, re.DOTALL)
    assert "assert " in code
    exec(EXERCISES[1].source + "\n" + code, {})
