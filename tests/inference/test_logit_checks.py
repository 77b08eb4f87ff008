"""The logit's checks of its own assumptions, and what `public` changes."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import log_softmax
from support import logit_designs as designs
from support.logit_designs import AUCTION, PROFIT, RIVALRY, alone, drawn
from support.noisy import IN_OR_OUT, VOLUNTEER, volunteers

import invgame as ig


def said(fit):
    return {finding.code: finding.message for finding in fit.diagnostics}


def shown(fit):
    return " ".join(repr(fit).split())


def test_a_pile_at_a_bound_is_put_in_words():
    fit = designs.cut_off(0)
    observed, predicted = fit.shares.loc[0.0]
    message = said(fit)["not_logit"]
    assert f"{observed:.1%} of actions are at 0, where the fit expects {predicted:.1%}" in message
    assert "far from it" in message
    assert said(designs.cut_off(0, above=7)) == {}


@pytest.mark.parametrize(
    ("fit", "words", "has_a_cure"),
    [
        (lambda: designs.logarithmic(0), "size of the mistakes", False),
        (lambda: designs.quantities(0, skewed=True), "lean towards 25", True),
        (lambda: designs.quantities(0, clicks=0.05), "outliers are more common", True),
    ],
)
def test_other_noise_is_described_and_sent_to_moments_only_if_they_may_suit(fit, words, has_a_cure):
    message = said(fit())["not_logit"]
    assert words in message
    assert ("`moment_rows`" in message) == has_a_cure
    assert "no remedy here" in message


def test_the_shape_test_reads_counts_as_rounds_and_copies_in_a_cluster_as_one():
    rng = np.random.default_rng(0)
    demand = rng.integers(0, 8, 600)
    table = alone(demand, ((demand - 2) / 2 + rng.normal(size=600)).clip(0).round()).table

    def fit(table, **options):
        play = ig.Play(table, {"firm": "q"}, "x")
        return said(ig.estimate_logit(PROFIT, play, "firm", ig.Interval(0, 15, 16), **options))

    assert "not_logit" in fit(table)
    assert fit(table.value_counts().reset_index(), count="count") == fit(table)
    demand = rng.uniform(14, 20, 200)
    sound = alone(demand, drawn(rng, -0.5 * (np.arange(16) - (demand[:, None] - 2) / 2) ** 2)).table
    copies = sound.loc[sound.index.repeat(40)].reset_index()
    assert "not_logit" in fit(copies)
    assert fit(copies, cluster="index") == {}


@pytest.mark.parametrize("seed", [40, 58, 72])
def test_frequencies_that_stray_by_chance_are_no_fault_of_shape(seed):
    assert said(designs.volunteering(seed)) == {}


def test_each_component_of_a_vector_action_is_tested():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 4, 500)
    table = pd.DataFrame({"x": x, "a": rng.normal(5, 1, 500), "b": rng.normal(x, 2).clip(0)})
    utility = ig.Utility(
        {"a": lambda s: s.own[0]},
        lambda s: -(s.own[0] ** 2) - (s.own[1] - s.context["x"]) ** 2 / 4,
    )
    play = ig.Play(table, {"firm": ["a", "b"]}, "x")
    fit = ig.estimate_logit(utility, play, "firm", ig.Interval([0, 0], [12, 12], 19))
    assert "at the first feasible value of component 2" in said(fit)["not_logit"]
    assert fit.shares.index[1] == pytest.approx((0, 2 / 3))


def test_a_grid_that_is_too_fine_is_never_told_to_be_finer():
    fit = designs.contributions(0)
    assert "Interval(0, 10, points=11)" in said(fit)["whole_numbers"]
    assert "other findings first" in said(fit)["not_logit"]
    assert "enough `points`" not in shown(fit)
    assert said(designs.contributions(0, points=11)) == {}


def test_the_stated_bias_is_the_one_that_noisy_frequencies_cause():
    fits = [designs.entry_game(seed, contexts=500, rounds=20) for seed in range(12)]
    pattern = r"rivalry by about (\S+), against a standard error of ([\d.]+\d)"
    found = [re.search(pattern, said(fit)["thin_frequencies"]).groups() for fit in fits]
    bias, error = np.array(found, dtype=float).T
    assert_allclose(error, [fit.parameters.loc["rivalry", "std_error"] for fit in fits], rtol=0.02)
    assert bias.mean() == pytest.approx(np.mean([fit.theta[1] for fit in fits]) - 1.5, abs=0.03)
    assert said(designs.entry_game(0, contexts=500, rounds=20, public="band")) == {}


def test_noise_that_halving_cannot_measure_is_reported():
    drowned = designs.entry_game(0, contexts=100, rounds=40, shift=0)
    table = volunteers(900, 0).table.assign(day=np.arange(900).clip(600))
    play = ig.Play(table, {"p0": "p0", "p1": "p1"}, "benefit")
    options = {"against": "frequencies", "public": ["benefit", "day"]}
    lonely = ig.estimate_logit(VOLUNTEER, play, "p0", IN_OR_OUT, **options)
    for fit in (drowned, lonely):
        assert "too great for its bias to be measured" in said(fit)["thin_frequencies"]


def bids(n=300):
    rng = np.random.default_rng(0)
    value = rng.uniform(0, 10, n)
    bid = (value / 2 + rng.normal(size=n)).round().clip(0, 8)
    return pd.DataFrame({"id": range(n), "sale": np.arange(n) // 2, "value": value, "bid": bid})


def bidding(table, utility=AUCTION, **options):
    play = ig.Play.long(table, "id", "bid", market="sale", context="value")
    return ig.estimate_logit(
        utility, play, None, ig.Choices(range(9)), against="frequencies", **options
    )


def by_brute_force(table, bonus=0.0):
    """The joy of winning and the precision, with all bids pooled, from a general optimiser."""
    menu, bid = np.arange(9.0)[:, None], table["bid"].to_numpy()
    wins = ((menu > bid) + 0.5 * (menu == bid)).mean(axis=1)[:, None]

    def loss(x):
        utility = wins * (table["value"].to_numpy() + x[0] + bonus - menu)
        return -log_softmax(x[1] * utility, axis=0)[bid.astype(int), range(len(bid))].sum()

    return minimize(loss, [0, 1], method="Nelder-Mead", options={"xatol": 1e-8}).x


def test_private_values_meet_the_pooled_bids():
    fit = bidding(bids(), public=[])
    assert_allclose([*fit.theta, fit.precision], by_brute_force(bids()), rtol=1e-5)
    assert "take each action overall; only a player itself knows its value" in shown(fit)
    with pytest.raises(ig.InputError, match=r"No context occurs twice.*`public`"):
        bidding(bids())


def test_individuals_who_share_frequencies_keep_their_own_utilities():
    table = bids().assign(value=lambda t: t["value"].round())
    keen = ig.Utility(
        AUCTION.features, lambda s: AUCTION.offset(s) + designs.wins(s) * (s.player % 3 == 0)
    )
    fit = bidding(table, keen, public=[])
    expected = by_brute_force(table, bonus=np.arange(300) % 3 == 0)
    assert_allclose([*fit.theta, fit.precision], expected, rtol=1e-5)


def private_entry(table, **options):
    play = ig.Play(table, {"A": "a", "B": "b"}, ["size", "own_cost"])
    return ig.estimate_logit(
        RIVALRY, play, "A", IN_OR_OUT, against="frequencies", public="size", **options
    )


def test_with_private_context_the_errors_are_those_of_a_jackknife_and_own_counts_agree():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, [3, 2], (6000, 2)), columns=["size", "own_cost"])
    rival = np.array([0.2, 0.8, 0.4])[table["size"]]
    table["b"] = 1 * (rng.random(6000) < rival)
    gain = table["size"] - table["own_cost"] - 1.5 * rival
    table["a"] = 1 * (gain + rng.logistic(size=6000) > 0)

    def two_steps(t):
        share = t.groupby("size")["b"].transform("mean")
        terms = np.column_stack([-np.ones(len(t)), -share, t["size"] - t["own_cost"]])
        beta = sm.Logit(t["a"].to_numpy(), terms).fit(disp=False).params
        return beta[:2] / beta[2]

    fit, kinds = private_entry(table), table.groupby([*table]).groups.values()
    assert_allclose(fit.theta, two_steps(table))
    without = [two_steps(table.drop(rows[0])) for rows in kinds]
    jackknife = np.cov(np.transpose(without), fweights=list(map(len, kinds)), bias=True) * 5999
    assert_allclose(fit.covariance, jackknife, rtol=0.02)
    counted = pd.concat(
        {f"n_{k}": table.groupby(["size", "own_cost", k]).size() for k in "ab"}, axis=1
    ).reset_index(names=["size", "own_cost", "a"])
    apart = private_entry(counted.assign(b=counted["a"]), count={"A": "n_a", "B": "n_b"})
    assert_allclose(apart.theta, fit.theta)
    assert_allclose(apart.covariance, fit.covariance, rtol=0.1)


@pytest.mark.parametrize(("long", "column"), [(True, "own_cost"), (False, "other_cost")])
def test_context_that_looks_private_is_named_until_public_is_given(long, column):
    assert f": {column}." in said(designs.private_costs(0, long=long))["private_context"]
    fit = designs.private_costs(0, long=long, public="size")
    assert said(fit) == {}
    assert "given size, which all of them know" in shown(fit)


def test_a_rival_s_cost_is_taken_as_known_if_the_choices_respond_to_it():
    assert said(designs.public_costs(0)) == {}


def test_pooled_players_each_ignore_the_other_s_private_cost():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 3, (3000, 3)), columns=["size", "cost_A", "cost_B"])
    for firm in "AB":
        table[firm] = 1 * (table["size"] - table[f"cost_{firm}"] + rng.logistic(size=3000) > 0)
    play = ig.Play(table, {"A": "A", "B": "B"}, ["size", "cost_A", "cost_B"])
    fit = ig.estimate_logit(designs.DUOPOLY, play, None, IN_OR_OUT, against="frequencies")
    assert ": cost_A and cost_B." in said(fit)["private_context"]


def test_a_column_that_only_limits_the_actions_or_repeats_another_does_not_look_private():
    table = volunteers(2000, 0).table
    table = table.assign(label=table["benefit"].map("game {}".format), may=np.arange(2000) % 4 > 0)
    play = ig.Play(
        table.assign(p0=table["p0"] * table["may"]),
        {"p0": "p0", "p1": "p1"},
        ["benefit", "label", "may"],
    )
    actions = ig.Choices([0, 1], lambda s: s.own <= s.context["may"])
    fit = ig.estimate_logit(VOLUNTEER, play, "p0", actions, against="frequencies")
    assert "private_context" not in said(fit)


def test_the_display_says_what_is_known_and_what_is_independent():
    text = shown(designs.entering(0, n=60, repeats=3, cluster="town"))
    assert "Players are taken to know: their payoffs, size and rivals" in text
    assert "know: their rivals' actions, demand and wage_a" in shown(designs.on_a_grid(0, 60))
    assert "Taken as independent: each town" in text


def test_shared_shocks_are_found_and_clusters_mend_them():
    assert list(said(designs.towns(0))) == ["dependent_units"]
    assert said(designs.towns(0, cluster="town")) == {}


def test_too_many_pairs_are_refused_before_they_are_built():
    table = bids(20_000).assign(bid=lambda t: t["value"] / 2)
    play = ig.Play.long(table, "id", "bid", market="sale", context="value")
    with pytest.raises(ig.InputError, match=r"Each private context meets.*Rounding"):
        ig.estimate_logit(
            AUCTION, play, None, ig.Interval(0, 5, 9), against="frequencies", public=[]
        )
