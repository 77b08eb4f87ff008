"""The quick version of `misses.py`: two seeds of each design, judged together."""

import pandas as pd
import pytest
from scipy.stats import binom
from support.misses import DESIGNS, measure

SEEDS = 2


@pytest.fixture(scope="module")
def figures():
    """Each design has seeds of its own, so that their chance results are independent."""
    found = [measure(x, range(k * SEEDS, (k + 1) * SEEDS)) for k, x in enumerate(DESIGNS.values())]
    return pd.DataFrame(found, list(DESIGNS)).assign(sound=[x.sound for x in DESIGNS.values()])


def at_most(shares, rate):
    """Is their count one that this rate gives 99 times in 100?"""
    return SEEDS * shares.sum() <= binom.ppf(0.99, SEEDS * len(shares), rate)


@pytest.mark.slow
def test_the_checks_catch_what_misleads_and_little_else(figures):
    broken, sound = figures[~figures["sound"]], figures[figures["sound"]]
    assert broken["held"].mean() < 0.7
    assert broken["silent"].mean() <= 0.1
    assert (broken["silent"] < 1).all()
    assert at_most(sound["found"], 0.05)
    assert at_most(1 - broken["after_advice"].dropna(), 0.08)
    unadvised = broken[broken["after_advice"].isna()]
    assert unadvised["no_remedy"].min() == 1
