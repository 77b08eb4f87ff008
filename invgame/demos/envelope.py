"""The marginal-revenue envelope."""

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

import invgame as ig
from invgame import plots
from invgame.demos.demo import SET, Demo, legend_above
from invgame.models import bertrand


def draw(left: Axes, right: Axes, contexts: int, grid: int, noise: float, box: float) -> str:
    play, truth = bertrand.simulate(contexts, noise=noise), bertrand.normalised()["1"]
    fit = ig.estimate(bertrand.comparisons(play, "1", grid), bertrand.space(box))
    best = fit.solution_set()

    left.plot([-box, box, box, -box, -box], [0, 0, -box, -box, 0], "k:", lw=1, label="Box")
    plots.parameter_set(left, best, np.eye(3)[:2], ((-16, 16), (-16, 1.5)), "Set", plots.GREEN)
    plots.mark(left, truth[:2], "Truth")
    legend_above(left)

    prices = np.linspace(0, bertrand.P_MAX, 65)
    C, d = bertrand.marginal_revenue_lines(play, "1", prices)
    lines = best.vertices @ C.T + d
    right.axhline(0, color="black", lw=0.6)
    # The outline is thick, so that an envelope that has collapsed to a line still shows.
    right.fill_between(prices, lines.min(0), lines.max(0), label="Envelope", lw=3, zorder=2, **SET)
    plots.series(right, "true", prices, C @ truth + d)
    legend_above(right)

    if not fit.space.contains(truth):
        return f"ε = {fit.epsilon:.3g}. The box is too small for the truth, so the set misses it."
    if fit.epsilon > 0:
        return (
            f"ε = {fit.epsilon:.3g}. No parameters explain the noisy prices, so the envelope "
            f"collapses. The own-price coefficient is {truth[1]:.2f}, but comes out as "
            f"{fit.theta[1]:.2f}."
        )
    if best.contains(truth):
        return (
            "ε = 0, and the set holds the truth. The data narrow down where marginal revenue "
            "crosses zero, but say little about how steep it is."
        )
    return (
        "ε = 0, yet the set misses the truth: other parameters explain the noisy prices. The star "
        "can still lie on the green, because the picture shows only two of the three unknowns."
    )


def envelope() -> Demo:
    """Firm 1 of the Bertrand game: its parameter set beside the marginal revenues in it."""
    return Demo(
        draw,
        [
            {
                "xlabel": "Intercept",
                "ylabel": "Own-price coefficient",
                "yticks": [-15, -10, -5, 0],
            },
            {
                "xlim": (0, 8),
                "ylim": (-100, 70),
                "xlabel": "Own price",
                "ylabel": "Marginal revenue",
            },
        ],
        stops={
            "box": [2, 10, 15],
            "contexts": [1, 2, 10, 50, 200],
            "grid": [5, 17, 129],
            "noise": [0, 0.02, 0.1, 0.3],
        },
        box=widgets.IntSlider(10, 1, 15, description="Box ±"),
        contexts=widgets.SelectionSlider(
            options=[1, 2, 3, 5, 10, 20, 50, 100, 200], value=50, description="Contexts"
        ),
        grid=widgets.SelectionSlider(
            options=[2, 3, 5, 9, 17, 33, 65, 129, 257], value=129, description="Grid points"
        ),
        noise=widgets.FloatSlider(0, min=0, max=0.5, step=0.02, description="Price noise"),
    )
