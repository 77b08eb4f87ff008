"""The test that a confidence set inverts, and linear bounds on it.

This is the two-step self-normalised test of Chernozhukov, Chetverikov and Kato (Rev. Econ. Stud.
86, 2019). A parameter passes if no moment's mean is too many standard deviations above 0. The first
step sets aside the moments that are far below 0, so that they do not raise the critical value.

Points are homogeneous: ``x = [theta, 1]``, or any positive multiple. A moment's mean is then linear
in ``x`` and its standard deviation is a norm, so the test needs no pass over the data.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from invgame.arrays import Bools, Floats
from invgame.errors import InputError
from invgame.inference.confidence.boxes import Box
from invgame.inference.confidence.moments import Moments
from invgame.inference.tolerance import ROUNDING, ratio_or_zero, zeroed

#: The share of the error rate that the first step spends on setting aside slack moments.
_FIRST_STEP = 1 / 50
#: With at most this many coordinates, a bound from eigenvalues gains less time than it costs.
_TOO_FEW_FOR_EIGENVALUES = 6


@dataclass(frozen=True)
class MomentTest:
    """The test of k moments, for homogeneous points x with d coordinates.

    Attributes
    ----------
    mean : ndarray, shape (k, d)
        Moment j has the mean ``mean[j] @ x``.
    root : ndarray, shape (k, d, d)
        Its standard deviation is the length of ``root[j] @ x``.
    size : ndarray, shape (k, d)
        The root mean square of the terms behind each entry of ``mean``.
    typical : ndarray, shape (d,)
        For each coordinate, the value at which its terms are as large as the known part's.
    cutoff : float
        A moment is *kept* unless its mean is more than this many standard deviations below 0.
    critical : ndarray, shape (k + 1,)
        If i moments are kept, every mean must be at most ``critical[i]`` standard deviations.
    """

    mean: Floats
    root: Floats
    size: Floats
    typical: Floats
    cutoff: float
    critical: Floats

    def standard_deviations(self, x: Floats) -> Floats:
        """The standard deviation of each of the k moments at the point x."""
        return np.linalg.norm(self.root @ x, axis=1)

    def passes(self, x: Floats) -> bool:
        """Whether the point x passes the test, with an allowance for rounding."""
        means, deviations = self.mean @ x, self.standard_deviations(x)
        allowed = self.critical[self._is_kept(means, deviations).sum()] * deviations
        return bool((means <= allowed + ROUNDING * self.size @ np.abs(x)).all())

    def at_error_rate(self, error_rate: float, units: int) -> "MomentTest":
        """The test of the same moments, on this many ``units``, at the level 1 - ``error_rate``."""
        cutoff, critical = _critical_values(units, len(self.mean), error_rate)
        return replace(self, cutoff=cutoff, critical=critical)

    def is_taken_as_exact(self) -> Bools:
        """For each of the k moments, whether the test treats it as having no sampling error.

        That happens if every observed gain is a multiple of the same linear function of the
        parameters, as when a rival always took the same action. The ratio of the mean to the
        standard deviation then depends only on that function's sign. If the ratio exceeds the
        critical value, the test rejects every parameter at which the function is positive.
        """
        mean, root = self.mean[:, None] * self.typical, self.root * self.typical
        singular_values = np.linalg.svdvals(np.hstack([mean, root]))
        has_rank_one = singular_values[:, 1] <= ROUNDING * singular_values[:, 0]
        has_parameter_and_offset = self.size[:, :-1].any(axis=1) & (self.size[:, -1] > 0)
        # With rank one, the ratio of these two norms is that of the mean to the standard deviation.
        can_reject = np.linalg.matrix_norm(mean) > self.critical[-1] * np.linalg.matrix_norm(root)
        return has_rank_one & has_parameter_and_offset & can_reject

    def in_frame(self, frame: Floats) -> "MomentTest":
        """The same test of points u, where ``x = frame @ u``, with rounding errors taken out.

        ``frame`` has shape (d, coordinates of u), and x is a multiple of ``[theta, 1]``. The last
        coordinate of u stands for that 1.
        """
        size = self.size @ np.abs(frame)
        mean = zeroed(self.mean @ frame, size)
        mean[:, -1] -= ROUNDING * size[:, -1]  # This is the allowance that `passes` makes.
        root = self.root @ frame
        is_rounding = np.linalg.norm(root, axis=1) <= ROUNDING * size
        root = np.where(is_rounding[:, None], 0.0, root)
        return replace(self, mean=mean, root=root, size=size, typical=np.ones(frame.shape[1]))

    def inner_rows(self, x: Floats) -> Floats:
        """Rows ``G`` such that every point with ``G @ point <= 0`` passes. They are exact at ``x``.

        A norm lies above its tangent, so the tangent makes the test stricter. The moments that are
        kept at ``x`` must stay so, since otherwise the critical value could fall.
        """
        _, tangent = self._tangent(x)
        is_kept = self._is_kept(self.mean @ x, tangent @ x)
        small_enough = self.mean - self.critical[is_kept.sum()] * tangent
        still_kept = -(self.mean + self.cutoff * tangent)[is_kept]
        return np.vstack([small_enough, still_kept])

    def outer_rows(self, box: Box) -> Floats:
        """Rows ``G`` such that every point of the box that passes has ``G @ point <= 0``.

        There is one row for each moment. The test is loosened in two ways. Each standard deviation
        is replaced by a linear function above it. The critical value is the largest that any point
        of the box could have, which is that for the most moments that the first step could keep.
        """
        ceiling = self._linear_ceiling(box)
        kept_if_positive = self.mean + self.cutoff * ceiling
        largest_on_box = kept_if_positive @ box.centre + np.abs(kept_if_positive) @ box.half_widths
        most_kept = np.count_nonzero(largest_on_box >= 0)
        return self.mean - self.critical[most_kept] * ceiling

    def _linear_ceiling(self, box: Box) -> Floats:
        """For each moment, a linear function that is at least its standard deviation on the box.

        The result has shape (k, d). Each standard deviation is the hypotenuse of a part along its
        tangent at the centre, which is linear, and a part across, which is bounded on the box. The
        hypotenuse is convex in the first part, so it lies below a chord. The error falls with the
        square of the box's size.
        """
        centre, half = box.centre, box.half_widths
        direction, tangent = self._tangent(centre)
        across = _longest_on_cube((self.root - direction[:, :, None] * tangent[:, None, :]) * half)

        # On the box, the part along the tangent runs from middle - reach to middle + reach.
        middle, reach = tangent @ centre, np.abs(tangent) @ half
        at_start, at_end = np.hypot(middle - reach, across), np.hypot(middle + reach, across)
        slope = ratio_or_zero(2 * middle, at_start + at_end)  # (at_end - at_start) / (2 * reach)
        intercept = (at_start + at_end) / 2 - slope * middle
        return slope[:, None] * tangent + np.outer(intercept, box.face)

    def _is_kept(self, means: Floats, deviations: Floats) -> Bools:
        """Which moments the first step keeps, given their means and standard deviations."""
        return means >= -self.cutoff * deviations

    def _tangent(self, x: Floats) -> tuple[Floats, Floats]:
        """For each moment, the unit vector along ``root @ x``, and its standard deviation's slope.

        Both have one row for each of the k moments. They are 0 where the standard deviation is 0.
        """
        image = self.root @ x
        direction = ratio_or_zero(image, np.linalg.norm(image, axis=1, keepdims=True))
        return direction, np.einsum("ki,kij->kj", direction, self.root)


def moment_test(moments: Moments, level: float) -> MomentTest:
    """The test of these k moments on n independent units, at a confidence ``level``.

    Each threshold of the test is ``z / sqrt(n - z**2)`` for some normal quantile z. So n must
    exceed the square of the largest quantile, which is the first step's, or an error is raised.
    """
    n, k = moments.units, len(moments.labels)
    first_step_rate = (1 - level) * _FIRST_STEP
    largest_quantile = -ndtri(first_step_rate / k)
    units_needed = largest_quantile**2
    if n <= units_needed:
        raise InputError(
            f"There are {n:g} independent units, too few to tell noise from signal: {k} moments "
            f"at level {level:g} need at least {int(units_needed) + 1}. Add observations, or use "
            "fewer instruments or smaller clusters. `estimate` needs no sample size."
        )
    mean, root = _means_and_roots(moments)
    size = np.hypot(mean, np.linalg.norm(root, axis=1))  # Each term's root mean square, (k, d).
    mean = zeroed(mean, size)  # Otherwise rounding would decide between tied estimates.
    typical = _typical_values(size)
    cutoff, critical = _critical_values(n, k, 1 - level)
    return MomentTest(
        mean=_exactly_collinear(mean, size, typical),
        root=_exactly_collinear(root, size, typical),
        size=size,
        typical=typical,
        cutoff=cutoff,
        critical=critical,
    )


def _typical_values(size: Floats) -> Floats:
    """For each entry of ``[theta, 1]``, the value at which it matters as much as the known part.

    ``size`` has shape (k, d), and holds the size of each of the d terms in each of k moments. The
    last term is the known part. The result has shape (d,), and is 1 for a term that is always 0.
    """
    total_size = size.sum(axis=0)
    known_part = total_size[-1]
    if known_part == 0:  # Nothing sets the scale of the utility, so any scale will do.
        known_part = 1.0
    return np.divide(known_part, total_size, out=np.ones(len(total_size)), where=total_size > 0)


def _longest_on_cube(matrices: Floats) -> Floats:
    """For each of k matrices M, a number that the length of ``M @ y`` cannot exceed if |y| <= 1.

    ``matrices`` has shape (k, rows, d), and the result has shape (k,). The squared length is
    ``y @ G @ y``, with ``G = M.T @ M``. One bound on that is the sum of the sizes of G's entries.
    With many coordinates, no single y gives all those entries a positive sign. A second bound is
    then tighter: G's trace times the largest eigenvalue of its correlation matrix.
    """
    gram = matrices.mT @ matrices
    squared_length = np.abs(gram).sum(axis=(1, 2))
    if gram.shape[-1] > _TOO_FEW_FOR_EIGENVALUES:
        diagonal = gram.diagonal(axis1=1, axis2=2)
        scale = np.sqrt(diagonal)
        correlation = ratio_or_zero(gram, scale[:, :, None] * scale[:, None, :])
        largest_eigenvalue = np.linalg.eigvalsh(correlation)[:, -1]
        squared_length = np.minimum(squared_length, largest_eigenvalue * diagonal.sum(axis=1))
    return np.sqrt(squared_length)


def _means_and_roots(moments: Moments) -> tuple[Floats, Floats]:
    """The mean and the spread, over the independent units, of the terms of each of k moments.

    A unit's gain in a moment has d terms: the coefficient of each parameter, and then the known
    part. The first result has shape (k, d), and holds their means. The second has shape (k, d, d),
    and ``root[j].T @ root[j]`` is their covariance in moment j.

    The root is a QR factor, which keeps the digits that a covariance matrix would lose where play
    is nearly exact.
    """
    _, k, parameters = moments.A.shape
    d = parameters + 1
    share = moments.count / moments.units
    mean, root = np.empty((k, d)), np.zeros((k, d, d))
    for j in range(k):
        terms = np.vstack([moments.A[:, j].T, moments.c[:, j]])
        mean[j] = terms @ share
        weighted_deviations = (terms - mean[j, :, None]) * np.sqrt(share)
        factor = np.linalg.qr(weighted_deviations.T, mode="r")
        root[j, : len(factor)] = factor  # With fewer than d units, the last rows stay 0.
    return mean, root


def _critical_values(n: int, k: int, error_rate: float) -> tuple[float, Floats]:
    """The thresholds of the two-step test of k moments on n independent units.

    The test rejects the truth with a probability of at most ``error_rate``. Both results are
    measured in standard deviations of a moment.

    Returns
    -------
    cutoff : float
        The first step sets aside a moment whose mean is further than this below 0.
    critical : ndarray, shape (k + 1,)
        If i moments are left, the second step rejects a mean above ``critical[i]``.
    """

    def self_normalised(tail: Floats) -> Floats:
        """The ratios of a mean to its standard deviation that chance exceeds at these rates."""
        z = np.maximum(-ndtri(tail), 0.0)
        # Too few units can reject nothing. A large finite value stands for that.
        return z / np.sqrt(np.maximum(n - z**2, 1e-6))

    first_step = error_rate * _FIRST_STEP
    second_step = error_rate - 2 * first_step
    kept = np.maximum(np.arange(k + 1), 1)
    cutoff = 2 * float(self_normalised(np.array(first_step / k)))
    return cutoff, self_normalised(second_step / kept)


def _exactly_collinear(rows: Floats, size: Floats, typical: Floats) -> Floats:
    """The rows, with the parameters' columns that are collinear but for rounding made exactly so.

    Otherwise a fit could use their rounding errors as a regressor, with enormous parameters.

    ``rows`` and the result have shape (k, d) or (k, d, d), for k moments. The last axis has a
    column for each parameter, and then one for the known part. ``size`` has shape (k, d), and holds
    the size of each term in each moment. ``typical`` has shape (d,), and holds a typical value of
    ``[theta, 1]``. Both serve to tell what is rounding.
    """
    d = len(typical)
    # Measure each parameter by its typical value, and each moment by its size there.
    scaled = ratio_or_zero((rows * typical).T, size @ typical).T.reshape(-1, d)
    _, singular_values, directions = np.linalg.svd(scaled[:, :-1], full_matrices=False)
    # These directions of the parameters change the rows only by rounding. Project them out.
    idle = directions[singular_values <= ROUNDING * singular_values[0]]
    idle = np.column_stack([idle, np.zeros(len(idle))])
    return rows @ (np.eye(d) - (idle * typical).T @ (idle / typical))
