"""Coke's and Pepsi's beliefs."""

from functools import partial

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import invgame as ig
from invgame import plots
from invgame.bands import curve_band
from invgame.demos.demo import Demo
from invgame.models import advertising, cola

_WINDOW = ((-0.01, 0.24), (-0.01, 0.24))
_YEARS = {"xlim": (1967, 1987), "xlabel": "Year"}


def draw(
    annual: pd.DataFrame,
    left: Axes,
    middle: Axes,
    right: Axes,
    *,
    slack: int,
    years: tuple[int, int],
    firm: str,
    model: str,
    rule: str,
) -> str:
    table = annual[annual["year"].between(*years)]
    plots.series(right, "observed", annual["year"].to_numpy(float), annual["coke_share"])
    if len(table) < 3:
        return "One comparison takes three years: a share, then two of advertising. Choose more."
    rows = advertising.comparisons(table, firm, model, rule)
    fit = ig.estimate(rows, advertising.SPACE)
    best = fit.solution_set(slack / 100)

    left.plot(*_WINDOW, "k:", lw=1)
    plots.parameter_set(left, best, np.eye(2), _WINDOW, color=plots.GREEN)
    plots.violations(middle, "Linf", rows.violations(fit.theta).rename(index=float))
    band = curve_band(partial(advertising.beliefs, table, model), advertising.bounded(best, table))
    plots.band(right, table["year"], *band, "Believed")
    right.legend(loc="lower left")

    (lead,), (most,) = best.bounds([1, -1])
    if any(finding.code == "flat_utility" for finding in fit.diagnostics):
        return (
            "ε = 0, as it would be for any data: a firm whose own advertising has no effect is "
            "never wrong. The set has no end, and the rival's effect is left free."
        )
    verdict = (
        f"The set crosses the diagonal: the data do not say whose advertising {firm} rates higher."
    )
    if lead > 0 or most < 0:
        better = "Coke" if lead > 0 else "Pepsi"
        verdict = f"Throughout the set, {firm} believes {better}'s advertising the more effective."
    if len(best.rays):
        verdict += " The set has no end, so the band is cut off."
    elif best.vertices.max() > _WINDOW[0][1]:
        verdict += " The set reaches beyond the picture."
    return f"ε = {fit.epsilon:.4f} at k = ({fit.theta[0]:.3f}, {fit.theta[1]:.3f}). {verdict}"


def beliefs() -> Demo:
    """The set of beliefs, each year's violation, and the market shares that the beliefs imply."""
    annual = cola.read_annual()
    first, last = annual["year"].agg(["min", "max"]).tolist()
    ticks = {"xticks": [1970, 1978, 1986]}
    return Demo(
        partial(draw, annual),
        [
            {
                "xlim": _WINDOW[0],
                "ylim": _WINDOW[1],
                "title": "The set",
                "xlabel": "Coke's effect $k_1$",
                "ylabel": "Pepsi's effect $k_2$",
                "xticks": [0, 0.1, 0.2],
                "yticks": [0, 0.1, 0.2],
            },
            _YEARS
            | ticks
            | {"ylim": (-0.001, 0.025), "title": "Violations", "yticks": [0, 0.01, 0.02]},
            _YEARS | ticks | {"ylim": (0, 1), "title": "Coke's share"},
        ],
        slack=widgets.IntSlider(10, 0, 100, 5, description="Slack (%)"),
        years=widgets.IntRangeSlider(value=(first, last), min=first, max=last, description="Years"),
        firm=widgets.Dropdown(options=advertising.FIRMS, description="Firm"),
        model=widgets.Dropdown(
            options={m.title(): m for m in advertising.MODELS}, description="Share model"
        ),
        rule=widgets.Dropdown(
            options={r.replace("_", " "): r for r in advertising.RULES}, description="Rule"
        ),
    )
