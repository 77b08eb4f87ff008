"""Maximise a logit likelihood, or say why it has no single maximum.

In ``beta = precision * [theta, 1]`` the log-likelihood is concave and a parameter space is a cone,
so Newton's method, with each step projected on the cone, finds the maximum.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from invgame.errors import InputError, SolverError
from invgame.evidence.compare import parts
from invgame.evidence.comparisons import Comparisons
from invgame.fitting.estimate import estimate
from invgame.geometry.constants import FLAT
from invgame.geometry.polyhedron import Polyhedron
from invgame.geometry.rounding import Bools, Floats, Ints
from invgame.inference.limits import Limits

#: Newton's method stops once a step promises less log-likelihood than this.
_CONVERGED = 1e-12
#: A step that promises less than this is taken whole: rounding would hide its gain.
_NEAR = 1e-4
_STEPS = 200
_SAMPLE = 100_003
#: Terms are collinear if their correlation matrix has an eigenvalue this small.
_COLLINEAR = 1e-13
#: If the curvature falls to this share of that at uniform play, the maximum may be at infinity.
_LEVELLING = 1e-8


class MistakesError(InputError):
    """The choices show no mistakes, or nothing else. A grid that does not suit can cause both."""


def logit(utility: Floats, allowed: Bools) -> tuple[Floats, Floats]:
    """The probability of each of m actions in n situations, and the log of their summed odds."""
    odds = np.where(allowed, utility, -np.inf)
    odds -= (best := odds.max(axis=0))
    norm = np.exp(odds, out=odds).sum(axis=0)
    return odds / norm, best + np.log(norm)


class Choice(NamedTuple):
    """The ``terms`` of m actions in n situations, (p + 1, m, n), and how often each was taken."""

    terms: Floats
    allowed: Bools
    taken: Floats

    def take(self, index: Ints | slice) -> "Choice":
        return Choice(*(table[..., index] for table in self))

    def errors(self) -> Floats:
        """The paper's rows: each allowed action against each one that was taken."""
        action, where = np.nonzero(self.taken)
        gains = self.terms[:, :, where] - self.terms[:, None, action, where]
        return gains[:, self.allowed[:, where]].T


class Maximum(NamedTuple):
    """``beta``, its log-likelihood, the inverse of the curvature there, and the rows that bind."""

    beta: Floats
    value: float
    inverse: Floats
    binding: Bools


def whitening(choice: Choice, size: Floats, flat: Floats, names: tuple[str, ...]) -> Floats:
    """Coordinates z on the flat, ``beta = frame @ z``, in which uniform play has curvature 1.

    There are none if the terms are collinear. ``size`` tells them from their rounding errors.
    """
    curvature = summed([choice], np.eye(len(size)), np.zeros(len(size)))[2]
    varies = np.diag(curvature) / choice.taken.sum() > (FLAT * size) ** 2
    curvature *= np.outer(varies, varies)
    spread = np.sqrt(np.diag(curvature)) @ np.abs(flat)
    scaled = flat / np.where(spread > 0, spread, 1.0)
    correlation = scaled.T @ curvature @ scaled
    values, vectors = np.linalg.eigh(correlation[:-1, :-1])
    if (null := values <= _COLLINEAR).any():
        weight = np.abs(vectors[:, null]).max(axis=1)
        involved = np.abs(flat[:-1, :-1]) @ (weight > 1e-6) > 0
        cause = "are collinear: they can change together" if involved.sum() > 1 else "can change"
        raise InputError(
            f"{_named(names, 1.0 * involved)} {cause} without changing any choice probability. "
            "Fix or drop a parameter, or add observations in which its feature varies with the "
            "player's own action, apart from the others."
        )
    values, vectors = np.linalg.eigh(correlation)
    if values[0] <= _COLLINEAR:
        raise InputError(
            "The utility has no normalisation: in these data its known part is missing, or is a "
            "sum of its features, so precision and the scale of theta cannot be told apart. Fix "
            "a coefficient with `utility.fix(name=1)`, or add contexts in which the payoffs differ."
        )
    return scaled @ vectors / np.sqrt(values)


def maximise(choice: Choice, frame: Floats, space: Polyhedron | None, limits: Limits) -> Maximum:
    """The maximum over a space, which is None if there are no parameters."""
    cone = np.vstack([limits.rows, -np.eye(len(frame))[-1]]) @ frame
    found = None
    with suppress(np.linalg.LinAlgError):
        found = _newton(choice, frame, cone)
    if found is None or np.linalg.eigvalsh(found.inverse)[-1] > 1 / _LEVELLING:
        errors = choice.errors()
        refuse_rational(errors, space)
        if space is not None:
            _refuse_separated(errors, limits, space.names or ())
    if found is None:
        raise SolverError(
            "The logit fit did not reach a maximum, so no result is given. Look for features "
            "that are nearly collinear, or penalties that dwarf the rest of the utility."
        )
    beta = frame @ found.beta
    if found.binding[-1] or beta[-1] <= np.sqrt(_CONVERGED * frame[-1] @ frame[-1]):
        raise MistakesError(
            "The best precision is zero or negative: choices do not lean towards actions with a "
            "higher known part of the utility. Check the sign of the offset and of any fixed "
            "coefficient. If they are right, play is too noisy for a logit."
        )
    return Maximum(beta, found.value, frame @ found.inverse @ frame.T, found.binding[:-1])


def refuse_rational(errors: Floats, space: Polyhedron | None) -> None:
    """Raise if some parameters in the space leave no positive error."""
    # A sample of the rows mostly holds a mistake already, and is far quicker to fit.
    for rows in (errors[:: len(errors) // _SAMPLE + 1], errors):
        if space is None:
            if rows.max() > FLAT * np.abs(rows).max():
                return
        elif estimate(Comparisons(rows[:, :-1], rows[:, -1]), space).epsilon > 0:
            return
    raise MistakesError(
        "The play is perfectly rational: every choice can be a best one, so the likelihood rises "
        "for ever with the precision. There are no mistakes to learn from. If there are unknown "
        "parameters, use `estimate`, whose solution set holds all that make it so."
    )


def _refuse_separated(errors: Floats, limits: Limits, names: tuple[str, ...]) -> None:
    """Raise if the parameters can run off in a direction that only ever helps the choices."""
    directions = limits.flat[:-1, :-1]
    if not directions.size:
        return
    rows, walls = errors[:, :-1] @ directions, limits.rows[:, :-1] @ directions
    helping = Polyhedron(np.vstack([walls, rows.mean(axis=0)]), [*np.zeros(len(walls)), -1.0])
    if helping.is_empty:
        return
    if (fit := estimate(Comparisons(rows, np.zeros(len(rows))), helping)).epsilon == 0:
        effect = np.abs(directions @ fit.theta) * np.abs(errors[:, :-1]).max(axis=0)
        raise MistakesError(
            f"Some choices are predicted perfectly by {_named(names, effect)}: the further out "
            "the parameters, the better the fit, so the likelihood has no maximum. Bound them "
            "with a space, drop the feature, or add observations that go the other way."
        )


def _newton(choice: Choice, frame: Floats, cone: Floats) -> Maximum | None:
    """The maximum over ``cone @ beta <= 0``; None if the steps run out."""
    beta = np.zeros(cone.shape[1])
    value, gradient, curvature = summed([choice], frame, beta)
    for _ in range(_STEPS):
        root = np.linalg.inv(np.linalg.cholesky(curvature))  # the inverse is root.T @ root
        target, binding = _project(beta + root.T @ (root @ gradient), root, cone)
        step = target - beta
        if (promise := step @ curvature @ step) < _CONVERGED:
            return Maximum(target, value, root.T @ root, binding)
        for length in 0.5 ** np.arange(40):
            new, gradient, curvature = summed([choice], frame, beta + length * step)
            if new >= value or promise < _NEAR:
                break
        beta, value = beta + length * step, new
    return None


def summed(choices: Iterable[Choice], frame: Floats, z: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood at ``beta = frame @ z``, its gradient in z, and minus its Hessian.

    That curvature is the covariance of the terms. No large copy of them is made.
    """
    value, gradient, curvature = 0.0, np.zeros(len(z)), np.zeros((len(z), len(z)))
    for choice in choices:
        for part in parts(*choice.allowed.T.shape):
            terms, allowed, taken = choice.take(part)
            terms, total = frame.T @ terms.swapaxes(0, 1), taken.sum(axis=0)  # (m, len(z), n)
            chance, norm = logit(z @ terms, allowed)
            earned, mean = (
                np.einsum("akn,an->k", terms, taken),
                np.einsum("akn,an->kn", terms, chance),
            )
            squares = terms * (chance * total)[:, None] @ terms.swapaxes(1, 2)
            value += earned @ z - total @ norm
            gradient += earned - mean @ total
            curvature += squares.sum(axis=0) - mean * total @ mean.T
    return value, gradient, curvature


def _project(beta: Floats, root: Floats, cone: Floats) -> tuple[Floats, Bools]:
    """The cone's nearest point, with distance measured by the curvature, and its binding rows."""
    if (cone @ beta <= 0).all():
        return beta, np.zeros(len(cone), dtype=bool)
    from scipy.optimize import nnls

    normals = root @ cone.T
    normals /= np.maximum(np.linalg.norm(normals, axis=0), np.finfo(float).tiny)
    weights = nnls(normals, np.linalg.solve(root.T, beta))[0]
    return beta - root.T @ (normals @ weights), weights > 0


def _named(names: tuple[str, ...], weight: Floats) -> str:
    return " and ".join(
        name for name, x in zip(names, weight, strict=True) if x > 1e-6 * weight.max()
    )
