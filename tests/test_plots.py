"""Plots draw the right shapes, keep names as text and leave global style alone."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull

import invgame as ig
from invgame import plots
from invgame.bands import shadow


@pytest.fixture
def ax():
    before = dict(mpl.rcParams)
    yield (axes := Figure().subplots())
    axes.figure.draw_without_rendering()
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("seed", range(8))
def test_a_shadow_is_the_hull_of_the_projected_vertices(seed):
    rng = np.random.default_rng(seed)
    P = ig.Polyhedron(np.vstack([rng.normal(size=(8, 4)), np.eye(4), -np.eye(4)]), np.ones(16))
    C = rng.normal(size=(2, 4)) * [[1e-6], [1e6]]
    x, y = shadow(P, C).T
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert area == pytest.approx(ConvexHull(P.vertices @ C.T * [1e6, 1e-6]).volume)


@pytest.mark.parametrize(
    ("upper", "corners"), [([0, 0], 1), ([1, 0], 2), ([1, np.inf], 4), ([-1, 0], 0)]
)
def test_points_segments_and_endless_sets_are_drawn(ax, upper, corners):
    best = ig.Polyhedron.box([0, 0], upper, names=[r"$\bad$", "_b"])
    assert plots.parameter_set(ax, best, limits=[(-1, 2), (-1, 2)]) is ax
    drawn = [line.get_xydata() for line in ax.lines] + [p.get_xy()[:-1] for p in ax.patches]
    assert sum(map(len, drawn)) == corners


def test_an_endless_set_needs_limits(ax):
    with pytest.raises(ig.InputError, match="Give limits"):
        plots.parameter_set(ax, ig.Polyhedron.box([0, 0], [1, np.inf]))


def test_half_planes_lie_on_their_rows_with_strokes_outside(ax):
    ax.set(xlim=(0, 100), ylim=(0, 1))
    rows = ig.Comparisons([[0.02, 3.0]], [-2.0])
    points = plots.half_planes(ax, rows, level=0.5).lines[0].get_xydata()
    errors = points @ rows.A[0] + rows.c[0]
    assert_allclose(errors[:2], 0.5)
    assert np.nanmin(errors) == pytest.approx(0.5)
    assert np.nanmax(errors) > 0.51


def test_violations_are_labelled_by_observation(ax):
    values = pd.Series([0.0, 1.0], pd.Index([("N", 2000), ("S", 2001)], tupleize_cols=False))
    plots.violations(ax, "Linf", values)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["N 2000", "S 2001"]
