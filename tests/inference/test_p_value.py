"""How nearly a confidence set's model is rejected, and when a logit's play may be random."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare, norm
from support.noisy import ENTRY, IN_OR_OUT, PENNIES, ROWS, cournot_moments, entry
from support.omitted_designs import rock_paper_scissors
from support.other_game_designs import slanted_moments

import invgame as ig


def two_means(gap, n=400):
    """Two samples with a standard deviation of 1, whose means are ``gap`` standard errors apart."""
    readings = np.tile([-1.0, 1.0], n // 2)[:, None] + [0, gap / np.sqrt(n)]
    A = np.broadcast_to([[1.0], [1.0], [-1.0], [-1.0]], (n, 4, 1))
    return ig.Moments(A, np.hstack([-readings, readings]))


def said(fit):
    return {finding.code: finding.message for finding in fit.diagnostics}


@pytest.mark.parametrize("gap", [0.5, 2, 4, 4.45, 5, 6.5])
def test_the_p_value_has_a_closed_form(gap):
    # Halfway between the means, t is half of the gap, and all four moments count.
    t = gap / 2
    z = t / np.sqrt(1 + t**2 / 400)
    expected = min(4 * norm.sf(z) / 0.96, 1)
    for level in (0.9, 0.99):
        assert ig.confidence_set(two_means(gap), level=level).p_value == pytest.approx(
            expected, 0.02
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_set_becomes_empty_at_the_stated_level(seed):
    sure = rock_paper_scissors(seed, shift=0.09, n=3000)
    assert sure.is_empty == (sure.p_value < 0.05)
    assert not ig.confidence_set(sure.moments, level=1 - 0.99 * sure.p_value).is_empty
    assert ig.confidence_set(sure.moments, level=1 - 1.03 * sure.p_value).is_empty


def test_a_sliver_gets_a_finding_that_reaches_the_table_of_results():
    sure = ig.confidence_set(two_means(4.45))
    (finding,) = sure.diagnostics
    wide = ig.confidence_set(sure.moments, level=0.99).bounds()
    assert finding.code == "nearly_rejected"
    assert f"99%, {sure.names[0]} runs from {wide[0][0]:.4g} to {wide[1][0]:.4g}" in finding.message
    assert "p = 0.056, so no parameter passes at levels below 94.4%" in repr(sure)
    table = ig.results_table({"Set": sure})["Set"]
    assert table["p-value of the model"] == 0.056
    assert finding.message in table.tolist()


def test_a_sliver_at_a_slant_gets_the_finding_although_each_range_is_wide():
    def slanted(gap, level=0.95):
        signs = np.tile([-1.0, 1.0], 200)[:, None]
        moments = slanted_moments(signs * [1, 1, 5] + [0, gap / 20, 0])
        return ig.confidence_set(moments, level=level)

    sure, wider = slanted(4.7), slanted(4.7, level=0.99)
    assert (np.ptp(sure.bounds(), axis=0) > 0.6 * np.ptp(wider.bounds(), axis=0)).all()
    assert np.ptp(sure.bounds([1, 1])) < 0.2 * np.ptp(wider.bounds([1, 1]))
    assert "narrow only in a combination" in said(sure)["nearly_rejected"]
    assert said(slanted(2)) == {}
    # The two moments for the difference raise the p-value, but do not hide the conflict.
    assert slanted(3.35).p_value > 0.25
    assert "nearly_rejected" in said(slanted(3.35))


def test_a_model_that_fits_or_is_rejected_gets_no_such_finding():
    assert said(ig.confidence_set(two_means(2))) == {}
    assert "Fit of the model: p = 1" in repr(ig.confidence_set(cournot_moments(100, 0, noise=0)))
    rejected = ig.confidence_set(two_means(20))
    assert (rejected.p_value, list(said(rejected))) == (0, ["rejected"])
    assert "p < 0.0001" in repr(rejected)


def test_a_moment_that_barely_passes_and_narrows_nothing_gets_no_finding():
    fitting = two_means(0)
    A, c = np.pad(fitting.A, ((0, 0), (0, 1), (0, 0))), np.c_[fitting.c, fitting.c[:, 0] + 0.11]
    sure = ig.confidence_set(ig.Moments(A, c))
    assert 0.05 < sure.p_value < 0.1
    assert said(sure) == {}


def test_few_units_can_reject_at_no_high_level():
    sure = ig.confidence_set(two_means(90, n=14))
    assert sure.is_empty
    z = 45 / np.sqrt(1 + 45**2 / 14)
    assert sure.p_value == pytest.approx(4 * norm.sf(z) / 0.96, 0.02)


def test_play_that_is_far_from_random_leaves_only_the_scale_in_doubt():
    """Goeree and Holt's subjects chose Top 24 times out of 25 in one game, and twice in another."""
    table = pd.DataFrame({"x": [320, 320, 44, 44], "row": ["Top", "Bottom"] * 2})
    table = table.assign(column=["Left", "Right"] * 2, r=[24, 1, 2, 23], c=[4, 21, 20, 5])
    play = ig.Play(table, {"Row": "row", "Column": "column"}, "x")
    prize = PENNIES.features["x"]
    utility = ig.Utility({"weight": lambda s: prize(s) * s.context["x"]}, PENNIES.offset)
    counts = {"Row": "r", "Column": "c"}
    fit = ig.estimate_logit(utility, play, "Row", ROWS, against="frequencies", count=counts)
    taken = np.array([24, 1, 2, 23])
    assert fit.likelihood_ratio == pytest.approx(2 * taken @ np.log(2 * taken / 25))
    message = said(fit)["weak_precision"]
    assert "not random" in message
    assert "scale" in message
    assert "may be random" not in repr(fit)


def test_play_that_may_be_random_is_called_so_even_if_copies_inflate_the_likelihood():
    play = entry(60, 3, scale=6)
    fit = ig.estimate_logit(ENTRY, play, "firm", IN_OR_OUT)
    assert "play may be random" in said(fit)["weak_precision"]
    copies = ig.Play(pd.concat([play.table] * 20), {"firm": "enters"}, ["size", "rivals"])
    clustered = ig.estimate_logit(ENTRY, copies, "firm", IN_OR_OUT, cluster="town")
    assert clustered.likelihood_ratio == pytest.approx(20 * fit.likelihood_ratio)
    assert "play may be random" in said(clustered)["weak_precision"]


def test_uneven_counts_are_not_called_random_even_if_the_utility_cannot_explain_them():
    """In Ochs's game, the column players took one action 47 times and the other 81 times."""
    payoff = ig.matrix({"Row": [[1.1141, 0], [0, 0.2785]], "Column": [[0, 1.1141], [1.1141, 0]]})

    def message(by_column):
        table = pd.DataFrame({"action": [0, 1], "r": [67, 61], "c": by_column})
        play = ig.Play(table, {"Row": "action", "Column": "action"})
        options = {"against": "frequencies", "count": {"Row": "r", "Column": "c"}}
        fit = ig.estimate_logit(ig.Utility({}, payoff), play, None, payoff.actions, **options)
        return said(fit)["weak_precision"]

    p_value = chisquare([67, 61, 47, 81], ddof=1).pvalue
    assert f"taken more often than others (p = {p_value:.2g})" in message([47, 81])
    assert "may be random" not in message([47, 81])
    assert "may be random" in message([62, 66])
