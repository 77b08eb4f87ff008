"""The template notebook, on the shipped tables and on tables as users bring them."""

import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import papermill
import pytest
from numpy.testing import assert_allclose

import invgame as ig
from invgame import text
from invgame.bundle import bundled
from invgame.errors import InputError

TEMPLATE = bundled("notebooks/06_your_own_data.ipynb")
CELLS = [cell for cell in nbformat.read(TEMPLATE, 4).cells if cell.cell_type == "code"]
PANEL = pd.read_csv(bundled("data/simulated_cournot.csv"))
TRUTH = pd.read_csv(bundled("data/simulated_cournot_truth.csv"))
LAB = {
    "data_path": str(bundled("data/simulated_lab.csv")),
    "player_column": "participant.code",
    "action_columns": ["player.units"],
    "market_column": ["session.code", "group.id_in_subsession"],
    "period_column": "subsession.round_number",
    "context_columns": ["group.demand", "player.wage"],
    "action_range": [0, 30],
    "grid_points": 31,
}
LAB_TRUTH = [4, 1.5]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def run(tmp_path):
    """Run the cells in this process, which saves a kernel's start, and give estimates.csv.

    The picture is built, but it is rendered only if `render` is true, as that is slow.
    With `draw=False` it is not even built.
    """

    def run(cells=CELLS, render=False, draw=True, **parameters):
        names = {}
        for cell in cells:
            source = cell.source.replace("plt.show()", "")
            exec(source if draw else source.replace("= draw_fits()", "= None"), names)
            if "parameters" in cell.metadata.get("tags", ()):
                names |= {"out_dir": tmp_path, **parameters}
            if not render:
                names["save_figure"] = lambda figure, stem: None
        return pd.read_csv(Path(names["out_dir"], "estimates.csv"))

    yield run
    plt.close("all")


def holds(found, truth):
    return ((found["lower"] <= truth) & (truth <= found["upper"])).all()


def test_the_simulated_panel_is_an_equilibrium_at_the_stated_costs():
    total = PANEL[TRUTH["player"]].sum(axis=1)
    for firm, cost, wage in TRUTH.to_numpy():
        margin = PANEL["demand"] - total - PANEL[firm]
        assert_allclose(margin, cost + wage * PANEL["wage"], atol=1e-9)


def test_the_simulated_laboratory_is_an_equilibrium_with_the_stated_noise():
    table = pd.read_csv(LAB["data_path"])
    table["cost"] = LAB_TRUTH[0] + LAB_TRUTH[1] * table["player.wage"]
    costs = table.groupby([*LAB["market_column"], LAB["period_column"]])["cost"]
    price = (table["group.demand"] + costs.transform("sum")) / (costs.transform("size") + 1)
    errors = table["player.units"] - (price - table["cost"])
    assert_allclose([errors.mean(), errors.std()], [0, (0.7**2 + 1 / 12) ** 0.5], atol=0.1)


def test_it_recovers_the_true_costs_and_finds_the_slip(default_run):
    result = default_run("06")
    found = pd.read_csv(result.out / "estimates.csv")
    assert list(found) == ["player", "epsilon", "parameter", "estimate", "lower", "upper"]
    assert holds(found, TRUTH[["cost", "wage"]].to_numpy().ravel())
    assert (found["upper"] - found["lower"]).max() < 0.1
    assert "**simulated**" in result.said and "Check the columns" not in result.said
    saved = sorted(path.name for path in result.out.iterdir())
    assert saved == ["estimates.csv", "sets.pdf", "sets.png", "summary.csv"]
    assert (
        "We put the slip in the observation South 2002, and `set_aside` left out South 2002."
        in result.said
    )


def test_real_prices(run, quarterly_path):
    found = run(
        data_path=str(quarterly_path),
        model="bertrand",
        action_columns=["coke_price", "pepsi_price"],
        context_columns=["real_income"],
    )
    epsilon = found.groupby("player")["epsilon"].first()
    assert_allclose(epsilon[["coke_price", "pepsi_price"]], [1.5557, 1.5545], rtol=0, atol=5e-5)


def test_a_messy_file_with_awkward_names(run, tmp_path, monkeypatch):
    names = {"firm_a": "R&D_1", "firm_b": "<b>", "firm_c": "=A1", "wage": "$ cost $"}
    panel = PANEL.rename(columns=names).replace("East", r"Zürich $\x$")
    panel.loc[3, "<b>"] += 1  # so that the markets' names are drawn
    lines = panel.sample(frac=1, random_state=0).to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "mine.csv").write_text("Quantities\n\n" + lines, encoding="utf-16")
    shown = []
    monkeypatch.setattr("invgame.notebook.display", lambda output: shown.append(output.data))
    found = run(
        data_path=str(tmp_path / "mine.csv"),
        action_columns=["R&D_1", "<b>", "=A1"],
        context_columns=["Demand ", "$ cost $"],
        evidence="both",
        render=True,
    )
    assert found["player"].unique().tolist() == ["R&D_1", "<b>", "'=A1"]
    assert found["parameter"].unique().tolist() == ["cost", "$ cost $"]
    assert "<th>&lt;b&gt;" in shown[0]
    assert not any("<b>" in output for output in shown)


def test_one_parameter(run):
    found = run(context_columns=["demand"], evidence="steps", bounds={"cost": [0, None]})
    assert found["parameter"].tolist() == ["cost"] * 3


def test_a_long_table_gives_the_estimates_of_its_wide_form(run, tmp_path, default_run):
    long = PANEL.melt(["market", "year", "demand", "wage"], var_name="firm", value_name="q")
    long.to_csv(tmp_path / "long.csv", index=False)
    found = run(
        data_path=tmp_path / "long.csv", player_column="firm", action_columns="q", fit_by="firm"
    )
    pd.testing.assert_frame_equal(found, pd.read_csv(default_run("06").out / "estimates.csv"))


@pytest.mark.parametrize(
    "settings",
    [
        {"estimator": "moments", "grid_points": 129, "instruments": "group.demand,player.wage"},
        {"estimator": "logit", "cluster": "participant.code"},
    ],
)
def test_the_estimators_for_noisy_play_on_a_laboratory_export(run, said, tmp_path, settings):
    found = run(**LAB | settings, render=True)
    assert "Check the columns" not in " ".join(said)
    if settings["estimator"] == "moments":
        saved = pd.read_csv(tmp_path / "summary.csv").set_index("name")["value"]
        p_value = float(saved["p_value"])
        assert p_value > 0.05
        assert re.search(f"(?s)p-value of the model.*<td>{p_value:.2g}</td>", " ".join(said))
    assert found["player"].tolist() == ["all", "all"]
    assert found["epsilon"].isna().all()
    assert holds(found, LAB_TRUTH)
    assert (found["upper"] - found["lower"]).max() < 4


def test_a_rejected_model_is_reported_and_leaves_blanks(run, tmp_path, said):
    found = run(**LAB, estimator="moments", bounds={"cost": [20, 30]})
    assert found[["estimate", "lower", "upper"]].isna().all(axis=None)
    assert "rejected" in pd.read_csv(tmp_path / "summary.csv")["name"].tolist()
    assert "<td>below 0.0001</td><td>rejected" in " ".join(said)
    assert "**Check the columns.** The data reject the model." in said[-1]


def test_plain_papermill_passes_lists_and_dicts_as_text(run, tmp_path):
    parameters = LAB | {
        "read_options": '{"decimal": "."}',
        "action_columns": "player.units",
        "context_columns": "group.demand",
        "player_column": "session.code,participant.id_in_session",
        "market_column": "session.code,group.id_in_subsession",
        "action_range": "0,30",
        "bounds": '{"cost": 7}',
        "out_dir": str(tmp_path),
    }
    copy = papermill.execute_notebook(TEMPLATE, None, parameters, prepare_only=True)
    found = run([cell for cell in copy.cells if cell.cell_type == "code"])
    assert found[["player", "parameter", "estimate"]].to_numpy().tolist() == [["all", "cost", 7]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": {"price": [0, 1]}}, "bounds must be a dict with keys among"),
        ({"action_range": "5"}, "action_range must be"),
        ({"action_columns": "firm_a,firm_a"}, "names a column twice"),
        ({"player_column": "market"}, "action_columns must be one column"),
        ({"cluster": "market"}, "cluster has no effect on the minimax estimator"),
        ({"estimator": "logit", "instruments": "wage"}, "instruments has no effect"),
        ({"estimator": "moments", "evidence": "steps"}, "evidence has no effect"),
        ({"estimator": "ols"}, "estimator must be one of"),
        ({"data_path": "mine.csv"}, "A relative path starts in"),
        ({**LAB, "player_column": None}, "repeated.*set `player_column`.*`market_column`"),
        ({**LAB, "player_column": "player.id_in_group", "market_column": ""}, "market_column=\\["),
        ({"action_range": [0, 5]}, "outside its feasible set.*widen `action_range`"),
        ({"period_column": "", "evidence": "steps"}, "Set `period_column`"),
        ({"period_column": "week"}, "^period_column: .*no column 'week'"),
        ({"context_columns": "demand,tax"}, "^context_columns: .*no column 'tax'"),
        ({"grid_points": 10**8}, r"GB\. Lower `grid_points`\.$"),
        ({"public": []}, "public has no effect on the minimax"),
        ({"action_columns": "firm_a,FIRM_A"}, "action_columns names a column twice"),
        ({"action_columns": []}, "^action_columns is empty"),
        ({"bounds": {"cost": "low"}}, "^bounds: 'cost' cannot have"),
        ({"bounds": {"cost": [1, 2, 3]}}, "^bounds: 'cost' cannot have"),
        ({"action_range": [5, 5]}, "^action_range must be"),
        ({"period_column": "year,market,wage"}, "^period_column must be one column"),
        ({"data_path": bundled("data")}, "^data_path: Cannot read"),
        ({"out_dir": None}, "^out_dir must be the name of a folder"),
        ({"out_dir": "a\0b"}, "^out_dir: the folder .* cannot be created"),
        ({"estimator": "moments", "cluster": "market"}, "too few.*Check `instruments`, `cluster`"),
        ({"estimator": "logit"}, 'perfectly rational.*set `estimator = "minimax"`'),
    ],
)
def test_an_impossible_setting_is_named(run, settings, message):
    with pytest.raises(InputError, match=message) as refusal:
        run(**settings)
    assert not re.search(r"\bPlay\b|Interval|`(period|market|points|step)`", str(refusal.value))


@pytest.mark.parametrize(
    ("wrong", "message", "corrected"),
    [
        (
            {"context_columns": "demand,wage,day"},
            "^context_columns: the column 'day' contains text or dates, such as '2020-01.*Remove",
            {"context_columns": "demand,wage"},
        ),
        (
            {"context_columns": "market,wage"},
            "^context_columns: the column 'market' .* 'North'.* a column of numbers in its place",
            {"context_columns": "demand,wage"},
        ),
        (
            {"context_columns": "demand,wage,firm_b"},
            "^context_columns: 'firm_b' is also in action_columns.*Remove it",
            {"context_columns": "demand,wage"},
        ),
        (
            {"action_columns": "market,firm_a,firm_b,firm_c"},
            "^action_columns: the column 'market' contains text.*Remove it",
            {"action_columns": "firm_a,firm_b,firm_c"},
        ),
        (
            {"bounds": {"cost": [50, 0]}},
            "^bounds: 'cost' cannot have the bounds .50, 0.* the lower number first",
            {"bounds": {"cost": [0, 50]}},
        ),
        (
            {"action_range": [20, 0]},
            "^action_range must be .* the lower number first",
            {"action_range": [0, 20]},
        ),
        (
            {"period_column": "wage"},
            "is not a period.*set `period_column` to another column",
            {"period_column": "year"},
        ),
        ({"out_dir": "dated.csv"}, "^out_dir: .*a file is in the way", {"out_dir": "new/folder"}),
        ({"out_dir": "dated.csv/a"}, "^out_dir: .*another folder", {"out_dir": "a"}),
    ],
)
def test_following_an_errors_advice_gives_the_true_costs(
    run, tmp_path, monkeypatch, wrong, message, corrected
):
    monkeypatch.chdir(tmp_path)
    PANEL.assign(day=pd.date_range("2020", periods=len(PANEL))).to_csv("dated.csv", index=False)
    settings = {"data_path": "dated.csv", "grid_points": 21, "draw": False}
    with pytest.raises(InputError, match=message):
        run(**settings, **wrong)
    assert holds(run(**settings, **corrected), TRUTH[["cost", "wage"]].to_numpy().ravel())


@pytest.fixture
def said(monkeypatch):
    shown = []
    monkeypatch.setattr("invgame.notebook.display", lambda output: shown.append(output.data))
    return shown


WEEKS = """Our sales

week,q,demand,wage
1,5,20,1
2,8,24,2
3,8,26,1
4,9,28,3
5,8,30,2
"""


def weeks(tmp_path):
    (tmp_path / "weeks.csv").write_text(WEEKS)
    columns = {"action_columns": "q", "context_columns": "demand", "model": "cournot"}
    return {"data_path": tmp_path / "weeks.csv", **columns}


def test_results_and_errors_give_an_observation_its_row_in_the_file(run, tmp_path, said):
    def binding():
        return pd.read_csv(tmp_path / "summary.csv").query("section == 'binding'")["name"].tolist()

    # The best quantity at a cost of 10 is (demand - 10) / 2. Weeks 2 and 5 are off either way.
    with pytest.warns(UserWarning, match=r"about rivals.*set `player_column`\.$"):
        run(**weeks(tmp_path))
    assert binding() == ["row 5", "row 8"]
    assert [WEEKS.splitlines()[row - 1][0] for row in (5, 8)] == ["2", "5"]
    assert "slip" not in " ".join(said)
    with pytest.raises(InputError, match="row 7, column 'q': the action 9"):
        run(**weeks(tmp_path), action_range=[0, 8.5])
    with pytest.warns(UserWarning, match="about rivals"):
        run(**weeks(tmp_path), period_column="week")
    assert binding() == ["2", "5"]


def test_advice_on_reading_the_file_names_read_options(run, tmp_path):
    gaps = PANEL.astype({"wage": object})
    gaps.loc[3, "wage"] = "?"
    gaps.to_csv(tmp_path / "gaps.csv", index=False)
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError) as refusal:
        run(data_path=tmp_path / "gaps.csv")
    refusal.match("row 5, column 'wage'.*missing=.*`read_options`")


def test_the_utility_is_shown_with_the_users_column_names(run, said):
    panel = bundled("data/simulated_cournot.csv")
    run(data_path=panel, context_columns=["wage", "demand"], grid_points=5, draw=False)
    formula = (
        "firm_a × (wage − (firm_a + firm_b + firm_c)) − firm_a × (θ[cost] + θ[demand] × demand)"
    )
    assert text.markdown(formula) in " ".join(said)
    assert "uses the column *wage* as the demand intercept" in " ".join(said)


@pytest.mark.parametrize(
    ("estimator", "symptom"),
    [
        ("minimax", "The model explains fewer than one choice in five for firm"),
        ("moments", "The data reject the model for firm"),
        ("logit", "By this formula, the price is negative in most observations"),
    ],
)
def test_swapped_contexts_lead_to_advice_to_check_the_columns(run, said, estimator, symptom):
    panel = bundled("data/simulated_cournot.csv")
    run(data_path=panel, context_columns=["wage", "demand"], estimator=estimator, draw=False)
    assert f"**Check the columns.** {symptom}" in " ".join(said)


@pytest.mark.parametrize(("setting", "public"), [("", []), ("group.demand", ["group.demand"])])
def test_the_logit_is_told_what_is_public(run, setting, public):
    found = run(**LAB, estimator="logit", against="frequencies", public=setting, draw=False)
    play = ig.Play.long(
        ig.read_table(LAB["data_path"]),
        LAB["player_column"],
        "player.units",
        **{role: LAB[f"{role}_column"] for role in ("market", "period")},
        context=LAB["context_columns"],
    )
    profit = ig.Utility(
        {"cost": lambda s: -s.own, "wage": lambda s: -s.own * s.context["player.wage"]},
        lambda s: s.own * (s.context["group.demand"] - s.own - s.rival_total),
    )
    units = ig.Interval(0, 30, 31)
    fit = ig.estimate_logit(profit, play, None, units, against="frequencies", public=public)
    assert_allclose(found["estimate"], fit.theta, rtol=1e-6)


@pytest.mark.parametrize("swapped", [False, True])
def test_noisy_play_gets_the_advice_only_if_its_contexts_are_swapped(run, said, swapped):
    contexts = LAB["context_columns"][::-1] if swapped else LAB["context_columns"]
    run(**LAB | {"context_columns": contexts}, draw=False)
    assert said[-1].startswith("**Check the columns.** The model explains fewer") == swapped
