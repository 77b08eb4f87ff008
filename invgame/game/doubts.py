"""What in a long table looks like a lost row, or like a column that was left out of a role."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from invgame import tables
from invgame.game.columns import first_rows
from invgame.game.decisions import Decisions

#: If at least this share of the groups have one size, the rest look like faults in the table.
_USUAL = 0.8
#: Firms that are in several markets enter a new one now and then. More often is rematching.
_MOST_ENTRIES = 0.25
#: How oTree, z-Tree and most people name the column of sessions.
_SESSION = re.compile(r"session[. ]?(code|id|number)?")


def doubts(everyone: Decisions, alone: bool, step: int) -> Iterator[str]:
    """The warnings about a long table. With ``alone``, players are meant to have no rivals."""
    sizes, starts = np.bincount(everyone.profile), first_rows(everyone.profile)
    usual = np.bincount(sizes).argmax()
    odd = np.flatnonzero(sizes != usual)
    if sizes.max() == 1 and len(everyone.action_columns) > 1 and not alone:
        yield (
            "No two players share a market and period, so nobody has a rival. Check `market` and "
            "`period`. If each does decide alone, give the player's column as `market` too."
        )
    elif 0 < len(odd) <= round((1 - _USUAL) * len(sizes), 6):
        yield (
            f"{everyone.locate(starts[odd[0]])}: this row's group has {sizes[odd[0]]} member(s), "
            f"where {len(sizes) - len(odd):,} of the {len(sizes):,} groups have {usual}. Groups "
            "are taken as they are. If a row is missing or mislabelled, the others' rivals are "
            "wrong: mend or remove the group."
        )

    for name, column in everyone.table.items():
        if _SESSION.fullmatch(tables.name_key(name)):
            session = pd.factorize(column)[0][everyone.table_rows]
            for row in np.flatnonzero(session != session[starts[everyone.profile]])[:1]:
                yield (
                    f"{everyone.locate(row)}: this row's group has members with different values "
                    f"of {name!r}, and they are taken for rivals. If they did not play one "
                    f"another, add {name!r} to `market`."
                )

    if everyone.periods is not None:
        person, time = pd.factorize(everyone.player)[0], tables.ordinals(everyone.periods)
        present, before = (pd.MultiIndex.from_arrays([person, time - k]) for k in (0, step))
        was_there = before.isin(present) & present.has_duplicates
        entries = np.flatnonzero(was_there & (everyone.previous < 0))
        if len(entries) > _MOST_ENTRIES * was_there.sum():
            yield (
                f"{everyone.locate(entries[0])}: players are in several markets at once, so steps "
                f"are formed only within a market, and {len(entries):,} decisions have none. If "
                "these are different people with the same number, add the column that tells them "
                "apart, as in player=['session', 'id']."
            )
