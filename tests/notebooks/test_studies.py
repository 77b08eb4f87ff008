"""What the lessons say about the paper's two studies is true, by calculations of our own.

Nothing here goes through the package's share models or its revenue, except the fits themselves.
"""

import re
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import invgame as ig
from invgame.models import advertising, bertrand

PARTS = ["Own move", "Starting share", "Rival's move"]
#: The minimax beliefs, computed with SciPy.
BELIEFS = {"Coke": (0.065994, 0.056937), "Pepsi": (0.035698, 0.022135)}
#: Firm 1's true demand over its rival-price coefficient: intercept, own price, context.
TRUTH = np.array([2.0, -2.4, 2.0])
#: Firm 2's equilibrium price is 18/31 (1 + xi), so this demand is zero in every market.
TIP = np.array([-18 / 31, 0.0, -18 / 31])


def predicted_share(firm, own, share, rival):
    k1, k2 = BELIEFS[firm]
    if firm == "Coke":
        return share + k1 * np.sqrt(own) * (1 - share) - k2 * np.sqrt(rival) * share
    return 1 - share - k1 * np.sqrt(rival * (1 - share)) + k2 * np.sqrt(own * share)


def split_errors(annual, firm, order=PARTS):
    """Each year's fall in the predicted share, as the three changes are made in some order."""
    table = annual.set_index("year")
    own, rival = ("coke", "pepsi") if firm == "Coke" else ("pepsi", "coke")
    columns = (
        table[f"{own}_advertising"],
        table["coke_share"].shift(),
        table[f"{rival}_advertising"],
    )
    inputs, parts = dict(zip(PARTS, columns, strict=True)), {}
    for name in order:
        before = predicted_share(firm, *inputs.values())
        inputs[name] = inputs[name].shift(-1)
        parts[name] = before - predicted_share(firm, *inputs.values())
    return pd.DataFrame(parts).loc[1969:1985, PARTS]


def test_the_bars_split_each_years_error(lab, annual):
    opened = lab("advertising")
    opened.run(until="table-1")
    said = opened.run("figure-2", "parts", "draw-parts")
    for firm, ax in zip(BELIEFS, opened.names["axes"], strict=True):
        heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
        expected = 100 * split_errors(annual, firm)
        assert_allclose(np.transpose(heights), expected, atol=1e-3)
        assert_allclose(ax.lines[0].get_ydata(), expected.sum(axis=1), atol=1e-3)
    for firm, years, raised in (("Coke", 12, 6), ("Pepsi", 6, 4)):
        assert (
            f"{firm} has a violation in {years} years, and its own move *raised* its predicted "
            f"share in {raised} of them."
        ) in said
    assert "which added 2.6 points" in said


@pytest.mark.parametrize("order", list(permutations(PARTS)))
@pytest.mark.parametrize(
    ("firm", "violated", "gained", "causes"),
    [
        ("Coke", 12, 6, {1969: "Rival's move", 1977: "Starting share", 1985: "Own move"}),
        ("Pepsi", 6, 4, {1969: "Rival's move", 1980: "Own move", 1984: "Starting share"}),
    ],
)
def test_the_causes_of_violations_in_any_order(annual, order, firm, violated, gained, causes):
    parts = split_errors(annual, firm, order)
    errors, own_move_gains = parts.sum(axis=1), parts["Own move"] < 0
    assert ((errors > 0).sum(), own_move_gains[errors > 0].sum()) == (violated, gained)
    binding = parts[errors > errors.max() - 1e-5]
    assert binding.idxmax(axis=1).to_dict() == causes
    assert own_move_gains[list(causes)].tolist() == [c != "Own move" for c in causes.values()]


def test_the_jump_of_1970_and_the_trade_off_in_k1(annual):
    changes = annual.set_index("year").filter(like="advertising").loc[1969:].pct_change().abs()
    assert changes.drop(1970).max(axis=None) < changes.loc[1970].min() / 2
    rows = advertising.comparisons(annual, "Coke", "lanchester")
    before, after = rows.violations([0.03, 0.03]), rows.violations([0.06, 0.03])
    assert before[1969] > 0 == after[1969]
    assert after[1985] > before[1985] > 0


@pytest.mark.parametrize("seed", range(3))
def test_the_own_price_elasticity_is_minus_one_and_the_cross_price_one_is_open(seed):
    play = bertrand.simulate(50, seed)
    vertices = ig.estimate(bertrand.comparisons(play), bertrand.space()).solution_set().vertices
    is_tip = np.isclose(vertices, TIP).all(axis=1)
    assert is_tip.sum() == 1
    xi, own, rival = play.table[["xi", "price_1", "price_2"]].to_numpy().T
    intercept, slope, context = vertices[~is_tip].T[..., None]
    sold = intercept + slope * own + rival + context * xi
    # A price that beats the grid is within half a step of the peak, where demand is -slope * price.
    step = 8 / 128
    assert (np.abs(sold / -slope - own) <= step + 1e-9).all()
    assert_allclose(slope * own / sold, -1, atol=0.03)
    assert_allclose(rival / sold, -rival / (slope * own), rtol=0.03)


def test_what_the_price_study_says_of_elasticities(default_run):
    said = default_run("bertrand").said
    ends = re.search(r"own-price elasticity lies between (\S+) and (\S+)\. ", said).groups()
    assert -1.001 < float(ends[0]) < -1 < float(ends[1]) < -0.999
    # At the blunt end the slope is -9.84, and the rival's price is 27/25 of the firm's own.
    assert f"elasticity is as low as {27 / 25 / 9.84:.2f}" in said


def test_the_whole_line_through_the_tip_and_the_truth_solves_inverse_vi():
    xi, own, rival = bertrand.simulate().table[["xi", "price_1", "price_2"]].to_numpy().T
    for share in (0, 0.5, 1, 4):
        intercept, slope, context = TIP + share * (TRUTH - TIP)
        assert_allclose(intercept + 2 * slope * own + rival + context * xi, 0, atol=1e-12)


def test_doubling_the_box_about_doubles_the_needle():
    rows = bertrand.comparisons(bertrand.simulate())
    short, long = (
        np.ptp(ig.estimate(rows, bertrand.space(box)).solution_set().bounds([0, 1, 0]))
        for box in (10, 20)
    )
    assert long / short == pytest.approx(2, abs=0.1)


def test_each_normalisation_misses_the_reaction_on_its_own_side(default_run):
    said = default_run("how_far_to_trust_it").said
    assert f"The true reaction is {0.5 / 2.4:.2f}" in said
    rival_fixed = re.search(r"rival-price coefficient gives a reaction of (\S+) from", said)
    own_fixed = re.search(r"own-price coefficient gives a reaction of (\S+) from", said)
    assert float(own_fixed[1]) < 0.05
    assert float(rival_fixed[1]) > 0.8


@pytest.fixture
def rounding(lab):
    """The functions that the lesson on rounded data defines."""
    opened = lab("how_far_to_trust_it")
    opened.run("parameters", "imports", "rounded", "step")
    return opened.names


def gains_of_steps(table, theta, step):
    """What firm 1 would gain in each market from a price one step lower, and one step higher."""
    xi, own, rival = table[["xi", "price_1", "price_2"]].to_numpy().T

    def revenue(price):
        return price * (theta[0] + theta[1] * price + rival + theta[2] * xi)

    return np.concatenate([revenue(own - step) - revenue(own), revenue(own + step) - revenue(own)])


def test_two_cents_away_keeps_the_truth_and_the_grid_mostly_loses_it(rounding):
    kept_by_the_grid = 0
    for seed in range(100, 130):
        play = rounding["in_cents"](seed)
        assert gains_of_steps(play.table, TRUTH, 0.02).max() < 0
        stepped = rounding["fit_against"](rounding["steps_of"](0.02), play)
        assert stepped.epsilon == 0
        assert stepped.solution_set().contains(TRUTH)
        assert not stepped.solution_set().contains(TIP)

        # The truth survives the grid only if no grid price happens to be nearer to the peak.
        xi, own, rival = play.table[["xi", "price_1", "price_2"]].to_numpy().T
        peak = (2 + rival + 2 * xi) / 4.8
        is_lucky = (np.abs(own - peak) <= np.abs(np.round(16 * peak) / 16 - peak)).all()
        on_grid = rounding["fit_against"](rounding["grid"], play).solution_set()
        assert on_grid.contains(TRUTH) == is_lucky
        kept_by_the_grid += is_lucky
    assert kept_by_the_grid < 30 / 4


def test_the_grid_on_rounded_prices_gives_the_point_that_scipy_finds(rounding, default_run):
    table, grid = rounding["in_cents"](0).table, np.linspace(0, 8, 129)[:, None]
    xi, own, rival = table[["xi", "price_1", "price_2"]].to_numpy().T
    move = grid - own
    terms = np.reshape([move, grid**2 - own**2, move * xi, -np.ones_like(move)], (4, -1)).T
    bounds = [(-10, 10), (-10, 0), (-10, 10), (0, None)]
    # The errors are about 1e-6, so they are scaled up past SciPy's tolerance.
    found = linprog([0, 0, 0, 1e4], 1e4 * terms, -1e4 * (move * rival).ravel(), bounds=bounds)
    said = default_run("how_far_to_trust_it").said
    assert f"own-price coefficient is {found.x[1]:.2f}, where the truth is -2.4" in said
    assert "the set contains the truth in 20 of 20 data sets" in said


@pytest.mark.parametrize("reaction", [0.05, 0.5 / 2.4, 0.6, 1.0])
def test_the_rule_for_the_step_is_enough_and_no_smaller_step_is(reaction):
    rng = np.random.default_rng(0)
    xi, rival = rng.uniform(2, 8, (2, 20_000))
    theta = [1.0, -1 / (2 * reaction), 1.0]
    best = (theta[0] + rival + theta[2] * xi) * reaction
    table = pd.DataFrame({"xi": xi, "price_1": best.round(2), "price_2": rival.round(2)})
    step = (1 + reaction) * 0.01
    assert gains_of_steps(table, theta, step).max() <= 1e-12
    assert gains_of_steps(table, theta, 0.95 * step).max() > 1e-9


@pytest.mark.parametrize(
    "settings", [{"box": 1}, {"p_max": 2}, {"theta_1": [-20, -1.2, 0.5, 1]}, {"noise": 0.1}]
)
def test_other_prices_get_no_claim_about_the_whole_needle(lab, settings):
    said = lab("bertrand", n_contexts=5, grid_points=17, **settings).run(until="elasticities-read")
    whole_needle = "box" in settings  # A small box only shortens it.
    assert ("own-price elasticity lies between" in said) == whole_needle
