"""Each observation cuts the set."""

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import invgame as ig
from invgame import plots
from invgame.demos.demo import Demo, legend_above

TRUTH = {"cost": 2.0, "rivalry": 0.5}
PROFIT = ig.Utility(
    {"cost": lambda s: -s.own, "rivalry": lambda s: -s.own * s.rival},
    offset=lambda s: s.own * (s.context["demand"] - s.own),
)
SPACE = ig.Polyhedron.named({"cost": (-10, 10), "rivalry": (-5, 5)})
_WINDOW = ((0, 4), (0, 1))
#: The markets in which the firm is watched, in order.
_MARKETS = pd.DataFrame(
    {
        "rival": [4.0, 1, 8, 2, 6, 0, 9, 5, 3, 7, 4.5],
        "demand": [12.1, 9.4, 13.9, 13.3, 10.7, 9.75, 15.85, 11.9, 11.1, 13.15, 10.25],
    }
)
# The firm sells its best response, to the nearest half unit. In the last market it sells one more.
_MARKETS["own"] = round(_MARKETS.demand - TRUTH["cost"] - TRUTH["rivalry"] * _MARKETS.rival) / 2
_MARKETS.iloc[-1, -1] += 1


def quantity_rows(profit: ig.Utility, markets: pd.DataFrame, options: np.ndarray) -> ig.Comparisons:
    """The firm's ``own`` quantity in each market against every other that it could have sold."""
    play = ig.Play(markets, {"firm": "own", "other": "rival"}, "demand")
    return ig.equilibrium_rows(profit, play, "firm", ig.Choices(options))


def draw(ax: Axes, observations: int, irrational: bool) -> str:
    markets = _MARKETS.iloc[[*range(observations), *([-1] if irrational else [])]]
    rows = quantity_rows(PROFIT, markets, np.arange(0, 10.5, 0.5))
    fit = ig.estimate(rows, SPACE)
    best = fit.solution_set()

    # Half a unit more and half a unit less are the two comparisons that shape the set.
    nearest = np.abs(rows.A[:, 0]) == 0.5
    for chosen, color, label in (
        (rows.observation < observations - 1, "#AAAAAA", "Earlier observations"),
        (rows.observation == observations - 1, "black", "Newest observation"),
        (rows.observation == observations, plots.RED, "Irrational move"),
    ):
        if (own := nearest & chosen).any():
            lines = ig.Comparisons(rows.A[own], rows.c[own])
            plots.half_planes(ax, lines, fit.epsilon, color, label)
    plots.parameter_set(ax, best, np.eye(2), _WINDOW, "Set", plots.GREEN)
    plots.mark(ax, list(TRUTH.values()), "Truth")
    legend_above(ax)

    if fit.epsilon > 0:
        return (
            f"ε = {fit.epsilon:.3f}. No parameters explain every move, so each line gives way by ε "
            "until they just meet: the set is a single point, and it misses the truth."
        )
    lower, upper = best.bounds()
    return (
        f"ε = 0: every move is rational for all parameters in the set. Cost lies in "
        f"[{lower[0]:.2f}, {upper[0]:.2f}] and rivalry in [{lower[1]:.2f}, {upper[1]:.2f}]."
    )


def cuts() -> Demo:
    """Step through a firm's observed quantities, and add one irrational move."""
    return Demo(
        draw,
        [{"xlim": _WINDOW[0], "ylim": _WINDOW[1], "xlabel": "Cost", "ylabel": "Rivalry"}],
        stops={"observations": list(range(1, len(_MARKETS))), "irrational": [False, True]},
        observations=widgets.IntSlider(4, 1, len(_MARKETS) - 1, description="Observations"),
        irrational=widgets.Checkbox(False, description="Add one irrational move", indent=False),
    )
