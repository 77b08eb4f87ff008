"""How often a 95% range misses the truth with no finding, on sound designs and on broken ones.

``PYTHONPATH=tests python -m support.misses`` prints the figures over 200 seeds. Words after it
choose designs by name, and ``INVGAME_DATA_SETS`` sets another number of seeds.
"""

import os
import re
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import invgame as ig
from support import logit_designs, noisy, omitted_designs, other_game_designs

#: The findings on an estimator's assumptions.
CHECKS = {
    *("dependent_units", "dependent_steps", "split_games", "whole_numbers", "wrong_grid", "jump"),
    *("action_at_bound", "not_quadratic", "not_logit", "private_context", "thin_frequencies"),
    *("follows_previous_round", "follows_rivals", "nearly_rejected"),
}


class Design(NamedTuple):
    """``fit(seed)`` is a result. ``advised(seed)`` follows its finding's advice, if it has any."""

    fit: Callable
    truth: Sequence[float]
    advised: Callable | None = None
    sound: bool = False


class Figures(NamedTuple):
    """Shares of the data sets. ``found`` counts the `CHECKS`, and ``no_remedy`` is of those."""

    held: float
    silent: float
    found: float
    after_advice: float
    no_remedy: float


def holds(result, truth):
    """Whether a confidence set contains the truth, or for a logit, whether each interval does.

    A feature that was added on a finding's advice comes last, and has no true value to check. The
    ranges of the other parameters must then all contain theirs.
    """
    if isinstance(result, ig.ConfidenceSet) and len(truth) == len(result.names):
        return [result.contains(truth)]
    ranges = result.parameters.iloc[: len(truth)]
    inside = (ranges["lower"] <= truth) & (truth <= ranges["upper"])
    return [inside.all()] if isinstance(result, ig.ConfidenceSet) else inside


def measure(design, seeds):
    """Where there are several intervals, the figures are the worst one's."""
    results = (design.fit(seed) for seed in seeds)
    held, said = zip(*((holds(x, design.truth), x.diagnostics) for x in results), strict=True)
    held, quiet = np.array(held), np.array([not x for x in said])
    found = [" ".join(f.message for f in x if f.code in CHECKS) for x in said]
    hopeless = ["no remedy here" in message for message in found if message]
    after = [holds(design.advised(seed), design.truth) for seed in seeds] if design.advised else []
    return Figures(
        held=held.mean(axis=0).min(),
        silent=(~held & quiet[:, None]).mean(axis=0).max(),
        found=len(hopeless) / len(found),
        after_advice=np.mean(after, axis=0).min() if after else np.nan,
        no_remedy=np.mean(hopeless) if hopeless else np.nan,
    )


PROFIT = ig.Utility({"cost": lambda s: -s.own}, lambda s: s.own * (s.context["d"] - s.own))
WIDE = ig.Interval(0, 100)


def set_of(play, actions=WIDE, utility=PROFIT, player="firm", **options):
    return ig.confidence_set(ig.moment_rows(utility, play, player, actions, **options))


def firm(table, **layout):
    return ig.Play(pd.DataFrame(table), {"firm": "q"}, "d", **layout)


@lru_cache(200)
def rounded(seed, actions, menu=10.0, noise=1.0, unit=1.0, demands=(106, 146), start=0.0):
    """The best quantity at a cost of 20, plus noise, rounded to a menu; all in some unit."""
    rng = np.random.default_rng(seed)
    d = rng.choice(demands, 2000)
    q = start + menu * np.round(((d - 20) / 2 + rng.normal(0, noise, 2000) - start) / menu)
    return set_of(firm({"d": d * unit, "q": q * unit}), actions)


def on_the_named_grid(seed, actions, **options):
    """`rounded` again, on the Interval that the finding names."""
    first = rounded(seed, actions=actions, **options)
    named = re.search(r"Interval\([^)]*\)", " ".join(f.message for f in first.diagnostics))
    return rounded(seed, eval(f"ig.{named[0]}"), **options) if named else first


def menu_design(actions, **options):
    fit, advised = (partial(f, actions=actions, **options) for f in (rounded, on_the_named_grid))
    return Design(fit, [20 * options.get("unit", 1)], advised)


def towns(seed, shape=(40, 40), town=0.0, year=0.0, lasting=0.0, tails=np.inf, slope=0.0):
    """Quantities at a cost of 2. Slips have a standard deviation of 1, and the shocks as given.

    ``lasting`` is the slips' correlation from one year to the next, and ``slope`` a shock to how a
    town reacts to demand. Finite ``tails`` make the slips skewed, and their spread differ by town.
    """
    rng = np.random.default_rng(seed)
    slips, d = rng.normal(size=shape), rng.uniform(30, 40, shape)
    if tails < np.inf:
        slips = (rng.gamma(tails, size=shape) - tails) * rng.uniform(0.2, 1.5, (shape[0], 1))
    for t in range(1, shape[1]):
        slips[:, t] = lasting * slips[:, t - 1] + np.sqrt(1 - lasting**2) * slips[:, t]
    level, reaction = rng.normal(size=(2, shape[0], 1))
    slips += town * level + slope * reaction * (d - 35) / 3 + rng.normal(0, year, shape[1])
    where, when = np.indices(shape).reshape(2, -1)
    table = {"town": where, "year": when, "d": d.ravel(), "q": ((d - 2) / 2 + slips).ravel()}
    return pd.DataFrame(table).assign(era=when // 25)


def town_design(layout, cluster=None, remedy=None, sound=False, **options):
    def fit(seed, cluster=cluster):
        return set_of(firm(towns(seed, **options), **layout), cluster=cluster)

    return Design(fit, [2], remedy and partial(fit, cluster=remedy), sound)


def laboratory(seed, cluster, habit=0.0, shock=0.0):
    """Thirty sessions of six subjects, who are paired anew in each of eight rounds."""
    rng = np.random.default_rng(seed)
    session, period, seat = np.indices((30, 8, 6))
    pair = rng.permuted(seat // 2, axis=2)
    d, shared = (x[session, period, pair] for x in rng.normal(size=(2, 30, 8, 3)))
    q = 16.5 + d + rng.normal(size=d.shape) + rng.normal(0, habit, (30, 1, 6)) + shock * shared
    table = {"session": session, "round": period, "id": 6 * session + seat, "pair": pair}
    table = pd.DataFrame({k: x.ravel() for k, x in (table | {"d": 35 + 2 * d, "q": q}).items()})
    play = ig.Play.long(
        table, player="id", action="q", market=["session", "pair"], period="round", context="d"
    )
    return set_of(play, player=None, cluster=cluster)


def lab_design(cluster, **options):
    fit, advised = (partial(laboratory, cluster=x, **options) for x in (cluster, "session"))
    return Design(fit, [2], advised if options else None, sound=not options)


def pennies(seed, spread=0.0, cluster=None):
    """Forty pairs play 20 rounds each. With ``spread``, column players differ in their odds."""
    rng = np.random.default_rng(seed)
    left = rng.random((40, 20)) < 1 / 3 + spread * rng.uniform(-1, 1, (40, 1))
    table = pd.DataFrame({"row": rng.choice(["Top", "Bottom"], 800), "pair": np.arange(800) // 20})
    table["column"] = np.where(left.ravel(), "Left", "Right")
    play = ig.Play(table, {"Row": "row", "Column": "column"}, market="pair")
    return set_of(play, noisy.ROWS, noisy.PENNIES, "Row", cluster=cluster)


def cut_off(seed, least=2.0):
    """Slips push small quantities to 0. Only the markets with a demand above ``least`` are kept."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"d": rng.uniform(2, 12, 400)})
    table["q"] = ((table["d"] - 2) / 2 + rng.normal(size=400)).clip(0)
    return set_of(firm(table[table["d"] >= least]))


def fixed_cost(seed, least=2.0):
    """A fixed cost of 16 keeps the firm out of markets with a demand below 10."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"d": rng.uniform(2, 30, 400)})
    table["q"] = ((table["d"] - 2) / 2 + rng.normal(0, 0.5, 400)) * (table["d"] > 10)
    profit = ig.Utility(PROFIT.features, lambda s: PROFIT.offset(s) - 16 * (s.own > 0))
    return set_of(firm(table[table["d"] >= least]), utility=profit)


def logarithmic(seed):
    """The utility is 10 log q - d q, and slips are added to its best q."""
    rng = np.random.default_rng(seed)
    d = rng.uniform(1, 3, 400)
    taste = ig.Utility({"taste": lambda s: np.log(s.own)}, lambda s: -s.context["d"] * s.own)
    play = firm({"d": d, "q": (10 / d + rng.normal(0, 0.7, 400)).clip(0.2)})
    return set_of(play, ig.Interval(0.1, 20), taste)


ONES, BOTH = ig.Interval(0, 100, 101), ["town", "year"]
MARKETS, PANEL = {"market": "town"}, {"market": "town", "period": "year"}
SMALL, SERIES = (20, 20), (1, 1000)
MOMENTS = {
    "tens on a grid of ones": menu_design(ONES),
    "tens, hardly any noise": menu_design(ONES, noise=0.3),
    "tens, noise of 3": menu_design(ONES, noise=3),
    "fives that end in 2 or 7": menu_design(WIDE, menu=5, start=2, demands=(104, 144)),
    "twos, noise of 0.5": menu_design(ONES, menu=2, noise=0.5, demands=(105, 145)),
    "tenths of another unit": menu_design(ig.Interval(0, 1), unit=0.01),
    "ones in 80 contexts": menu_design(
        WIDE, menu=1, noise=0.1, demands=tuple(np.arange(40.6, 200, 2))
    ),
    "town-years as clusters": town_design({}, BOTH, "town", town=1),
    "town-years, shock of 0.2": town_design({}, BOTH, "town", town=0.2),
    "town-years, shock of 0.12": town_design({}, BOTH, "town", town=0.12),
    "town and year shocks": town_design({}, BOTH, town=0.5, year=0.5),
    "year shocks, clustered by town": town_design(PANEL, "town", "year", year=0.3),
    "20 towns as markets": town_design(MARKETS, None, "town", shape=SMALL, town=1),
    "20 towns, shock of 0.3": town_design(MARKETS, None, "town", shape=SMALL, town=0.3),
    "20 towns, shock of 0.2": town_design(MARKETS, None, "town", shape=SMALL, town=0.2),
    "20 towns that react differently": town_design(MARKETS, None, "town", shape=SMALL, slope=0.3),
    "8 towns, shock of 0.2": town_design(MARKETS, shape=(8, 50), town=0.2),
    "one town, slips last": town_design(PANEL, None, "era", shape=SERIES, lasting=0.6),
    "one town, slips last a little": town_design(PANEL, None, "era", shape=SERIES, lasting=0.15),
    "subjects with habits": lab_design(None, habit=0.5),
    "subjects with slight habits": lab_design(None, habit=0.25),
    "game shocks, clustered by subject": lab_design("id", shock=1),
    "pennies, pairs differ": Design(
        partial(pennies, spread=0.2), [120], partial(pennies, spread=0.2, cluster="pair")
    ),
    "slips cut off at 0": Design(cut_off, [2], partial(cut_off, least=8)),
    "a fixed cost": Design(fixed_cost, [2], partial(fixed_cost, least=10.1)),
    "slips under a logarithm": Design(logarithmic, [10]),
    "sound: tens on a grid of tens": Design(
        partial(rounded, actions=ig.Interval(0, 100, 11)), [20], sound=True
    ),
    "sound: cents": Design(partial(rounded, actions=WIDE, menu=0.01), [20], sound=True),
    "sound: ones, noise of 9": Design(
        partial(rounded, actions=ig.Interval(0, 150), menu=1, noise=9, demands=(126, 166)),
        [20],
        sound=True,
    ),
    "sound: town-years": town_design({}, BOTH, sound=True),
    "sound: 20 towns": town_design(MARKETS, sound=True, shape=SMALL),
    "sound: panel": town_design(PANEL, sound=True, shape=SMALL),
    "sound: panel with skewed slips": town_design(PANEL, sound=True, shape=SMALL, tails=1),
    "sound: town shocks, clustered": town_design(PANEL, "town", sound=True, town=1),
    "sound: one town": town_design(PANEL, sound=True, shape=SERIES),
    "sound: laboratory": lab_design(None),
    "sound: laboratory, by subject": lab_design("id"),
    "sound: pennies": Design(pennies, [120], sound=True),
    "sound: Cournot panel": Design(
        lambda seed: set_of(
            noisy.cournot(800, seed, periods=8), utility=noisy.COURNOT, player="A", cluster="market"
        ),
        noisy.COURNOT_TRUTH,
        sound=True,
    ),
}
DESIGNS = {f"moments, {name}": design for name, design in MOMENTS.items()}
for module in (logit_designs, omitted_designs, other_game_designs):
    DESIGNS |= {name: Design(**design) for name, design in module.DESIGNS.items()}

if __name__ == "__main__":
    seeds = range(int(os.environ.get("INVGAME_DATA_SETS", "200")))
    print(f"{'':52}", *(f"{name:>12}" for name in Figures._fields))
    hardest = omitted_designs.AT_THE_LIMIT | other_game_designs.AT_THE_LIMIT
    at_the_limit = {name: Design(**design) for name, design in hardest.items()}
    for name, design in (DESIGNS | at_the_limit).items():
        if all(word in name for word in sys.argv[1:]):
            shares = ("" if np.isnan(x) else f"{x:.1%}" for x in measure(design, seeds))
            print(f"{name:52}", *(f"{x:>12}" for x in shares), flush=True)
