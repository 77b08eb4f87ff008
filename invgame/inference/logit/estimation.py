"""Fit a logit to play: check the arguments, maximise, find the errors, and run the checks."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtrit

from invgame.arguments import one_of
from invgame.arrays import Floats
from invgame.errors import InputError
from invgame.evidence.comparisons import Comparisons
from invgame.fitting.diagnostics import on_boundary
from invgame.fitting.space import matched_space
from invgame.game.actions import Actions, Choices, Interval, require_menu
from invgame.game.decisions import Who
from invgame.game.play import Play
from invgame.game.table_rows import Columns
from invgame.game.utility import Utility
from invgame.geometry.polyhedron import Polyhedron
from invgame.inference.checks.enough_units import check_enough_units
from invgame.inference.checks.grid_is_menu import check_menu
from invgame.inference.checks.independent_units import check_independence
from invgame.inference.checks.logit_mistakes import check_mistakes
from invgame.inference.checks.no_omitted_terms import (
    OmittedTerm,
    check_omitted_terms,
    omitted_terms,
)
from invgame.inference.checks.positive_precision import (
    chance_of_uneven_counts,
    design_effect,
    weak_precision,
)
from invgame.inference.checks.precise_frequencies import check_frequencies
from invgame.inference.checks.public_context import check_public_context
from invgame.inference.checks.score_test import Scores, logit_score_test
from invgame.inference.knowledge import known_against_frequencies, known_if_rivals_are_seen
from invgame.inference.limits import Limits, limits_of
from invgame.inference.logit.fit import LEVEL, Estimates, LogitFit, action_index
from invgame.inference.logit.maximum import Maximum, MistakesError, maximise
from invgame.inference.logit.responses import (
    Responses,
    ResponsesToFrequencies,
    responses_to_actions,
    responses_to_frequencies,
)
from invgame.inference.rounds import Count, Rounds, read_rounds
from invgame.results.findings import Finding

_HELD = (
    "The estimate is held by {}, so that bound sets it and not the data, and the standard errors "
    "are only a guide. Unless theory demands the bound, move it and see what changes."
)
#: Without parameters, the precision is the one coefficient, and no space limits it.
_NO_LIMITS = Limits(np.ones((1, 1)), np.empty((0, 1)), np.empty(0))


class _Solution(NamedTuple):
    """A maximised likelihood of k coefficients, with all that the result and the checks need.

    Attributes
    ----------
    responses : Responses
    limits : Limits
        The parameter space.
    maximum : Maximum
    likelihood_ratio : float
        Twice the gain in log-likelihood over uniformly random play.
    omitted : list of OmittedTerm
        The terms that the utility may lack. Their scores come last in ``scores``.
    scores : Scores
    covariance : ndarray, shape (k, k)
        That of the coefficients.
    jacobian : ndarray, shape (k, k)
        The derivative of the parameters and the precision by the coefficients.
    estimates : Estimates
    """

    responses: Responses
    limits: Limits
    maximum: Maximum
    likelihood_ratio: float
    omitted: list[OmittedTerm]
    scores: Scores
    covariance: Floats
    jacobian: Floats
    estimates: Estimates


def estimate_logit(
    utility: Utility,
    play: Play,
    player: Who,
    actions: Actions,
    space: Polyhedron | None = None,
    *,
    against: str = "observed",
    cluster: Columns | None = None,
    count: Count = None,
    public: Columns | None = None,
) -> LogitFit:
    """The most likely parameters if better actions are more probable, but not certain.

    Raises ``InputError``, with the cause, where the likelihood has no single maximum at a positive
    precision. If the utility has no unknown parameter, the precision is fitted alone.

    Parameters
    ----------
    actions : Choices or Interval
        On an `Interval`, each action counts as the nearest point of its grid.
    space : Polyhedron, optional
        The admissible parameters; by default all.
    against : {"observed", "frequencies"}
        What players respond to: their rivals' actions, if they saw them; otherwise how often the
        rivals take each action in that context. Standard errors allow for those being estimates.
    cluster, count
        As for `moment_rows`. Own counts need ``against="frequencies"``.
    public : str or list of str, optional
        Against frequencies: the columns that all players know, by default the whole context.
        Rivals' play is tallied within their values alone, and ``[]`` pools it all. The rest of the
        context is the player's private knowledge.

    Returns
    -------
    LogitFit
        The estimates with their errors, and what the checks of the assumptions found.

    Examples
    --------
    A firm enters 1 time in 4 if the market's size is 1, and 3 times in 4 if it is 3:

    >>> import pandas as pd, invgame as ig
    >>> table = pd.DataFrame({"size": [1, 1, 3, 3], "in": [1, 0, 1, 0], "n": [10, 30, 30, 10]})
    >>> profit = ig.Utility({"cost": lambda s: -s.own}, lambda s: s.own * s.context["size"])
    >>> play = ig.Play(table, {"firm": "in"}, "size")
    >>> fit = estimate_logit(profit, play, "firm", ig.Choices([0, 1]), count="n")
    >>> fit.theta.round(6), fit.probabilities(context={"size": 4}).round(6).to_dict()
    (array([2.]), {0.0: 0.1, 1.0: 0.9})
    """
    require_menu(actions, "estimate_logit")
    saw_rivals = one_of(against, "against", ("observed", "frequencies")) == "observed"
    _require_compatible_options(actions, saw_rivals, count, public)
    space = _checked_space(utility.names, space)
    rounds = read_rounds(utility, play, player, actions, count, cluster, public, whole_menu=True)
    if saw_rivals and cluster is None:  # Given the rivals' actions, each choice is independent.
        by_choice = replace(rounds.units, code=rounds.choice_lines, name="choice")
        rounds = replace(rounds, units=by_choice)
    _require_usable_rounds(rounds)

    findings, grid_advice = check_menu(rounds.chosen, actions, rounds.choice_counts)
    if not saw_rivals:
        findings += check_public_context(rounds, play)
    note = (
        f"{rounds.off_grid:,} actions were rounded to the nearest point of the grid. {grid_advice}"
    )
    try:
        solution = _solve(rounds, space, saw_rivals)
        diagnostics = _diagnose(solution, findings)
    except MistakesError as error:
        grid = f" The grid may be the cause: {note}" if rounds.off_grid else ""
        raise InputError(f"{error}{grid}") from None
    except MemoryError:
        raise InputError(
            f"{len(rounds.choice_lines):,} choices among {actions.count:,} actions need more "
            "memory than there is. Give fewer actions or `points`, or fewer observations."
        ) from None

    describe_knowledge = known_if_rivals_are_seen if saw_rivals else known_against_frequencies
    return LogitFit(
        utility=utility,
        actions=actions,
        space=space,
        names=utility.names,
        against=against,
        players=tuple(pd.unique(rounds.decisions.player)),
        knowledge=describe_knowledge(rounds),
        unit_name=rounds.units.name,
        units=rounds.units.number,
        choices=int(rounds.choice_counts.sum()),
        estimates=solution.estimates,
        log_likelihood=solution.maximum.log_likelihood,
        likelihood_ratio=solution.likelihood_ratio,
        coefficients=_coefficients(utility.names, solution.maximum.beta, solution.covariance),
        shares=_shares(solution.responses, solution.scores.predicted),
        diagnostics=diagnostics,
        notes=(note,) if rounds.off_grid else (),
    )


def _require_compatible_options(
    actions: Actions, saw_rivals: bool, count: Count, public: Columns | None
) -> None:
    """Raise if these arguments of `estimate_logit` contradict each other, or suit no logit."""
    if saw_rivals and isinstance(count, Mapping):
        raise InputError("Own counts do not say who met whom. Pass against='frequencies'.")
    if saw_rivals and public is not None:
        raise InputError(
            "`public` says how the rivals' frequencies are tallied. Pass against='frequencies' "
            "too, or leave it out if players saw their rivals' actions."
        )
    if isinstance(actions, Interval) and actions.one_at_a_time:
        raise InputError(
            "A logit needs the same alternatives whatever was chosen, so not one_at_a_time. "
            "Give fewer `points`, or use `moment_rows`."
        )


def _checked_space(names: tuple[str, ...], space: Polyhedron | None) -> Polyhedron | None:
    """The user's space with its coordinates in the order of ``names``; None if there are no names.

    If the user gave none, the result is the space of all parameters.
    """
    if not names:
        if space is not None:
            raise InputError("The utility has no unknown parameter, so leave out `space`.")
        return None
    # `matched_space` takes the names from some comparisons, so give it one that says nothing.
    blank_row = Comparisons(np.zeros((1, len(names))), [0.0], names)
    space = matched_space(blank_row, space)
    if len(space.b) and space.is_empty:
        raise InputError("The parameter space is empty. Check that its bounds are in order.")
    return space


def _require_usable_rounds(rounds: Rounds) -> None:
    """Raise if there are too few units for standard errors, or if an action is listed twice."""
    parameters, units = len(rounds.utility.names), rounds.units.number
    if units <= parameters + 1:
        raise InputError(
            f"There are {units} independent units, too few for standard errors of {parameters} "
            "parameter(s) and the precision. Add observations, or use smaller clusters."
        )
    if isinstance(rounds.actions, Choices) and len(set(rounds.labels)) < rounds.actions.count:
        raise InputError("Choices lists an action twice, which doubles its odds. List it once.")


def _solve(rounds: Rounds, space: Polyhedron | None, saw_rivals: bool) -> _Solution:
    """Maximise the likelihood within the space, and find the estimates' sampling error.

    ``saw_rivals`` says whether players respond to their rivals' actions, or else to frequencies.
    """
    responses = responses_to_actions(rounds) if saw_rivals else responses_to_frequencies(rounds)
    limits = _NO_LIMITS if space is None else limits_of(space)
    off_grid = saw_rivals and rounds.off_grid > 0
    maximum = maximise(
        responses.table, responses.term_sizes, limits, rounds.utility.names, off_grid
    )
    beta, units = maximum.beta, rounds.units
    theta, precision = beta[:-1] / beta[-1], float(beta[-1])

    expected_actions = responses.expected_actions(beta) if (rounds.previous >= 0).any() else None
    omitted = omitted_terms(rounds, expected_actions, saw_rivals)
    scores = responses.scores(beta, omitted)
    covariance = maximum.inverse  # This is the inverse of the log-likelihood's curvature.
    if units.clustered or not saw_rivals:  # The curvature alone would leave out part of the error.
        covariance = units.covariance(maximum.inverse @ scores.fitted)

    jacobian = _jacobian(theta, precision, limits)
    freedom = units.number - 1 if units.clustered else np.inf
    critical_value = stdtrit(freedom, (1 + LEVEL) / 2)
    at_random = responses.table.log_likelihood_at_random()
    return _Solution(
        responses=responses,
        limits=limits,
        maximum=maximum,
        likelihood_ratio=float(2 * (maximum.log_likelihood - at_random)),
        omitted=omitted,
        scores=scores,
        covariance=covariance,
        jacobian=jacobian,
        estimates=Estimates(theta, precision, jacobian @ covariance @ jacobian.T, critical_value),
    )


def _jacobian(theta: Floats, precision: float, limits: Limits) -> Floats:
    """The derivative of ``[theta, precision]`` by the coefficients ``precision * [theta, 1]``.

    The row of a parameter that ``limits`` fixes is exactly 0.
    """
    jacobian = np.eye(len(theta) + 1)
    jacobian[:-1, -1] = -theta
    jacobian[:-1] /= precision
    # A parameter is fixed if none of the space's free directions changes it.
    is_fixed = ~limits.flat[:-1, :-1].any(axis=1)
    jacobian[np.flatnonzero(is_fixed)] = 0.0
    return jacobian


def _diagnose(solution: _Solution, earlier_findings: list[Finding]) -> list[Finding]:
    """All findings on a fit, including the ``earlier_findings`` that needed no fit."""
    responses, scores, omitted = solution.responses, solution.scores, solution.omitted
    rounds, inverse, jacobian = responses.rounds, solution.maximum.inverse, solution.jacobian
    findings = list(earlier_findings)

    if isinstance(responses, ResponsesToFrequencies):
        derivatives = partial(responses.derivatives, solution.maximum.beta)
        errors = solution.estimates.errors
        findings += check_frequencies(rounds, derivatives, inverse, jacobian, errors)
    binding_rows = solution.limits.rows[solution.maximum.binding]
    findings += on_boundary(binding_rows, rounds.utility.names, _HELD)

    test = logit_score_test(scores, inverse, rounds.units)
    # The test covers the terms for the shape of the mistakes first, and then the omitted terms.
    shape_terms = len(test.t_values) - len(omitted)
    findings += check_omitted_terms(rounds, omitted, test.take(slice(shape_terms, None)))
    influence = jacobian @ (inverse @ scores.fitted)  # It is how each line moves each estimate.
    has_previous_rounds = bool((rounds.previous >= 0).any())
    findings += check_independence(rounds.units, influence, has_previous_rounds)
    shape_test = test.take(slice(shape_terms))
    findings += check_mistakes(rounds, scores, shape_test, has_other_findings=bool(findings))
    findings += check_enough_units(rounds.units.number)

    if solution.estimates.precision_may_be_zero:
        findings.insert(0, _weak_precision(solution))
    return findings


def _weak_precision(solution: _Solution) -> Finding:
    """The finding for a fit whose precision may be 0. It says whether play may be random."""
    responses, inverse = solution.responses, solution.maximum.inverse
    rounds, free_coefficients = responses.rounds, solution.limits.flat.shape[1]
    own_scores = solution.scores.own[: len(inverse)]
    inflation = design_effect(rounds.units, own_scores, inverse, free_coefficients)

    ratio = solution.likelihood_ratio
    p_of_ratio = float(chdtrc(free_coefficients, max(ratio, 0.0) / inflation))
    p_of_counts = chance_of_uneven_counts(
        rounds, responses.table.allowed, responses.situation_of_choice, inflation
    )
    return weak_precision(ratio, p_of_ratio, p_of_counts, rounds.utility.names)


def _coefficients(names: tuple[str, ...], beta: Floats, covariance: Floats) -> pd.DataFrame:
    """A table of the coefficients and their standard errors. The last one is the precision."""
    columns = {"estimate": beta, "std_error": np.sqrt(np.diag(covariance).clip(0))}
    return pd.DataFrame(columns, pd.Index([*names, "precision"], name="coefficient"))


def _shares(responses: Responses, predicted: Floats) -> pd.DataFrame:
    """A table of each action's observed and predicted share of all choices.

    ``predicted`` is how often the fit expects each action. If the grid differs between choices,
    the rows are numbered by the point of the grid.
    """
    observed = responses.table.taken.sum(axis=1)
    shares = pd.DataFrame({"observed": observed, "predicted": predicted}) / observed.sum()
    if responses.rounds.menu:
        return shares.set_axis(action_index(responses.rounds.menu))
    return shares.rename_axis("point of the grid")
