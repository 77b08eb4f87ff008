"""The flaws of `omitted_designs.py` in other games. One rule sets the strength of every flaw.

A habit or a leaning is as strong as it must be for a regression that includes the missing term to
put that term about 6 standard errors from 0. A misfit is as large as it must be to empty about half
of the confidence sets. `misses.py` measures how often each design misleads.
"""

import numpy as np
import pandas as pd

import invgame as ig
from support.logit_designs import drawn, flawed, sound
from support.omitted_designs import COSTS, PROFIT, panel, same_as_last, wage_model, with_feature


def demand(s):
    return 20 - 2 * s.own + s.rival


MARGIN = ig.Utility(
    {"cost": lambda s: -demand(s), "wage": lambda s: -s.context["wage"] * demand(s)},
    lambda s: s.own * demand(s),
)


def price_table(seed, habit=0.0):
    """Fifty Bertrand pairs over 12 rounds. Firms keep a share ``habit`` of their last price."""
    rng = np.random.default_rng(seed)
    wage = rng.uniform(1, 4, (50, 12))
    equilibrium = (20 + 2 * (4 + 1.5 * wage)) / 3
    prices = equilibrium + rng.normal(0, 0.4, (2, 50, 12))
    for t in range(1, 12):
        prices[..., t] += habit * (prices[..., t - 1] - equilibrium[:, t])
    return panel(a=prices[0], b=prices[1], wage=wage)


def prices(seed, habit=0.0, inertia=False):
    utility, play, instruments = wage_model(MARGIN, price_table(seed, habit), inertia)
    rows = ig.moment_rows(utility, play, "A", ig.Interval(0, 30), instruments, cluster="pair")
    return ig.confidence_set(rows)


ROUTES = ["bridge", "tunnel", "ring"]
TRIP = ig.Utility(
    {"toll": lambda s: -1.0 * (s.own == "tunnel")},
    lambda s: -sum((s.own == route) * s.context[route] for route in ROUTES),
)


def route_table(seed, bonus=0.0):
    """Sixty drivers choose a route on 10 days. The tunnel's toll is worth 1.5 units of time."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(1, 4, (60, 10, 3))
    route = np.zeros((60, 10), dtype=int)
    for day in range(10):
        gain = -times[:, day] - [0, 1.5, 0]
        if day > 0:
            gain += bonus * (np.arange(3) == route[:, [day - 1]])
        route[:, day] = drawn(rng, gain)
    by_route = {name: times[..., k] for k, name in enumerate(ROUTES)}
    return panel(route=np.array(ROUTES, dtype=object)[route], **by_route)


def routes(seed, bonus=0.0, inertia=False):
    table, utility, context = route_table(seed, bonus), TRIP, ROUTES
    if inertia:
        table["last"] = table.groupby("pair")["route"].shift()
        table, utility = table.dropna(), with_feature(TRIP, inertia=same_as_last)
        context = [*ROUTES, "last"]
    play = ig.Play(table, {"driver": "route"}, context, period="round", market="pair")
    return ig.estimate_logit(utility, play, "driver", ig.Choices(ROUTES), cluster="pair")


GIFT = ig.Utility({"cost": lambda s: -s.own}, lambda s: s.own * (s.context["x"] - 0.1 * s.own))


def gift_table(seed, lean=0.0):
    """In 50 groups over 10 rounds, the last of four members gives 0 to 10 at a cost of 1 each."""
    rng = np.random.default_rng(seed)
    x, others = rng.uniform(1.2, 2.5, (50, 10)), rng.integers(0, 11, (3, 50, 10))
    gifts, worth = np.arange(11), x - 1 + lean * others.sum(axis=0)
    own = drawn(rng, gifts * (worth[..., None] - 0.1 * gifts))
    return panel(a=own, b=others[0], c=others[1], d=others[2], x=x)


def gifts(seed, lean=0.0, reciprocity=False):
    utility = GIFT
    if reciprocity:
        utility = with_feature(GIFT, reciprocity=lambda s: s.own * s.rival_total)
    members = {name.upper(): name for name in "abcd"}
    play = ig.Play(gift_table(seed, lean), members, "x", period="round", market="pair")
    return ig.estimate_logit(utility, play, "A", ig.Interval(0, 10, 11), cluster="pair")


def bent_costs(seed, bend=0.0, feature=False):
    """Cournot firms in 600 markets, whose cost has a term in the square of a wage's excess."""
    rng = np.random.default_rng(seed)
    wage = rng.uniform(1, 5, 600)
    square = (wage - 3) ** 2
    q = (26 - 1.5 * wage - bend * square) / 3 + rng.normal(0, 0.5, (2, 600))
    table = pd.DataFrame({"a": q[0], "b": q[1], "wage": wage, "square": square})
    utility = PROFIT
    if feature:
        utility = with_feature(PROFIT, bend=lambda s: -s.own * s.context["square"])
    play = ig.Play(table, {"A": "a", "B": "b"}, ["wage", "square"])
    return ig.confidence_set(ig.moment_rows(utility, play, "A", ig.Interval(0, 16)))


def two_shifters(seed, leak=0.0, feature=False):
    """A firm replies to a rival whom two taxes move. A share ``leak`` of one falls on the firm too.

    The cost is 4 and the rivalry is 1. Each tax gives its own estimate of the rivalry.
    """
    rng = np.random.default_rng(seed)
    levy, duty, slip = rng.normal(size=(3, 600))
    rival = 8 - levy - duty
    own = (26 - rival - leak * duty) / 2 + 0.5 * slip
    table = pd.DataFrame({"a": own, "b": rival, "levy": levy, "duty": duty})
    features = {"cost": lambda s: -s.own, "rivalry": lambda s: -s.own * s.rival}
    if feature:
        features["duty"] = lambda s: -s.own * s.context["duty"]
    utility = ig.Utility(features, lambda s: s.own * (30 - s.own))
    play = ig.Play(table, {"A": "a", "B": "b"}, ["levy", "duty"])
    return ig.confidence_set(ig.moment_rows(utility, play, "A", ig.Interval(0, 20)))


def slanted_moments(readings):
    """Columns 0 and 1 of ``readings`` measure the sum of two parameters, and 2 their difference."""
    rows = np.array([[1.0, 1.0], [1.0, 1.0], [1.0, -1.0]])
    A = np.broadcast_to(np.vstack([rows, -rows]), (len(readings), 6, 2))
    return ig.Moments(A, np.hstack([-readings, readings]))


def slanted(seed, gap=0.0):
    """Both parameters are 0, but one reading of their sum is off by ``gap`` standard errors."""
    readings = np.random.default_rng(seed).normal([0, gap / 20, 0], [1, 1, 5], (400, 3))
    return ig.confidence_set(slanted_moments(readings))


FEATURE = {"feature": True}
DESIGNS = {
    "other games: habit in prices, moments": flawed(prices, COSTS, {"inertia": True}, habit=0.13),
    "other games: habit in routes, logit": flawed(routes, [1.5], {"inertia": True}, bonus=0.6),
    "other games: gifts follow the group": flawed(gifts, [1], {"reciprocity": True}, lean=0.028),
    "other games: nearly rejected shifters": flawed(two_shifters, [4, 1], FEATURE, leak=0.2),
    "other games: nearly rejected at a slant": flawed(slanted, [0, 0], {"gap": 0}, gap=4.75),
    "other games, sound twin: prices": sound(prices, COSTS),
    "other games, sound twin: routes": sound(routes, [1.5]),
    "other games, sound twin: gifts": sound(gifts, [1]),
    "other games, sound twin: costs": sound(bent_costs, COSTS),
    "other games, sound twin: shifters": sound(two_shifters, [4, 1]),
    "other games, sound twin: slant": sound(slanted, [0, 0]),
}
#: This flaw shifts the set and does not narrow it, so no check sees it unless the set is empty.
AT_THE_LIMIT = {"limit: other games, bent costs": flawed(bent_costs, COSTS, FEATURE, bend=0.09)}
