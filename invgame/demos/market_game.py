"""The rules of "You are the firm": a secret cost, six markets, and an observer of the play."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import invgame as ig
from invgame.demos.cuts import PROFIT, quantity_rows

QUANTITIES = np.arange(11)
#: All that the observer knows of the cost at the start.
COSTS = (0.0, 6.0)
#: This game's firm is that of the first demo, with the rivalry known.
_PROFIT = PROFIT.fix(rivalry=1)
#: A best quantity pins the cost to a range 2 wide. Demand is set so that each market's range is
#: this far off centre: on alternate sides and ever further, so that each one trims the set.
_OFF_CENTRE = np.array([0.2, -0.4, 0.6, -0.7, 0.8, -0.9])


@dataclass(frozen=True)
class Sale:
    """One choice, and what the observer makes of it."""

    quantity: int
    best_quantity: int
    #: The profit given up by not choosing the best quantity.
    regret: float
    #: The least and greatest cost at which this choice is the best; they may be infinite.
    explained_by: tuple[float, float]
    #: The fit of all choices so far.
    epsilon: float
    lower: float
    upper: float


class MarketGame:
    """A firm with a random cost sells in one market after another."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.cost = int(rng.integers(15, 46)) / 10
        count = len(_OFF_CENTRE)
        rival, best = rng.integers(1, 7, count), rng.permutation([4, 5, 5, 6, 7, 8])
        demand = self.cost + rival + 2 * best + rng.choice([-1, 1]) * _OFF_CENTRE
        self.markets = pd.DataFrame({"demand": demand.round(1), "rival": rival})
        self.sales: list[Sale] = []

    @property
    def is_over(self) -> bool:
        return len(self.sales) == len(self.markets)

    def prices(self, market: int) -> np.ndarray:
        """The price at each of `QUANTITIES`."""
        demand, rival = self.markets.iloc[market]
        return demand - rival - QUANTITIES

    def profits(self, market: int) -> np.ndarray:
        """The profit at each of `QUANTITIES`."""
        return (QUANTITIES * (self.prices(market) - self.cost)).round(1) + 0.0

    def sell(self, quantity: int) -> None:
        """Choose for the next market. The observer sees the markets and choices, not the cost."""
        market = len(self.sales)
        chosen = [*(sale.quantity for sale in self.sales), quantity]
        table = self.markets.head(len(chosen)).assign(own=chosen)
        rows, last = (quantity_rows(_PROFIT, x, QUANTITIES) for x in (table, table.tail(1)))
        fit = ig.estimate(rows, ig.Polyhedron.named({"cost": COSTS}))
        (lower,), (upper,) = fit.solution_set().bounds()
        (least,), (most,) = ig.estimate(last).solution_set().bounds()
        profits = self.profits(market)
        best, regret = int(profits.argmax()), profits.max() - profits[quantity]
        self.sales.append(Sale(quantity, best, regret, (least, most), fit.epsilon, lower, upper))
