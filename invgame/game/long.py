"""From a table with one row for each player, market and period, to everybody's decisions."""

import re
import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd

from invgame import tables
from invgame.errors import InputError
from invgame.game import columns, timeline
from invgame.game.columns import Columns, Labels
from invgame.game.decisions import Decisions
from invgame.game.rivals import GroupRivals, Groups
from invgame.game.situation import Array, Situation

_ADVICE = (
    "Fill it in, or remove all of this group's rows for that period: without this row alone, the "
    "others would seem to have one rival fewer."
)
#: If at least this share of the groups have one size, the rest look like faults in the table.
_USUAL = 0.8
#: Firms that are in several markets enter a new one now and then. More often is rematching.
_MOST_ENTRIES = 0.25
#: How oTree, z-Tree and most people name the column of sessions.
_SESSION = re.compile(r"session[. ]?(code|id|number)?")


def long_decisions(
    table: pd.DataFrame,
    *,
    player: Columns,
    action: Columns,
    market: Columns | None,
    period: Columns | None,
    context: Columns,
    moves: str | None,
    step: int,
) -> Decisions:
    """All decisions in a long table; see `Play.long`. Contexts may still hold blanks."""
    nothing = np.zeros(len(table), dtype=int)
    players = columns.labels(table, player, _ADVICE)
    markets = None if market is None else columns.labels(table, market, _ADVICE)
    periods = None if period is None else tables.period_column(table, period)
    keys = (
        nothing if markets is None else markets.codes,
        nothing if periods is None else timeline.ordinals(periods),
        players.codes,
    )
    order = np.lexsort(keys[::-1])
    place, time, person = (key[order] for key in keys)
    if (k := timeline.first_repeat(place, time, person)) is not None:
        raise InputError(
            f"{columns.cell(table, order[k])}: player {players.at(order[k])!r} is in this market "
            f"and period twice; see also {columns.cell(table, order[k - 1])}. Name every column "
            "that tells games apart. If numbers start again in each session or treatment, list "
            "that column too, as in player=['session', 'id'], market=['session', 'group']."
        )

    # A subject plays one game at a time and is followed wherever it goes. A firm that is in
    # several markets at once is followed in each of them.
    one_at_a_time = columns.joint_codes(person, time).max() + 1 == len(table)
    track = person if one_at_a_time else columns.joint_codes(person, place)
    previous = timeline.previous_rows(track, time, step)
    moved = np.ones(len(table), bool) if moves is None else tables.flag_column(table, moves)[order]

    def component(name: Hashable) -> Array:
        found = timeline.carried_forward(columns.values(table, name)[order], moved, previous)
        return columns.filled(table, name, found, order, _ADVICE)

    own = np.stack([component(name) for name in columns.listed(action)])
    own = own if np.ndim(action) else own[0]
    groups = Groups(own, players.at(order), columns.joint_codes(place, time))
    known = {name: columns.values(table, name)[order] for name in columns.listed(context)}
    rivals = GroupRivals(groups, np.arange(len(table)))
    everyone = Decisions(
        situation=Situation(own, rivals, known, (len(table),), groups.players),
        moved=moved,
        previous=previous,
        profile=groups.profile,
        player=groups.players,
        markets=None if markets is None else markets.at(order),
        periods=None if periods is None else periods[order],
        matching_groups=None if markets is None else _linked(markets.distinct, place, track),
        pooled=True,
        table=table,
        table_rows=order,
        action_columns=dict.fromkeys(players.distinct, action),
        index=None,
        advice=_ADVICE,
    )
    alone = market is not None and set(columns.listed(player)) <= set(columns.listed(market))
    _check_sizes(everyone, groups, players, alone)
    _check_sessions(everyone, groups)
    if not one_at_a_time:
        _check_reused_names(everyone, person, time, step)
    return everyone


def _linked(markets: Array, place: Array, track: Array) -> Array | None:
    """For each row, the first market of its matching group; None if nobody changes market."""
    home = place[columns.first_rows(track)][track]
    if (home == place).all():
        return None
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(place)), (home, place)), shape=(len(markets),) * 2)
    component = connected_components(links, directed=False)[1]
    return markets[columns.first_rows(component)[component[place]]]


def _check_sizes(everyone: Decisions, groups: Groups, players: Labels, alone: bool) -> None:
    """Warn of group sizes that suggest a lost row or a wrong `market`."""
    usual = np.bincount(groups.sizes).argmax()
    odd = np.flatnonzero(groups.sizes != usual)
    if groups.sizes.max() == 1 and len(players.distinct) > 1 and not alone:
        warnings.warn(
            "No two players share a market and period, so nobody has a rival. Check `market` and "
            "`period`. If each does decide alone, give the player's column as `market` too.",
            stacklevel=4,
        )
    elif 0 < len(odd) <= round((1 - _USUAL) * len(groups.sizes), 6):
        warnings.warn(
            f"{everyone.locate(groups.starts[odd[0]])}: this row's group has "
            f"{groups.sizes[odd[0]]} member(s), where {len(groups.sizes) - len(odd):,} of the "
            f"{len(groups.sizes):,} groups have {usual}. Groups are taken as they are. If a row is "
            "missing or mislabelled, the others' rivals are wrong: mend or remove the group.",
            stacklevel=4,
        )


def _check_sessions(everyone: Decisions, groups: Groups) -> None:
    """Warn of a group that spans sessions: group numbers start again in each."""
    for name, column in everyone.table.items():
        if _SESSION.fullmatch(tables.name_key(name)):
            session = pd.factorize(column)[0][everyone.table_rows]
            if (strangers := session != session[groups.starts[groups.profile]]).any():
                warnings.warn(
                    f"{everyone.locate(int(strangers.argmax()))}: this row's group has members "
                    f"with different values of {name!r}, and they are taken for rivals. If they "
                    f"did not play one another, add {name!r} to `market`.",
                    stacklevel=4,
                )


def _check_reused_names(everyone: Decisions, person: Array, time: Array, step: int) -> None:
    """Warn if players who are in several markets at once also keep changing markets."""
    present = pd.MultiIndex.from_arrays([person, time])
    was_there = pd.MultiIndex.from_arrays([person, time - step]).isin(present)
    entries = np.flatnonzero(was_there & (everyone.previous < 0))
    if len(entries) > _MOST_ENTRIES * was_there.sum():
        warnings.warn(
            f"{everyone.locate(entries[0])}: players are in several markets at once, so steps are "
            f"formed only within a market, and {len(entries):,} decisions have none. If these are "
            "different people with the same number, add the column that tells them apart, as in "
            "player=['session', 'id'].",
            stacklevel=4,
        )
