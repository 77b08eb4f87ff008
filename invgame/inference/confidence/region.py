"""All parameters that the averaged errors do not reject: a confidence set."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invgame.arguments import Vector, combinations, named_vector, number
from invgame.arrays import Floats
from invgame.errors import InputError
from invgame.evidence.comparisons import Comparisons
from invgame.fitting.estimate import Estimate, estimate
from invgame.fitting.space import matched_space
from invgame.geometry.polyhedron import Polyhedron
from invgame.inference.checks.data_set_the_ranges import check_open_ends, check_variation
from invgame.inference.checks.enough_units import check_enough_units
from invgame.inference.checks.independent_units import check_independence
from invgame.inference.checks.model_fits import (
    STRICTER,
    barely_passing_p_value,
    check_slivers,
    rejection,
)
from invgame.inference.checks.no_habits import check_habits
from invgame.inference.confidence.moments import Moments
from invgame.inference.confidence.p_value import SMALLEST, largest_passing_rate, p_value_in_words
from invgame.inference.confidence.ranges import Ends, Search
from invgame.inference.confidence.statistic import MomentTest, moment_test
from invgame.inference.limits import limits_of
from invgame.inference.tolerance import ROUNDING
from invgame.results.account import Summary
from invgame.results.display import Shown
from invgame.results.findings import Finding

#: A range counts as tight if it is at most this share wider than the exact one.
_TIGHT = 0.01
#: Gains that vary by less than this share of their terms show the size of the step, and no noise.
_EXACT = 1e-5


class ConfidenceSet(Shown):
    """What `confidence_set` returns. It shows as a table in a notebook and prints as plain text.

    The set need not be convex or connected. `contains` is exact, and a range is never too narrow.

    Attributes
    ----------
    moments : Moments
    space : Polyhedron
    level : float
    names : tuple of str
        The parameters, in order.
    units : int
        How many independent observations or clusters there are.
    """

    def __init__(self, moments: Moments, space: Polyhedron | None, level: float) -> None:
        self.moments, self.level, self.units = moments, level, moments.units
        self._test = moment_test(moments, level)
        self.space = matched_space(_averages(self._test, moments, 1.0), space)
        self.names = self.space.names or ()
        self._limits = limits_of(self.space)
        self._closest = _closest_fit(self._test, moments, self.space)

    def contains(self, theta: Vector) -> bool:
        """Is ``theta`` in the space, and not rejected by the data?"""
        theta = named_vector(theta, self.names, len(self.names), "theta")
        return self.space.contains(theta) and self._test.passes(np.append(theta, 1.0))

    @cached_property
    def is_empty(self) -> bool:
        """Do the data reject every parameter in the space?"""
        # If the best fit fails the test, a search decides. An infinite bound proves that none
        # passes.
        return not self.contains(self._closest.theta) and self._search.member.bound == np.inf

    @cached_property
    def theta(self) -> Floats:
        """A member of the set that fits the averages best; NaN if none is known.

        It minimises the largest average, each in units of its own standard deviation.
        """
        if self.contains(self._closest.theta):
            return self._closest.theta
        point = self._search.member.point
        if point is None:
            return np.full(len(self.names), np.nan)
        return (self._search.frame @ point)[:-1]

    @cached_property
    def p_value(self) -> float:
        """How well the model fits: the set would be empty at any level below ``1 - p_value``.

        It is the p-value of the hypothesis that some parameter in the space satisfies all the
        moments. It is found to about 1%, and one below 0.0001 is given as 0.
        """
        error_rate = 1 - self.level
        if not self.is_empty:
            return largest_passing_rate(self._has_member, error_rate, 1.0)
        if self._has_member(SMALLEST):
            return largest_passing_rate(self._has_member, SMALLEST, error_rate)
        return 0.0

    def bounds(self, C: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """The least and greatest value of each row of ``C @ theta``; by default, of each parameter.

        Unbounded sides are infinite. A warning says if a range may be over 1% too wide.

        Returns
        -------
        tuple of ndarray
            The lower ends, and the upper ends.
        """
        if self.is_empty:
            raise InputError("The set is empty, so it has no bounds. Check `is_empty` first.")
        rows = combinations(C, len(self.names))
        names = self.names if C is None else [f"row {i} of C" for i in range(len(rows))]
        for message in _loose_ranges(names, self._search.ends(rows)):
            warnings.warn(message, stacklevel=2)
        return self._ranges(rows)

    def outline(self, view: Floats, sides: int = 32) -> Polyhedron:
        """A polygon around the set's projection ``view @ theta`` on a plane, for a picture.

        ``view`` has shape (2, p).

        Returns
        -------
        Polyhedron
            A convex polygon with about this many ``sides``; empty if the set is.
        """
        if self.is_empty:
            return Polyhedron([[0.0, 0.0]], [-1.0])
        # Spread the normals evenly around the projection's own shape, which may be long and thin.
        axes, lengths, _ = np.linalg.svd(view @ self._search.frame[:-1, :-1])
        lengths = np.append(lengths, [0.0, 0.0])[:2]  # There may be fewer than two.
        stretch = axes / np.maximum(lengths, ROUNDING * (lengths[0] or 1.0))
        angles = np.linspace(0, np.pi, sides // 2, endpoint=False)
        around_a_circle = np.column_stack([np.cos(angles), np.sin(angles)])
        normals = np.vstack([np.eye(2), around_a_circle @ stretch.T])

        lower, upper = self._ranges(normals @ view)
        A, b = np.vstack([-normals, normals]), np.concatenate([-lower, upper])
        return Polyhedron(A[np.isfinite(b)], b[np.isfinite(b)])

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's estimate, and its range over the set; NaN if the set is empty."""
        if self.is_empty:
            return self._by_parameter(lower=np.nan, upper=np.nan)
        lower, upper = self._ranges(self._axes)
        return self._by_parameter(lower=lower, upper=upper)

    @cached_property
    def diagnostics(self) -> list[Finding]:
        """Why the set may mislead; empty if nothing is known against it."""
        if self.is_empty:
            space_is_bounded = len(self._limits.rows) > 0
            on_the_ranges = [rejection(self._closest.binding, self.names, space_is_bounded)]
        else:
            on_the_ranges = [*self._check_slivers(), *self._check_open_ends()]
        return [
            *on_the_ranges,
            *check_variation(self.moments.labels, self._test.is_taken_as_exact()),
            *check_enough_units(self.units),
            *self._check_errors(),
            *self.moments.findings,
        ]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What else a reader must know, such as a range that could not be made tight."""
        if self.is_empty:
            return tuple(self.moments.notes)
        return (*self.moments.notes, *_loose_ranges(self.names, self._search.ends(self._axes)))

    @property
    def _summary(self) -> Summary:
        """The headline, remarks and figures that the display and the tables show."""
        moments = len(self.moments.labels)
        what = f"{100 * self.level:g}% confidence set"
        return Summary(
            headline=f"{what}{': empty' if self.is_empty else ''} "
            f"(moments: {moments:,}, independent units: {self.units:,})",
            facts={
                "level": self.level,
                "moments": moments,
                "units": self.units,
                "p_value": self.p_value,
            },
            remarks={"Fit of the model": p_value_in_words(self.p_value), **self.moments.remarks},
            legend=f"Brackets give each parameter's range over the {what}.",
            footer={
                **self.moments.footer,
                "Independent units": self.units,
                "Moments": moments,
                "p-value of the model": float(f"{self.p_value:.2g}"),
            },
        )

    @property
    def _axes(self) -> Floats:
        """The identity matrix, whose rows pick out the parameters one by one."""
        return np.eye(len(self.names))

    @cached_property
    def _search(self) -> Search:
        """The search for members of the set. It keeps each range that it has found."""
        return Search(self._test, self._limits, self._closest.theta)

    def _ranges(self, rows: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper ends of ranges that contain those of ``rows @ theta``.

        An end that reaches the edge of the space is put exactly on that edge.
        """
        ends = self._search.ends(rows)
        least = ends.bound  # Its columns are the lower ends, and minus the upper ends.
        if ends.touch_space:
            lowest, highest = self.space.bounds(rows)
            edge = np.column_stack([lowest, -highest])
            size = np.abs(np.nan_to_num(least, neginf=0.0)).sum(axis=1, keepdims=True)
            least = np.where(least <= edge + ROUNDING * size, edge, least)
        return least[:, 0] + 0.0, -least[:, 1] + 0.0  # Adding 0 turns -0.0 into 0.0.

    def _has_member(self, error_rate: float) -> bool:
        """Can a parameter be found that passes the test at the level 1 - ``error_rate``?"""
        test = self._test.at_error_rate(error_rate, self.units)
        if test.passes(np.append(self._closest.theta, 1.0)):
            return True
        # The value that the search has reached is finite only if it found a member.
        return Search(test, self._limits, self._closest.theta).member.reached < np.inf

    def _check_slivers(self) -> Iterator[Finding]:
        """A finding if the set is narrow only because the model is nearly rejected."""
        error_rate, free_parameters = 1 - self.level, self._limits.flat.shape[1] - 1
        threshold = barely_passing_p_value(error_rate, len(self.moments.labels), free_parameters)
        if self._has_member(threshold):  # The p-value is at least as large as the threshold.
            return
        smaller_rate = error_rate / STRICTER
        wider_test = self._test.at_error_rate(smaller_rate, self.units)
        directions = np.vstack([self._axes, self._squeezed_direction()])
        wider = Search(wider_test, self._limits, self._closest.theta).ends(directions).safe_ranges
        ranges = self._search.ends(directions).safe_ranges
        yield from check_slivers(self.names, ranges, wider, 1 - smaller_rate, self.p_value)

    def _squeezed_direction(self) -> Floats:
        """A combination of the parameters in which the conflicting moments leave the set thin.

        A thin set that lies at a slant still has a wide range in every parameter. It is thin in
        the direction in which any of the conflicting moments rises, so one of them is enough. The
        result has shape (1, p), or (0, p) if no such moment involves several parameters.
        """
        conflicting = [label in self._closest.binding for label in self.moments.labels]
        slopes = self._test.mean[conflicting, :-1]
        involves_several_parameters = np.count_nonzero(slopes, axis=1) > 1
        return slopes[involves_several_parameters][:1]

    def _check_open_ends(self) -> Iterator[Finding]:
        """Findings on the ranges that the data alone would leave longer, or without an end."""
        ends = data_alone = self._search.ends(self._axes)
        if ends.touch_space:
            unbounded = Search(self._test, self._limits.without_inequalities(), self.theta)
            data_alone = unbounded.ends(self._axes)
        return check_open_ends(self.names, ends.bound, data_alone.reached)

    def _check_errors(self) -> Iterator[Finding]:
        """Findings if the errors at the best fit follow the previous round, or share shocks.

        Only moments from `moment_rows` keep the separate decisions that these checks need.
        """
        if self.moments.lines is None:
            return
        units, terms = self.moments.lines
        point = np.append(self._closest.theta, 1.0)
        is_noisy = self._test.standard_deviations(point) > _EXACT * self._test.size @ np.abs(point)

        previous = self.moments.previous_round
        if previous is not None:
            # These are the directions in which the space lets theta move, scaled to typical values.
            free = self._limits.flat[:, :-1]
            free = free / np.abs(free / self._test.typical[:, None]).max(axis=0)
            noisy_terms = np.where(is_noisy[:, None], terms, 0.0)
            yield from check_habits(previous, units, noisy_terms, point, free)
        gains = np.tensordot(point, terms, axes=1)[is_noisy]
        yield from check_independence(units, gains, previous_round_tested=previous is not None)


def confidence_set(
    moments: Moments, space: Polyhedron | None = None, level: float = 0.95
) -> ConfidenceSet:
    """The parameters at which no way of deviating pays on average, beyond sampling error.

    Over repeated samples, the set contains the true parameters with probability at least ``level``.
    The test is that of Chernozhukov, Chetverikov and Kato (2019).

    Parameters
    ----------
    moments : Moments
        From `moment_rows`, or your own.
    space : Polyhedron, optional
        The admissible parameters; by default all. Named coordinates are matched by name.
    level : float
        From 0.5 to 0.9999.

    Returns
    -------
    ConfidenceSet
        An estimate, each parameter's range, and findings on the assumptions.

    Examples
    --------
    Is a number above these readings on average, or below? Neither, so it is their mean:

    >>> readings = np.tile([4.0, 6.0], 50)
    >>> A = np.broadcast_to([[1.0], [-1.0]], (100, 2, 1))
    >>> sure = confidence_set(Moments(A, np.column_stack([-readings, readings])))
    >>> np.ravel(sure.bounds()).round(2), sure.contains([5.1])
    (array([4.8, 5.2]), True)
    """
    if not isinstance(moments, Moments):
        raise InputError(
            f"confidence_set needs Moments, from `moment_rows`; got {type(moments).__name__}. "
            "Comparisons will not do: against a fixed grid every noisy action loses, and the "
            "steps of one trajectory are not independent draws."
        )
    return ConfidenceSet(moments, space, number(level, "level", 0.5, 0.9999))


def _averages(test: MomentTest, moments: Moments, scale: Floats | float) -> Comparisons:
    """The moments' means as rows for the paper's method, each divided by its entry of ``scale``."""
    rows = (test.mean.T / scale).T
    return Comparisons(rows[:, :-1], rows[:, -1], moments.names, moments.labels)


def _closest_fit(test: MomentTest, moments: Moments, space: Polyhedron) -> Estimate:
    """The parameters in the space that minimise the largest mean, in standard deviations.

    The standard deviations depend on the parameters. So a first fit measures each mean by the size
    of its terms, and a second fit uses the standard deviations at the first.
    """
    size = test.size @ test.typical
    size[size == 0] = 1.0
    first = estimate(_averages(test, moments, size), space)
    if first.epsilon == 0:
        return first
    deviations = test.standard_deviations(np.append(first.theta, 1.0))
    return estimate(_averages(test, moments, deviations + ROUNDING * size), space)


def _loose_ranges(names: Sequence[str], ends: Ends) -> Iterator[str]:
    """A message for each of the named ranges that may be more than 1% wider than the exact one.

    For each range, ``ends`` has two columns: the least value of the quantity, and that of its
    negative. ``reached`` is what members of the set attain, and ``bound`` is what none can beat.
    The exact end lies between the two.
    """
    for name, bound, reached in zip(names, ends.bound, ends.reached, strict=True):
        if reached[0] == np.inf:
            yield f"No member of the set was found, so it may be empty. If not, {name} is in range."
            continue
        is_unsettled = reached > bound
        gap = np.sum(reached[is_unsettled] - bound[is_unsettled])
        size_of_an_end = abs(reached.max())
        # A range that is endless on one side is judged by the size of its other end.
        width = size_of_an_end if reached.min() == -np.inf else -reached.sum()
        if gap > _TIGHT * width + ROUNDING * size_of_an_end:
            excess = f"may be up to {gap:.2g} too wide" if gap < np.inf else "may well have an end"
            yield (
                f"The range of {name} is safe but could not be made tight: it {excess}. "
                f"Members span {reached[0]:.4g} to {-reached[1]:.4g}."
            )
