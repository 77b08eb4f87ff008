"""Will the fitted epsilon hold on new data?

The minimax LP is a scenario program, so the bound of Campi and Garatti (SIAM J. Optim. 19, 2008)
applies: with N independent, identically distributed contexts and d decision variables, the risk
exceeds r with probability at most P[Binomial(N, r) < d].
"""

import textwrap
from dataclasses import dataclass

import numpy as np

from invgame.arguments import number, one_of
from invgame.arrays import Floats
from invgame.errors import InputError
from invgame.fitting.estimate import Estimate, require_estimate
from invgame.fitting.noise import STEPS


@dataclass(frozen=True)
class ScenarioBound:
    """With ``confidence``, a new context violates epsilon at ``theta`` with at most this ``risk``.

    The bound rests on the number of independent ``contexts``, and on that of the decision
    ``variables``, which are the free parameters and epsilon.

    The theorem needs a convex tie-break, so ``theta`` is the lexicographically least best fit.
    That is ``fit.theta`` when the best fit is unique. Otherwise ``fit.theta`` is midway between
    two such corners, and the union bound gives it ``risk_at_estimate``.
    """

    risk: float
    confidence: float
    contexts: int
    variables: int
    theta: Floats
    risk_at_estimate: float

    def __repr__(self) -> str:
        said = (
            "The chance that a new context brings a violation larger than epsilon is at most "
            f"{self.risk:.3g}. This bound holds with confidence {self.confidence:g}. It is based "
            f"on {self.contexts:,} contexts and {self.variables} unknowns, and assumes that the "
            "contexts are drawn independently from one distribution."
        )
        if self.risk_at_estimate != self.risk:
            said += (
                " The best fit is not unique: this holds at its least corner, and "
                f"{self.risk_at_estimate:.3g} holds at the reported estimate."
            )
        return textwrap.fill(said, 96)


def scenario_bound(
    fit: Estimate, confidence: float = 0.95, *, per: str = "observation"
) -> ScenarioBound:
    """Bound the chance that a new context has an error above the fitted epsilon.

    It counts contexts, not rows: a finer grid adds no evidence.

    Parameters
    ----------
    per : {"observation", "market"}
        What is drawn independently. Steps are not, but whole markets of a panel may be; the bound
        is then about a new market's entire trajectory.

    Returns
    -------
    ScenarioBound
        The ``risk``, with the ``confidence``, the number of ``contexts`` and of ``variables``
        behind it, the ``theta`` that it is for, and ``risk_at_estimate``.

    Examples
    --------
    >>> import invgame as ig
    >>> x = np.linspace(0, 1, 100)  # a band around 100 numbers, each a context of two rows
    >>> rows = ig.Comparisons(np.repeat([[1], [-1]], 100, 0), np.r_[-x, x], observation=np.r_[x, x])
    >>> round(scenario_bound(ig.estimate(rows)).risk, 4)
    0.0466
    """
    require_estimate(
        fit,
        "scenario_bound",
        "The ranges of a confidence set or a logit fit allow for sampling error already: see "
        "fit.parameters.",
    )
    if not 0 < number(confidence, "confidence") < 1:
        raise InputError(f"confidence must lie strictly between 0 and 1; got {confidence}.")
    contexts = _independent_draws(fit, one_of(per, "per", ("observation", "market")))
    if not np.isfinite(fit.parameters.to_numpy()).all():
        raise InputError("The solution set is unbounded. Bound the parameters, then ask again.")
    variables = fit.space.dim + 1  # the free parameters, and epsilon
    risk = _risk(contexts, variables, confidence)
    estimate_is_corner = np.allclose(fit.solution.least, fit.theta, rtol=1e-9, atol=0)
    if estimate_is_corner:
        risk_at_estimate = risk
    else:
        # The estimate is midway between two corners, so a context that violates it violates one of
        # them. Their risks add up, and each gets half of the chance that the bound fails.
        risk_at_corner = _risk(contexts, variables, (1 + confidence) / 2)
        risk_at_estimate = min(1.0, 2 * risk_at_corner)
    return ScenarioBound(
        risk=risk,
        confidence=confidence,
        contexts=contexts,
        variables=variables,
        theta=fit.solution.least,
        risk_at_estimate=risk_at_estimate,
    )


def _risk(contexts: int, variables: int, confidence: float) -> float:
    """The risk r at which P[Binomial(contexts, r) < variables] equals ``1 - confidence``.

    With fewer contexts than variables there is no such r, and the only bound is 1.
    """
    from scipy.special import betaincinv

    if contexts < variables:
        return 1.0
    # The binomial tail, as a function of r, is an incomplete beta function.
    return float(betaincinv(variables, contexts - variables + 1, confidence))


def _independent_draws(fit: Estimate, per: str) -> int:
    """How many independent draws lie behind the fit, where ``per`` is "observation" or "market".

    It raises an error that says why if the scenario bound does not apply to this fit.
    """
    seen = fit.rows.observations
    kinds = set(seen["kind"])
    if fit.loss != "max" or fit.set_aside:
        raise InputError(
            "The scenario bound holds for the minimax fit on all observations. "
            "Refit with loss='max' and nothing set aside."
        )
    if "row" in kinds:  # That is the kind of a row that was given without an observation's label.
        raise InputError(
            "The bound counts contexts, and these rows do not say which context they come from. "
            "Build them with Comparisons(A, c, observation=labels)."
        )
    if per == "market":
        if seen["market"].isna().any() or fit.rows.draws("market") < 2:
            raise InputError(
                "per='market' needs several markets that exchange no players. Give Play a `market` "
                "column."
            )
        return fit.rows.draws("market")
    if kinds.intersection(STEPS):
        raise InputError(
            "Steps of one trajectory are not independent, so the scenario bound does not hold for "
            "them. If you have many independent markets, pass per='market' to count each market "
            "as one draw."
        )
    return fit.rows.draws("observation")
