"""Moments from play: ways of deviating, weighted by what the player knew.

After Pakes, Porter, Ho and Ishii (Econometrica 83, 2015). If each choice is best in expectation,
no rule for deviating pays on average, whatever weight of at least 0 the player's information gives.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from invgame.errors import InputError
from invgame.evidence.gains import gain_table
from invgame.game.actions import Choices, Interval
from invgame.game.columns import Columns, listed
from invgame.game.decisions import Decisions, Who
from invgame.game.play import Play
from invgame.game.situation import Array, Situation
from invgame.game.utility import Utility
from invgame.inference import assumptions
from invgame.inference.draws import draws
from invgame.inference.knowledge import knowledge, private_context
from invgame.inference.menu import ON_GRID, check_menu, grid_steps
from invgame.inference.moments import Moments
from invgame.inference.rounds import Count, Rounds, seen_rows
from invgame.inference.statistic import ROUNDING
from invgame.inference.units import Units, units_of

#: A step is this share of a typical action. The set widens in proportion, and rounding errors grow
#: in inverse proportion; at this size neither shows beside sampling error.
_STEP = 1e-6
#: The time grows with the square of the number of instruments, and this many take seconds.
_MOST_NAMES = 500


def moment_rows(
    utility: Utility,
    play: Play,
    player: Who,
    actions: Interval | Choices,
    instruments: Columns | None = None,
    *,
    cluster: Columns | None = None,
    count: Count = None,
    public: Columns | None = None,
) -> Moments:
    """The gains from some ways of deviating, each of which must be at most 0 on average.

    For an `Interval`, the player takes a step up or down in each component: to the next point of
    the grid if all actions are on it, and otherwise a very small one. Errors in beliefs and
    payoffs average out. Errors in the action do so only if the utility is quadratic in all
    players' actions and no bound binds.

    For `Choices`, the player takes b whenever it took a. That covers mixed play, but not private
    shocks, for which there is `estimate_logit`.

    Parameters
    ----------
    instruments : str or list of str, optional
        Columns that the player knew and that are unrelated to the noise; by default, the context.
        Each one gives further moments. Continuous play needs as many as it has parameters,
        less one.
    cluster : str or list of str, optional
        The columns that name groups which are independent of each other, such as markets or
        sessions. By default each game is independent of all others.
    count : str or dict, optional
        A column of how often each row's profile was seen. Or, for `Choices`, a column for each
        player of how often it took the action in that row; players then mix independently.
    public : str or list of str, optional
        With own counts: the columns that all players know, as for `estimate_logit`.

    Returns
    -------
    Moments
        Each independent unit's gain from each way of deviating, for `confidence_set`.

    Examples
    --------
    >>> import pandas as pd, invgame as ig
    >>> play = ig.Play(pd.DataFrame({"q": [3.5, 4.5] * 50}), {"firm": "q"})
    >>> profit = ig.Utility({"cost": lambda s: -s.own}, offset=lambda s: s.own * (10 - s.own))
    >>> moments = moment_rows(profit, play, "firm", ig.Interval(0, 10))
    >>> np.ravel(ig.confidence_set(moments).bounds()).round(2)
    array([1.8, 2.2])
    """
    if not utility.names:
        raise InputError(
            "The utility has no unknowns, so there is no set to find. `estimate_logit` fits the "
            "precision alone. To test known payoffs, make one of them a parameter, and ask "
            "whether the confidence set `contains` its value."
        )
    if not isinstance(count, Mapping):
        if public is not None:
            raise InputError(
                "`public` says how each player's own counts are tallied. Here each row holds the "
                "rivals' actions, so leave it out, and let `instruments` be what the player knew."
            )
        if isinstance(actions, Interval):
            decisions = play.decisions(player)
            return _small_steps(utility, decisions, actions, instruments, cluster, count)
    rounds = Rounds(utility, play, player, actions, count, cluster, public)
    moments = _swaps(rounds, instruments)
    if rounds.rival is not None:
        moments.remarks["Players are taken to know"] = knowledge(rounds, "frequencies")
        moments.findings = tuple(private_context(rounds, play) if public is None else ())
    moments.footer["Observations"] = int(rounds.units.count[rounds.own].sum())
    return moments


def _small_steps(
    utility: Utility,
    decisions: Decisions,
    actions: Interval,
    instruments: Columns | None,
    cluster: Columns | None,
    count: str | None,
) -> Moments:
    """For each instrument: step up where it is high and down where it is low, and the reverse."""
    units = units_of(decisions, count, cluster)
    rows = seen_rows(decisions, units.count)
    chosen, used = decisions.choices(actions, rows), units.take(rows)
    step, on_grid = _step(chosen, actions)
    ways = np.kron(np.eye(len(step)), [1.0, -1.0])[:, None]  # up and down in each component

    def stepped(here: Situation) -> Array:
        size = np.where(on_grid[:, None], grid_steps(here, actions)[0], step[:, None])
        target = np.atleast_2d(here.own)[..., None] + size[..., None] * ways
        inside = np.clip(target, *(side[..., None] for side in actions.limits(here)))
        reached = np.abs(target - inside) <= ON_GRID * step[:, None, None]  # a bound, rounded
        target = np.where(reached, inside, target)
        return target if actions.is_vector else target[0]

    def feasible(others: Situation) -> Array:
        low, high = actions.limits(others)
        return ((low <= others.own) & (others.own <= high)).all(axis=0) & actions.allows(others)

    gains, allowed, _ = gain_table(utility, chosen, stepped, feasible, decisions, rows)
    weights = _orthogonal(
        decisions, rows, instruments, used.count, actions.max_bytes / gains.nbytes
    )
    terms: dict[str, Array] = {}
    for k in np.flatnonzero(step):
        what = f"step component {k + 1}" if actions.is_vector else "step"
        up, down = gains[:, 2 * k] / step[k], gains[:, 2 * k + 1] / step[k]
        terms |= {f"{what} up": up, f"{what} down": down}
        for name, z in weights.items():
            terms[f"{what} up where {name} is high"] = np.where(z > 0, up, down) * np.abs(z)
            terms[f"{what} down where {name} is high"] = np.where(z > 0, down, up) * np.abs(z)
    moments = _assemble(utility, terms, used)
    moments.findings = (
        *assumptions.at_bounds(allowed[np.repeat(step, 2) > 0], used.count),
        *assumptions.curvature(utility, chosen, actions),
        *assumptions.jumps(gains, lambda i: decisions.locate(rows[i])),
        *check_menu(chosen, actions, used.count)[0],
    )
    moments.footer["Observations"] = int(used.count.sum())
    if on_grid.any():
        moments.notes = (
            "All actions are on the Interval's grid, so each deviation is a whole step of it. "
            "That leaves the ranges some width, however many observations there are.",
        )
    return moments


def _step(chosen: Situation, actions: Interval) -> tuple[Array, Array]:
    """Each component's mean step, and whether it is the grid's, as players kept to the grid."""
    own, (lower, upper) = np.atleast_2d(chosen.own), actions.limits(chosen)
    width, typical = (upper - lower).mean(axis=1), np.abs(own).mean(axis=1)
    spacing, on_grid = grid_steps(chosen, actions)
    # Actions at a bound are on every grid, and say nothing about it.
    on_grid &= ((lower < own) & (own < upper)).any(axis=1)
    tiny = _STEP * np.where(typical > 0, np.minimum(typical, width), width)
    return np.where(on_grid, spacing.mean(axis=1), tiny), on_grid


def _swaps(rounds: Rounds, instruments: Columns | None) -> Moments:
    """Whenever a, take b instead: everywhere, and where each instrument is high or low."""
    draw, faced, table, met = draws(rounds)
    used, room = rounds.units.take(draw), rounds.actions.max_bytes / table.terms.nbytes
    columns = _orthogonal(rounds.decisions, rounds.source[faced], instruments, used.count, room)
    weights = {"": np.ones(len(draw))}
    for name, z in columns.items():
        weights |= {f" where {name} is high": z.clip(0), f" where {name} is low": (-z).clip(0)}
    taken = np.unique(rounds.taken)
    if len(taken) * len(weights) > room:
        size = table.terms.nbytes * len(taken) * len(weights)
        raise InputError(
            f"Swapping {len(taken)} actions for all others would take {size / 1e9:.3g} GB, more "
            "than `max_bytes`. If the actions are amounts, give an Interval. Otherwise use fewer "
            "instruments, or `estimate_logit`."
        )
    terms: dict[str, Array] = {}
    for a in taken:
        # As in `correlated_rows`, b must be feasible whatever the rivals did.
        group = 2 * (rounds.setting[draw] if rounds.rival is None else faced) + met[a]
        possible = table.throughout(group)[:, group] & met[a]
        for b, label in enumerate(rounds.labels):
            gain = (table.terms[:, b] - table.terms[:, a]) * possible[b]
            for where, weight in weights.items() if gain.any() else ():
                terms[f"{rounds.labels[a]} → {label}{where}"] = gain * weight
    return _assemble(rounds.utility, terms, used)


def _orthogonal(
    decisions: Decisions, rows: Array, instruments: Columns | None, count: Array, room: float
) -> dict[str, Array]:
    """What each instrument adds to the constant and those before it, scaled to a spread of 1.

    A column of names gives one instrument for each name. One that adds nothing is left out.
    There is ``room`` in memory for only so many.
    """
    given = decisions.situation.context
    if instruments is not None:
        given = {name: decisions.column(name) for name in listed(instruments, decisions.table)}
    columns: dict[str, Array] = {}
    for name, values in given.items():
        if values.dtype == object:
            codes, names = pd.factorize(values[rows])
            if len(names) > min(room, _MOST_NAMES):
                raise InputError(
                    f"The instrument {name!r} holds {len(names):,} different names, and each "
                    f"would be an instrument of its own; at most {min(room, _MOST_NAMES):.0f} can "
                    "be. Leave it out of `instruments`, which are by default the whole context. "
                    "If it names subjects or markets, it belongs in `cluster`."
                )
            order = np.argsort(names.astype(str))
            columns |= {f"{name} = {names[k]}": codes == k for k in order}
        else:
            columns[name] = values[rows]
    share = count / count.sum()
    found: dict[str, Array] = {}
    for name, values in columns.items():
        z, size = values.astype(float), np.abs(values).max()
        for earlier in 2 * [np.ones(len(z)), *found.values()]:  # a second pass removes rounding
            z -= (share * earlier) @ z * earlier
        z[np.abs(z) <= 1e-3 * ROUNDING * size] = 0.0
        if (spread := np.sqrt(share @ z**2)) > ROUNDING * size:
            found[name] = z / spread
    return found


def _assemble(utility: Utility, terms: dict[str, Array], units: Units) -> Moments:
    """Moments from each line's terms, less those in which nothing ever changes."""
    terms = {label: values for label, values in terms.items() if values.any()}
    if not terms:
        raise InputError(
            "No deviation changes the utility, so there is nothing to average. The utility must "
            "depend on `s.own`; if it does so only by jumps, list the actions in Choices."
        )
    lines = np.stack(list(terms.values()), axis=1)
    totals, count = units.totals(lines)
    moments = Moments(totals[:-1].T, totals[-1].T, utility.names, terms, count)
    moments.lines, moments.remarks = (units, lines), {"Taken as independent": f"each {units.name}"}
    return moments
