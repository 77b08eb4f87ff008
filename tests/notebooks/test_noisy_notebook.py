"""What "Noisy play" says is true by independent calculations, and a confidence set can be drawn."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from matplotlib.path import Path
from scipy import stats
from support.noisy import PENNIES, ROWS, cournot_moments, pennies
from support.prose import numbers_in, shown_by

import invgame as ig
from invgame import plots


@pytest.fixture
def names(lab):
    """The notebook's variables for its first 500 markets."""
    opened = lab("noisy_play")
    opened.run("parameters", "imports", "market", "minimax", "moments", "confidence-set")
    return opened.names


def test_the_estimators_work_and_fail_as_told(default_run):
    run = default_run("noisy_play")
    minimax = numbers_in(run.said, "The typical error is # with 100 markets, and # with")
    assert min(minimax) > 5 * numbers_in(run.said, "from moments is only #")[0]
    assert "The error of the minimax fit falls by a smaller factor" in run.said
    assert numbers_in(run.said, "contained the true parameters in # of them")[0] >= 90

    assert "The confidence set misses the true parameters. The estimated rivalry" in run.said
    assert "Findings: none" in shown_by(run, "bad-instrument")
    for cell in ("rejected", "column"):
        assert "confidence set: empty" in shown_by(run, cell)


def test_the_nearly_rejected_set_is_narrow_and_wrong(default_run):
    run = default_run("noisy_play")
    lower, upper = numbers_in(run.said, "the rivalry ranges from # to #, and the set misses")
    sound_lower, sound_upper = numbers_in(run.said, "give a range from # to #")
    assert sound_lower < 0.6 < sound_upper
    assert upper < 0.6 and upper - lower < (sound_upper - sound_lower) / 2
    assert "nearly_rejected: " in shown_by(run, "sliver")
    assert 0.05 <= numbers_in(run.said, "p-value, which is # in the result above")[0] < 0.1


def test_the_binding_markets_alone_give_the_minimax_estimate(names):
    table, fit = names["play"].table, names["minimax"]
    assert 7 < table["r"].mean() < table["q"].mean() < 8
    few = names["as_play"](table.loc[list(fit.binding)])
    refit = ig.estimate(ig.equilibrium_rows(names["profit"], few, "A", names["quantities"]))
    assert len(few) == 4
    assert refit.parameters.to_numpy() == pytest.approx(fit.parameters.to_numpy(), abs=1e-6)


def test_the_statistic_that_is_written_out_decides_what_the_set_contains(names):
    table, sure = names["play"].table, names["sure"]
    ones = np.ones(len(table))
    weights = np.linalg.qr(np.column_stack([ones, table[names["instruments"]]])).Q
    shifters = np.column_stack([ones, table["r"], table["wage_a"]])

    def statistic(theta):
        marginal_profit = (table["demand"] - 2 * table["q"]).to_numpy() - shifters @ theta
        gains = np.hstack([weights, -weights]) * marginal_profit[:, None]
        return (gains.mean(axis=0) / (gains.std(axis=0) / np.sqrt(len(table)))).max()

    # These points lie along the set, and up to a little beyond it on every side.
    covariance = 8 * np.linalg.inv(shifters.T @ shifters)
    points = np.random.default_rng(0).multivariate_normal(sure.theta, covariance, 400)
    values = np.array([statistic(theta) for theta in points])
    is_member = np.array([sure.contains(theta) for theta in points])
    z = stats.norm.isf(0.048 / 8)  # The test's first step spends 0.002 of the error rate.
    critical = z / np.sqrt(1 - z**2 / len(table))
    assert (is_member == (values <= critical)).all()
    assert 0.2 < is_member.mean() < 0.8
    assert round(critical, 1) == round(stats.norm.isf(0.05 / 8), 1) == 2.5


def test_two_stage_least_squares_gives_half_the_width(default_run, names):
    table = names["play"].table.assign(one=1.0)
    outcome, excluded = table["demand"] - 2 * table["q"], table[["demand", "wage_b"]]
    fit = IV2SLS(outcome, table[["one", "wage_a"]], table["r"], excluded).fit(cov_type="unadjusted")
    said = default_run("noisy_play").said
    theirs, ours = numbers_in(said, "interval for the cost is # wide, whereas our range is # wide")
    assert theirs == pytest.approx(np.ptp(fit.conf_int().loc["one"]), abs=0.05)
    assert ours == pytest.approx(2 * theirs, rel=0.1)


def test_the_huge_prize_comes_from_the_normal_approximation(lab):
    opened = lab("noisy_play")
    said = opened.run("imports", "counts", "prizes", "prizes-read")
    assert "prize in 3 of the 3 games" in said
    for result in opened.names["prizes"].values():
        assert "few_units" in [finding.code for finding in result.diagnostics]

    # The exact interval ends where 4 of 25 is in a tail of 2.5%.
    lower, upper = numbers_in(said, "the exact interval runs from # to #, whereas")
    assert (lower, upper) == (111, 881)
    tails = stats.binom.cdf(4, 25, 40 / lower), stats.binom.sf(3, 25, 40 / upper)
    assert tails == pytest.approx([0.025, 0.025], rel=0.02)

    # Ours ends where the share of Left is a critical number of standard errors below 4 of 25.
    z = stats.norm.isf(0.048 / 2)
    lowest_share = 0.16 - z / np.sqrt(1 - z**2 / 25) * np.sqrt(0.16 * 0.84 / 25)
    assert numbers_in(said, "our range reaches #")[0] == pytest.approx(40 / lowest_share, rel=0.01)


def test_the_outline_contains_the_projection_and_little_more():
    sure = ig.confidence_set(cournot_moments(300, 0))
    ax = plots.confidence_set(plt.figure().subplots(), sure, ["rivalry", "cost"])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("rivalry", "cost")
    outline = ax.patches[0].get_xy()
    trials = np.random.default_rng(0).uniform(*sure.bounds(), (1000, 3))
    members = np.array([x for x in trials if sure.contains(x)])
    assert Path(outline).contains_points(members[:, [1, 0]]).all()
    across = [7.5, 1.0]  # the direction in which the set is thin
    exact = np.ptp(sure.bounds([1.0, 7.5, 0.0]))
    assert np.ptp(outline @ across) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize(("lower", "upper"), [(0, 500), (-np.inf, np.inf), (0, 1), (120, 120)])
def test_a_set_in_one_parameter_is_a_segment_a_point_or_nothing(lower, upper):
    moments = ig.moment_rows(PENNIES, pennies(200, 0), "Row", ROWS)
    sure = ig.confidence_set(moments, ig.Polyhedron.box([lower], [upper]))
    ax = plots.confidence_set(plt.figure().subplots(), sure)
    ax.figure.canvas.draw()
    if sure.is_empty:
        assert not ax.lines
    else:
        x = ax.lines[0].get_xdata()
        assert [min(x), max(x)] == pytest.approx(np.ravel(sure.bounds()), rel=1e-3)
