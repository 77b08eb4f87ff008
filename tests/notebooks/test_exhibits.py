"""What `make figures` writes: the paper's values, the same on every run, and as committed."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

from invgame.bundle import bundled
from invgame.runner import EXHIBITS, make_figures, run_notebook

COMMITTED = Path(__file__).resolve().parents[2] / "figures"
FIRMS = ["Coke", "Pepsi"]


def make(folder, **parameters):
    sources = {path: path.read_bytes() for path in bundled("notebooks").glob("*.ipynb")}
    make_figures(folder / "out", parameters, folder / "executed")
    assert all(path.read_bytes() == content for path, content in sources.items())
    return folder / "out"


@pytest.fixture(scope="module")
def made(filled_once):
    """The exhibits at their defaults. Read only."""
    return filled_once("figures", make) / "out"


def curves(path, kind):
    return pd.read_csv(path).pivot(index="year", columns=["firm", kind], values="value")


def test_table_1(made):
    table = pd.read_csv(made / "table1.csv", index_col=["firm", "method"])
    expected = {
        ("Coke", "Linf"): [0.017818, 0.065994, 0.056937],
        ("Coke", "OLS"): [0.058619, 0.010649, 0.007219],
        ("Coke", "L2"): [0.022935, 0.088073, 0.047968],
        ("Coke", "L2_published"): [0.020640, 0.0782, 0.0519],
        ("Pepsi", "Linf"): [0.010975, 0.035698, 0.022135],
        ("Pepsi", "OLS"): [0.014950, 0.012345, 0.010502],
        ("Pepsi", "L2"): [0.012513, 0.024672, 0.022515],
        ("Pepsi", "L2_published"): [0.013267, 0.0208, 0.0158],
    }
    assert (set(table.index), list(table)) == (set(expected), ["epsilon", "k1", "k2"])
    assert_allclose(table.loc[list(expected)], list(expected.values()), rtol=0, atol=5e-7)


@pytest.mark.parametrize("firm", FIRMS)
def test_figure_2(made, firm):
    ours = curves(made / "fig2_irrationality.csv", "method")[firm]
    theirs = curves(bundled("data/published/figure2.csv"), "method")[firm]
    assert ours.index.tolist() == list(range(1969, 1986))
    assert_allclose(ours[["Linf", "OLS"]], theirs[["Linf", "OLS"]], rtol=0, atol=5e-5)
    assert_allclose(ours["L2_published"], theirs["L2"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("firm", FIRMS)
def test_figure_3(made, firm):
    ours = curves(made / "fig3_beliefs.csv", "series")[firm]
    theirs = curves(bundled("data/published/figure3.csv"), "series")[firm]
    assert_allclose(ours["OLS"], theirs["OLS"], rtol=0, atol=2e-3)
    assert_allclose(
        ours[["observed", "L2_published"]], theirs[["observed", "L2"]], rtol=0, atol=1e-9
    )
    mine, published = (
        x.filter(like="vertex").T.sort_values(1986).to_numpy() for x in (ours, theirs)
    )
    assert_allclose(mine, published, rtol=0, atol=1e-9)
    assert_allclose(
        ours[["lower", "upper"]].T, [published.min(0), published.max(0)], rtol=0, atol=1e-9
    )


def test_figure_1(made):
    table = pd.read_csv(made / "fig1_marginal_revenue.csv")
    assert list(table) == ["firm", "series", "price", "value"]
    for firm, slope in {1: -4.8, 2: -20 / 3}.items():
        lines = table[table["firm"] == firm].pivot(index="price", columns="series", values="value")
        assert np.polyfit(lines.index, lines["true"], 1)[0] == pytest.approx(slope)
        for name in ("true", "inverse_vi"):
            assert lines[name].between(lines["lower"], lines["upper"]).all()


def test_the_report_explains_every_difference(made):
    report = (made / "replication.md").read_text("utf-8")
    assert "not a replication" not in report
    assert "not explained" not in report
    assert re.search(r"\| Coke \| L2 \| k1 \|.*\| differs: .*3.0% above the minimum", report)
    assert re.search(r"\| Pepsi \| L2 \| epsilon \|.*\| reproduced", report)
    assert re.search(r"\| Coke \| OLS \| published parameters \|.*\| used as input", report)


def test_the_report_leads_with_its_picture_and_prints_no_codes(made):
    report = (made / "replication.md").read_text("utf-8")
    assert re.match(r"# Replication report\n\n!\[.+\]\(replication.png\)", report)
    assert re.findall(r"\w+\\?_\w+|Linf|unidentified", report) == []
    assert re.search(r"highest price.* bounds .*\| the authors' scripts", report)
    assert re.search(r"random seed.*\| ours", report)


def test_each_notebook_alone_gives_the_same_bytes(made, default_run):
    alone = {
        path.name: path.read_bytes()
        for notebook in ("bertrand", "advertising", "replication")
        for path in default_run(notebook).out.iterdir()
    }
    assert [name for name in EXHIBITS if (made / name).read_bytes() != alone[name]] == []


@pytest.mark.parametrize("name", [name for name in EXHIBITS if not name.endswith(".pdf")])
def test_the_committed_exhibits_are_current(made, name):
    """Another processor may change a last digit or a pixel's shade, and nothing more."""
    if name.endswith(".csv"):
        tables = pd.read_csv(made / name), pd.read_csv(COMMITTED / name)
        pd.testing.assert_frame_equal(*tables, rtol=0, atol=1e-7)
    elif name.endswith(".png"):
        assert_allclose(imread(made / name), imread(COMMITTED / name), atol=0.05)
    else:
        assert (made / name).read_bytes() == (COMMITTED / name).read_bytes()


@pytest.mark.slow
def test_other_parameters_are_not_a_replication(tmp_path):
    out = make(tmp_path, slack=0.1, pepsi_model="lanchester", noise=0.1)
    table = pd.read_csv(out / "table1.csv")
    assert table.query("method == 'L2_published'")["firm"].tolist() == ["Coke"]
    report = (out / "replication.md").read_text("utf-8")
    assert "not a replication" in report
    assert "`slack` = 0.1" in report
    assert "vertex" not in report
    assert "| Pepsi |" not in report


@pytest.mark.slow
def test_other_data_and_a_set_with_no_end_still_give_every_exhibit(tmp_path, annual):
    annual[3:].to_excel(tmp_path / "later.xlsx", index=False)
    out = make(tmp_path, data_path=str(tmp_path / "later.xlsx"), rule="as_worded", n_contexts=1)
    assert {path.name for path in out.iterdir()} == set(EXHIBITS)
    assert not any(
        "published" in (out / n).read_text("utf-8") for n in EXHIBITS if n.endswith("csv")
    )
    assert pd.read_csv(out / "fig3_beliefs.csv")["value"].between(0, 1).all()
    assert "not a replication" in (out / "replication.md").read_text("utf-8")


@pytest.mark.slow
def test_the_quarterly_data_give_the_same_exhibits(made, tmp_path, quarterly_path):
    run_notebook("advertising", {"data_path": str(quarterly_path)}, tmp_path, tmp_path)
    assert json.loads((tmp_path / "advertising.json").read_text())["papers_data"]
    for name in ("table1.csv", "fig2_irrationality.csv", "fig3_beliefs.csv"):
        tables = pd.read_csv(tmp_path / name), pd.read_csv(made / name)
        pd.testing.assert_frame_equal(*tables, rtol=0, atol=1e-9)
