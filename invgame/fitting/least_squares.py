"""The L2 variant: minimise the root mean square of the positive errors.

The loss is convex and piecewise quadratic. Newton's method on the rows that are violated ends after
a few steps (Han, 1980). Each step is a small least-squares problem within the parameter space,
whose binding constraints come from non-negative least squares (Lawson and Hanson, chapter 23).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invgame.errors import SolverError
from invgame.evidence.comparisons import Comparisons
from invgame.fitting.minimax import Solution, as_block, minimax, tie_break
from invgame.geometry.constants import TOL
from invgame.geometry.rounding import Floats, power_of_two
from invgame.geometry.rows import Block, Pool


def least_squares(rows: Comparisons, space: Sequence[Block]) -> Solution:
    start = minimax(rows, space)
    if start.epsilon == 0:
        return start
    unit = Pool([as_block(rows), *space]).unit[:-1]
    G = np.concatenate([block.A for block in space]) * unit
    h = np.concatenate([block.level - block.c for block in space])
    scale = power_of_two(np.abs(G).max(axis=1))
    A = rows.A * unit
    theta = _newton(A, rows.c, G / scale[:, None], h / scale, start.theta / unit) * unit
    least, excess = theta, np.maximum(rows.errors(theta), 0.0)
    violated = np.flatnonzero(excess > 1e-10 * excess.max())
    if np.linalg.matrix_rank(A[violated], rtol=1e-11) < len(theta):
        # All minimisers have the same positive errors, so they too form a polyhedron.
        tied = replace(as_block(rows), c=rows.c - excess)
        found = tie_break([tied, *space], None)
        theta, least = found.theta, found.least
        violated = np.union1d(violated, found.support[found.support < len(rows)])
    return Solution(theta, float(rows.errors(theta).max()), least, violated, None)


def _newton(A: Floats, c: Floats, G: Floats, h: Floats, x: Floats) -> Floats:
    """Minimise ``|max(A x + c, 0)|`` subject to ``G x <= h``, from a feasible ``x``."""
    from scipy.optimize import nnls

    damping = 1e-4
    for _ in range(500):
        e = A @ x + c
        active, positive = A[e > 0], e[e > 0]
        room = np.maximum(h - G @ x, 0.0)
        room[room <= 10 * TOL * (np.abs(G) @ np.abs(x) + np.abs(h))] = 0.0
        step = _step(active, positive, G, room, damping)
        # The loss is flat at its minimum, so progress is measured on the errors themselves.
        noise = TOL * np.linalg.norm(np.abs(active) @ np.abs(x) + positive)
        if np.linalg.norm(active @ step) > noise / 10:
            rate = G @ step
            blocking = rate > 1e-12 * np.abs(step).max()
            longest = np.min(room[blocking] / rate[blocking], initial=1e6)
            moved = _onto_bounds(x + _line_search(e, A @ step, longest) * step, x, G, h)
            after = np.linalg.norm(np.maximum(A @ moved + c, 0.0))
            far = np.abs(moved - x).max() > TOL / 10 * np.abs(x).max()
            if far and after <= np.linalg.norm(positive) + noise:
                x, damping = moved, max(damping / 10, 1e-6)
                continue
        # No more progress. That is an optimum only if the gradient lies in the normal cone.
        gradient = active.T @ positive
        left = nnls(G[room == 0].T, -gradient)[1] if (room == 0).any() else np.linalg.norm(gradient)
        terms = np.abs(active).T @ (1e-6 * positive + TOL * (np.abs(active) @ np.abs(x)))
        if left <= np.linalg.norm(terms):
            return x
        if (damping := damping * 100) > 1e4:
            break
    raise SolverError(
        "The L2 fit did not reach an optimum, so no result is given. Look for parameters that "
        "are nearly collinear, or use loss='max'."
    )


def _step(A: Floats, e: Floats, G: Floats, room: Floats, damping: float) -> Floats:
    """The damped least-squares step that stays within ``G d <= room``."""
    from scipy.linalg import null_space
    from scipy.optimize import nnls

    p = A.shape[1]
    ridge = damping * (np.linalg.norm(A) or 1.0) * np.eye(p, p + 1)
    Rq = np.asarray(np.linalg.qr(np.vstack([np.column_stack([A, e]), ridge]), mode="r"))
    R, q = Rq[:p, :p], Rq[:p, p]
    if not q.any():
        return np.zeros(p)
    # In z = R d + q this is the point of a polyhedron nearest to 0.
    E = -np.linalg.solve(R.T, G.T).T
    norms = np.linalg.norm(E, axis=1)
    f = (E @ q - room) / np.linalg.norm(q)
    binding = near = np.flatnonzero((norms > 0) & (f >= -norms * 1.01))
    if len(near):
        weights = nnls(np.vstack([E[near].T, f[near]]) / norms[near], np.eye(p + 1)[p])[0]
        binding = near[weights > 0]
    onto, along = np.linalg.lstsq(G[binding], room[binding])[0], null_space(G[binding])
    return onto + along @ np.linalg.lstsq(R @ along, -q - R @ onto)[0]


def _line_search(e: Floats, change: Floats, longest: float) -> float:
    from scipy.optimize import brentq

    def slope(length: float) -> float:
        return float(np.maximum(e + length * change, 0.0) @ change)

    end = min(1.0, longest)
    if slope(0.0) >= -TOL * (np.maximum(e, 0.0) @ np.abs(change)):
        return end  # too close to the optimum for the slope to be known; trust Newton
    while slope(end) < 1e-9 * slope(0.0) and end < longest:
        end = min(2 * end, longest)
    return end if slope(end) <= 0 else float(brentq(slope, 0.0, end, xtol=1e-14, disp=False))


def _onto_bounds(x: Floats, before: Floats, G: Floats, h: Floats) -> Floats:
    """Put ``x`` exactly on the constraints that it has reached but for rounding."""
    size = np.abs(x).max() + np.abs(before).max()
    reached = np.flatnonzero(G @ x - h > -TOL * size)
    if len(reached):
        x = x - np.linalg.lstsq(G[reached], G[reached] @ x - h[reached])[0]
        x[np.abs(x) <= TOL / 100 * size] = 0.0
    for i in reached[np.count_nonzero(G[reached], axis=1) == 1]:
        j = np.flatnonzero(G[i])[0]
        x[j] = h[i] / G[i, j] + 0.0
    return x
