"""Read a table of two firms' shares and advertising, annual or quarterly."""

import os
from typing import Any

import numpy as np
import pandas as pd

import invgame as ig
from invgame import tables
from invgame.bundle import bundled

SPENDING = ["coke_advertising", "pepsi_advertising"]


def read_annual(path: str | os.PathLike[str] | None = None, **options: Any) -> pd.DataFrame:
    """The columns year, coke_share, coke_advertising and pepsi_advertising, in order of year.

    A quarterly table is aggregated as the paper's was: the first quarter's share, and the four
    quarters' advertising. Without ``coke_share``, the share is Coke's part of the two firms'
    price times quantity.

    Parameters
    ----------
    path : optional
        By default the shipped table.
    **options
        For `read_table`.

    Examples
    --------
    >>> read_annual()["year"].agg(["min", "max"]).tolist()
    [1968, 1986]
    """
    table = ig.read_table(bundled("data/cola_annual.csv") if path is None else path, **options)
    periods = tables.period_column(table, tables.usual_period(table) or "year")
    order = tables.time_order(table, periods)
    if isinstance(periods, pd.PeriodIndex):
        annual = _from_quarters(table, periods)
    else:
        # The first year's advertising is never used: there is no share for it to act on.
        unused = ~np.isin(periods - 1, periods)
        annual = _columns(table, periods, unused).iloc[order]
    if not (annual["year"].diff(2) == 2).any():  # the years are distinct, and in order
        raise ig.InputError(f"{tables.locate(table, 0)}: at least three years in a row are needed.")
    return annual.reset_index(drop=True)


def _columns(table: pd.DataFrame, years: pd.Index, unused: Any = False) -> pd.DataFrame:
    if tables.has_column(table, "coke_share") or not tables.has_column(table, "coke_price"):
        share = tables.number_column(table, "coke_share", lower=0, upper=1, what="a share")
    else:
        coke, pepsi = (
            tables.number_column(table, f"{firm}_price", lower=0, what="a price")
            * tables.number_column(table, f"{firm}_quantity", lower=0, what="a quantity")
            for firm in ("coke", "pepsi")
        )
        if (coke + pepsi == 0).any():
            where = tables.locate(table, int(np.argmin(coke + pepsi)), "coke_quantity")
            raise ig.InputError(f"{where}: neither firm has revenue, so there is no share.")
        share = coke / (coke + pepsi)
    spending = {
        name: tables.number_column(table, name, lower=0, allow_blank=unused, what="spending")
        for name in SPENDING
    }
    return pd.DataFrame(
        {"year": np.asarray(years, dtype=np.int64), "coke_share": share, **spending}
    )


def _from_quarters(table: pd.DataFrame, periods: pd.PeriodIndex) -> pd.DataFrame:
    if not periods.freqstr.startswith("Q"):
        raise ig.InputError(
            f"{tables.locate(table, 0, periods.name)}: the periods are neither years nor quarters. "
            "Aggregate the table to one of these."
        )
    quarters = _columns(table, periods.year)
    counts = quarters.groupby("year")["year"].transform("size").to_numpy()
    if (counts < 4).any():
        i = int(np.argmax(counts < 4))
        raise ig.InputError(
            f"{tables.locate(table, i, periods.name)}: {periods.year[i]} has {counts[i]} of its "
            "four quarters, so its advertising cannot be summed. Complete that year or remove it."
        )
    by_year = quarters.iloc[periods.argsort()].groupby("year", as_index=False)
    return by_year.agg({"coke_share": "first"} | dict.fromkeys(SPENDING, "sum"))
