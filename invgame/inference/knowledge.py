"""What players are taken to know. The data cannot show that, but they can show that it matters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from invgame.errors import InputError
from invgame.evidence.gains import alike, seats
from invgame.fitting.summary import Finding
from invgame.game.columns import listed
from invgame.game.play import Play
from invgame.game.situation import Array, Situation
from invgame.inference.rounds import Rounds


def knowledge(rounds: Rounds, against: str) -> str:
    """A sentence for the display."""
    context = list(rounds.chosen.context)
    if against == "observed":
        alone = len(rounds.decisions.action_columns) == 1
        return _listing(["their payoffs" if alone else "their rivals' actions", *context])
    public = context if rounds.public is None else listed(rounds.public, rounds.decisions.table)
    private = [name for name in context if name not in public]
    within = f"given {_listing(public)}, which all of them know" if public else "overall"
    own = f"; only a player itself knows its {_listing(private)}" if private else ""
    return f"how often their rivals take each action {within}{own}"


def private_context(rounds: Rounds, play: Play) -> Iterator[Finding]:
    """A finding if some of the context looks like one player's own, but is taken as public.

    In a long table, such a column differs between the members of a game. A wide table has one for
    each member, which is then missing from the utility of the others.
    """
    everyone = play.rows
    own = [k for k, x in everyone.situation.context.items() if _splits([x], [everyone.profile])]
    sign = "differs between the members of a game"
    if not own:
        context, seat = rounds.chosen.context, seats(rounds.decisions)[rounds.source[rounds.own]]
        used = [x for name, x in context.items() if np.bincount(seat, _matters(rounds, name)).all()]
        own = [name for name, x in context.items() if _splits([x], [seat, *used])]
        sign = "plays no part in some player's utility"
    if own:
        yield Finding(
            "private_context",
            f"Some of the context {sign}: {_listing(own)}. Rivals' play is tallied as if everybody "
            "knew it, which can bias the fit badly if it is private, like a bidder's value or a "
            "rival's cost. Name the columns that all players know with `public=[...]`, or pass "
            "`public=[]` if there are none.",
        )


def _splits(keys: list[Array], within: list[Array]) -> bool:
    return bool(alike(*keys, *within).max() > alike(*within).max())


def _matters(rounds: Rounds, name: str) -> Array:
    """For each choice, whether another value of this column changes its utility or rules it out."""
    chosen, actions = rounds.chosen, rounds.actions

    def outcome(s: Situation) -> Array:
        return np.vstack([rounds.utility.terms(s), actions.covers(s), actions.allows(s)])

    values, code = np.unique(chosen.context[name], return_inverse=True)
    changed = replace(chosen, context={**chosen.context, name: values[code - 1]})
    try:
        return np.asarray((outcome(changed) != outcome(chosen)).any(axis=0))
    except InputError:  # such as bounds that now cross
        return np.ones(chosen.shape)


def _listing(names: list[str]) -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last
