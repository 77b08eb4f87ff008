"""The check on the previous round and on the rivals' actions, and the advice that it gives."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom
from support import omitted_designs as designs
from support.omitted_designs import COSTS, EFFORT, PROFIT, cournot, cournot_table, efforts

import invgame as ig
from invgame.inference.checks import no_omitted_terms, score_test


def said(fit):
    return {finding.code: finding.message for finding in fit.diagnostics}


def named_feature(message):
    return eval(re.search(r"`(lambda s: [^`]*)`", message)[1])


def contains(fit, truth):
    ranges = fit.parameters.iloc[: len(truth)]
    return ((ranges["lower"] <= truth) & (truth <= ranges["upper"])).all()


@pytest.mark.parametrize("options", [{}, {"logit": True, "seen": True}])
def test_a_habit_is_found_with_or_without_clusters_and_the_named_feature_mends_it(options):
    for cluster in (None, "pair"):
        fit = cournot(1, habit=0.5, cluster=cluster, **options)
        message = said(fit)["follows_previous_round"]
        assert "may be biased, and not only its range too narrow" in message
        assert not contains(fit, COSTS)
    situation = ig.Situation.of(5.0, context={"last": 8})
    assert named_feature(message)(situation) == designs.close_to_last(situation) == -9
    mended = cournot(1, habit=0.5, inertia=True, **options)
    assert said(mended) == {}
    assert contains(mended, COSTS)


def test_the_finding_says_what_the_choices_follow():
    assert "previous round's wage" in said(cournot(0, habit=0.3))["follows_previous_round"]
    repeats = said(efforts(0, bonus=1, levels=5))["follows_previous_round"]
    assert "the player's own last action" in repeats
    assert "s.own == s.context['last']" in repeats
    copies = said(efforts(0, copy=1, levels=5))["follows_previous_round"]
    assert "rivals' actions in the previous round" in copies
    assert "Put the rival's last action" in copies
    assert list(said(efforts(0, lean=1))) == ["follows_rivals"]
    assert said(efforts(0, lean=1, feature="partner")) == {}


def test_named_actions_against_frequencies_are_checked():
    message = said(designs.rematched(0, bonus=0.6))["follows_previous_round"]
    assert "s.own == s.context['last']" in message
    assert said(designs.rematched(0, bonus=0.6, inertia=True)) == {}


@pytest.mark.parametrize("options", [{}, {"logit": True, "seen": True}])
@pytest.mark.parametrize("lasting", [{"shock": 1.0}, {"fading": 0.7}])
def test_a_lasting_shock_asks_only_for_clusters(options, lasting):
    first = said(cournot(0, cluster=None, **options, **lasting))
    assert "If players have habits, the estimate is biased as well" in first["dependent_steps"]
    assert said(cournot(0, **options, **lasting)) == {}


def test_a_habit_that_may_be_a_fading_shock_is_called_so_and_both_fits_are_needed():
    plain = {seed: efforts(seed, fading=0.5) for seed in range(40)}
    warned = [seed for seed, fit in plain.items() if "follows_previous_round" in said(fit)]
    messages = {seed: said(plain[seed])["follows_previous_round"] for seed in warned}
    in_doubt = [seed for seed in warned if "So report both fits" in messages[seed]]
    assert len(in_doubt) >= 0.9 * len(warned) > 0
    # The cause is a shock, so the fit with the feature is the biased one.
    misses = sum(not contains(plain[seed], [1]) for seed in in_doubt)
    assert misses <= binom.ppf(0.99, len(in_doubt), 0.05)
    with_feature = [efforts(seed, fading=0.5, feature="a") for seed in in_doubt]
    assert sum(not contains(fit, [1]) for fit in with_feature) > 2 * misses
    assert (
        "both fits"
        not in said(cournot(0, logit=True, seen=True, habit=0.5))["follows_previous_round"]
    )


def test_a_habit_so_strong_that_few_subjects_ever_switch_is_found():
    found = ["follows_previous_round" in said(efforts(seed, bonus=2)) for seed in range(20)]
    assert sum(found) >= 17


def test_terms_that_repeat_each_other_share_one_part_of_the_level():
    correlation = np.eye(4)
    correlation[[0, 2], [2, 0]], correlation[[1, 3], [3, 1]] = -0.99, 0.5
    assert score_test._separate_tests(correlation) == 3


@pytest.mark.parametrize("periods", [True, False])
def test_a_shock_that_moves_both_partners_is_no_leaning(periods):
    assert said(efforts(1, shock=0.5, periods=periods)) == {}


def test_the_order_of_the_rows_and_saving_play_no_part():
    table = cournot_table(0, habit=0.3, seen=True)

    def fits(table):
        play = ig.Play(table, {"A": "a", "B": "b"}, "wage", period="round", market="pair")
        arguments = PROFIT, play, "A", ig.Interval(0, 16, 33)
        moments = pickle.loads(pickle.dumps(ig.moment_rows(*arguments)))
        return said(ig.confidence_set(moments)), said(ig.estimate_logit(*arguments))

    assert all("follows_previous_round" in found for found in fits(table))
    assert fits(table.sample(frac=1, random_state=0)) == fits(table)


def test_a_player_who_moves_every_other_round_is_compared_with_its_last_move():
    table = cournot_table(0, habit=0.4).assign(round=lambda t: 2 * t["round"], moves=True)
    idle = table.assign(round=table["round"] + 1, moves=False, wage=0.0)
    play = ig.Play(
        pd.concat([table, idle]), {"A": "a", "B": "b"}, "wage", "round", "pair", {"A": "moves"}
    )
    moments = ig.moment_rows(PROFIT, play, "A", ig.Interval(0, 16), cluster="pair")
    assert "follows_previous_round" in said(ig.confidence_set(moments))


def test_a_cycle_of_contexts_is_no_habit():
    """The gain from a whole step is a sawtooth in today's demand, and so in yesterday's."""
    demand = np.tile([20.0, 20.9, 24.2], 200)
    table = pd.DataFrame({"t": range(600), "d": demand, "q": ((demand - 2) / 2).round()})
    profit = ig.Utility({"cost": lambda s: -s.own}, lambda s: s.own * (s.context["d"] - s.own))
    play = ig.Play(table, {"firm": "q"}, "d", "t")
    sure = ig.confidence_set(ig.moment_rows(profit, play, "firm", ig.Interval(0, 20, 21)))
    assert "follows_previous_round" not in said(sure)


@pytest.mark.parametrize("rival", ["named", "vector", "mixed", "groups"])
def test_rivals_of_any_kind_are_checked(rival):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.uniform(0, 2, 900), "b": rng.integers(0, 2, 900)})
    table["a"] = 1 * (2 * (table["x"] - 1.5 + table["b"]) + rng.logistic(size=900) > 0)
    table = table.assign(name=table["b"].map({0: "Left", 1: "Right"}), c=rng.normal(size=900))
    if rival == "groups":
        games = table.assign(c=np.where(table.index % 2, 0, np.nan)).reset_index()
        long = games.melt(["index", "x"], ["a", "b", "c"], "seat").dropna()
        play, who = ig.Play.long(long, "seat", "value", market="index", context="x"), "a"
    else:
        others = {
            "named": {"B": "name"},
            "vector": {"B": ["c", "b"]},
            "mixed": {"B": "name", "C": "c"},
        }
        play, who = ig.Play(table, {"A": "a"} | others[rival], "x"), "A"
    assert "follows_rivals" in said(ig.estimate_logit(EFFORT, play, who, ig.Choices([0, 1])))


def test_the_average_of_earlier_rounds_is_that_of_pandas():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"subject": rng.integers(0, 7, 90), "x": rng.normal(size=90)})
    previous = table.reset_index().groupby("subject")["index"].shift().fillna(-1).astype(int)
    earlier = table.groupby("subject")["x"].transform(lambda x: x.expanding().mean().shift())
    found = no_omitted_terms._against_earlier_rounds(previous.to_numpy(), table[["x"]].to_numpy().T)
    assert_allclose(found[0], (table["x"] - earlier).fillna(0), atol=1e-12)
