"""What "The logit model" says is true by independent calculations."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support.prose import numbers_in, shown_by

import invgame as ig


@pytest.fixture
def entry(lab):
    """The notebook's variables for its first 2,000 towns."""
    opened = lab("logit")
    opened.run("parameters", "imports", "entry", "fit")
    return opened.names


def test_the_logit_works_and_fails_as_told(default_run):
    run = default_run("logit")
    logit, minimax = numbers_in(run.said, "is # for the logit, and # for the minimax fit")
    assert minimax > 20 * logit

    assert "not_logit: " in shown_by(run, "piled-up")
    observed, expected = numbers_in(
        run.said,
        "nothing in #% of the markets, whereas the model predicts that it would do so in only #%",
    )
    assert observed > 2 * expected
    assert numbers_in(run.said, "cost runs from # to #, and misses")[0] > 2
    lower, upper = numbers_in(run.said, "then runs from # to #, and contains")
    assert lower < 2 < upper

    assert numbers_in(run.said, "rivalry is # standard errors below")[0] > 4
    assert "The fit reports no finding" in run.said


def test_the_fit_maximises_the_likelihood_that_is_written_out(entry):
    enters, size, rivals = entry["some_towns"].table.to_numpy(float).T

    def minus_log_likelihood(values):
        cost, rivalry, precision = values
        utility = np.outer(size - cost - rivalry * rivals, [0, 1])
        errors = utility - (enters * utility[:, 1])[:, None]
        return special.logsumexp(precision * errors, axis=1).sum()

    best, fit = optimize.minimize(minus_log_likelihood, [0, 0, 1]), entry["logit"]
    assert [*fit.theta, fit.precision] == pytest.approx(best.x, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    assert abs(fit.precision - 2) < 2 * fit.precision_error
    assert stats.logistic(0, 0.5).sf(-0.8) == pytest.approx(0.83, abs=0.005)


def test_moment_inequalities_reject_the_truth_under_private_shocks(entry):
    table = entry["some_towns"].table
    table = table.assign(loss=(table["size"] - 1 - 1.2 * table["rivals"] < 0).astype(float))
    play = ig.Play(table, {"firm": "enters"}, ["size", "rivals"])
    moments = ig.moment_rows(entry["entry_profit"], play, "firm", entry["in_or_out"], "loss")
    assert not ig.confidence_set(moments).contains([1, 1.2])


def test_only_a_free_rivalry_hides_that_the_rival_was_not_seen(lab):
    opened = lab("logit")
    opened.run("parameters", "imports", "piled-up", "unseen-data")
    known_rivalry = opened.names["profit"].fix(rivalry=0.6)
    fit = ig.estimate_logit(known_rivalry, opened.names["simultaneous"], "A", ig.Interval(0, 20))
    assert "follows_rivals" in [finding.code for finding in fit.diagnostics]


def test_matching_pennies_is_not_random_and_only_its_scale_is_in_doubt(lab):
    opened = lab("logit")
    said = opened.run("imports", "pennies-data", "pennies", "pennies-read")
    fit = opened.names["pennies"]
    tops, expected_prize = np.array([12, 24, 2]), np.array([80 * 12, 320 * 4, 44 * 20]) / 25

    def chances(weight, precision):
        return special.expit(precision * (weight * expected_prize - 40))

    def minus_log_likelihood(values):
        top = chances(*values)
        return -(tops * np.log(top) + (25 - tops) * np.log1p(-top)).sum()

    best = optimize.minimize(minus_log_likelihood, [1, 0.1], method="Nelder-Mead")
    assert [*fit.theta, fit.precision] == pytest.approx(best.x, abs=1e-3)
    percentages = numbers_in(said, "a probability of #%, #% and #% in the three games")
    assert percentages == pytest.approx(100 * chances(*best.x), abs=0.5)
    ratio = 2 * (75 * np.log(2) - best.fun)
    assert numbers_in(said, "and random play. Here it is #")[0] == pytest.approx(ratio, abs=0.5)
    assert stats.chi2.sf(6, df=2) == pytest.approx(0.05, abs=0.001)

    assert [finding.code for finding in fit.diagnostics] == ["weak_precision", "thin_frequencies"]
    assert "may be random" not in said
    assert fit.parameters.loc["weight", ["lower", "upper"]].tolist() == [-np.inf, np.inf]

    # If the shares of Left were known exactly, the precision would clearly be above 0.
    terms = np.column_stack([expected_prize, np.full(3, -40)])
    variance = 25 * chances(*best.x) * (1 - chances(*best.x))
    error_if_known = np.sqrt(np.linalg.inv(terms.T * variance @ terms)[1, 1])
    assert 2 * error_if_known < fit.precision < 2 * fit.precision_error
