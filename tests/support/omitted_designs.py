"""Designs in which choices follow something that the utility leaves out, and their sound twins.

The causes are a habit, a partner's action, and a feature whose absence the data only just allow.
All are simulated without the package's help. `misses.py` measures how often each misleads.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from scipy.special import logit as log_odds

import invgame as ig
from support.logit_designs import drawn, flawed, sound

PROFIT = ig.Utility(
    {"cost": lambda s: -s.own, "wage": lambda s: -s.own * s.context["wage"]},
    lambda s: s.own * (30 - s.own - s.rival),
)
COSTS = [4, 1.5]


def with_feature(utility, **feature):
    return ig.Utility(utility.features | feature, utility.offset)


def close_to_last(s):
    return -((s.own - s.context["last"]) ** 2)


def same_as_last(s):
    return s.own == s.context["last"]


def panel(**columns):
    """A table from arrays of shape (pairs, rounds)."""
    pair, period = np.indices(next(iter(columns.values())).shape)
    return pd.DataFrame(
        {k: x.ravel() for k, x in ({"pair": pair, "round": period} | columns).items()}
    )


def lasting_noise(rng, shape, correlation):
    """Standard normal draws with this correlation from one round, the last axis, to the next."""
    draws = rng.normal(size=shape)
    for t in range(1, shape[-1]):
        draws[..., t] = (
            correlation * draws[..., t - 1] + np.sqrt(1 - correlation**2) * draws[..., t]
        )
    return draws


def cournot_table(
    seed,
    habit=0.0,
    sticky=0.0,
    shock=0.0,
    fading=0.0,
    wages=0.0,
    rounds=20,
    whole=False,
    seen=False,
    slip=0.5,
):
    """Forty Cournot pairs. The cost is 4 + 1.5 wage, and each round has a new wage.

    A subject keeps a share ``habit`` of its last quantity, and moves the rest of the way to the
    equilibrium. With chance ``sticky`` it does not move at all. Each pair has a lasting ``shock``.
    Slips have the standard deviation ``slip``. They have the correlation ``fading`` from round to
    round, and wages have ``wages``. If the rival is ``seen``, it plays at random, and the first
    firm moves towards its best reply.
    """
    rng = np.random.default_rng(seed)
    wage = 3 + lasting_noise(rng, (40, rounds), wages) * 1.2
    target = np.tile((26 - 1.5 * wage) / 3, (2, 1, 1))
    if seen:
        target[1] = rng.uniform(4, 10, wage.shape)
        target[0] = (26 - 1.5 * wage - target[1]) / 2
    slips = slip * lasting_noise(rng, target.shape, fading) + rng.normal(0, shock, (40, 1))
    q = target + slips
    for t in range(1, rounds):
        q[..., t] += habit * (q[..., t - 1] - target[..., t])
        q[..., t] = np.where(rng.random((2, 40)) < sticky, q[..., t - 1], q[..., t])
    if seen:
        q[1] = target[1]
    q = q.round() if whole else q
    return panel(a=q[0], b=q[1], wage=wage)


def wage_model(utility, table, inertia):
    """The utility, play and instruments for pairs who face a wage, with ``inertia`` if asked."""
    context, instruments = ["wage"], ["wage"]
    if inertia:
        table[["last", "last_wage"]] = table.groupby("pair")[["a", "wage"]].shift()
        table, utility = table.dropna(), with_feature(utility, inertia=close_to_last)
        context, instruments = ["wage", "last"], ["wage", "last_wage"]
    play = ig.Play(table, {"A": "a", "B": "b"}, context, period="round", market="pair")
    return utility, play, instruments


def cournot(seed, logit=False, cluster="pair", inertia=False, **options):
    """A fit of the first firm in a `cournot_table`, with the recipe for ``inertia`` if asked."""
    utility, play, instruments = wage_model(PROFIT, cournot_table(seed, **options), inertia)
    grid = ig.Interval(0, 16, 17 if options.get("whole") else 65)
    if logit:
        return ig.estimate_logit(utility, play, "A", grid, cluster=cluster)
    return ig.confidence_set(ig.moment_rows(utility, play, "A", grid, instruments, cluster=cluster))


EFFORT = ig.Utility(
    {"cost": lambda s: -s.own}, lambda s: s.own * (s.context["x"] - 0.25 * (s.own - 1))
)


def efforts(
    seed,
    levels=2,
    bonus=0.0,
    lean=0.0,
    copy=0.0,
    shock=0.0,
    fading=0.0,
    rounds=20,
    cluster="pair",
    feature=None,
    periods=True,
):
    """Forty subjects make logit choices of effort at a cost of 1, and see a partner's.

    There is a ``bonus`` for repeating one's last action, a ``lean`` towards the partner's, and a
    bonus to ``copy`` the partner's last one. With two levels, part of the logistic noise may be a
    ``shock`` that stays with the pair and moves the partner too, or may be ``fading``.
    """
    rng = np.random.default_rng(seed)
    menu, x = np.arange(levels), rng.uniform(0.5, 3, (40, rounds))
    shared = np.sqrt(shock) * rng.normal(size=(40, 1))
    noise, other = shared + np.sqrt(1 - shock) * lasting_noise(rng, (2, 40, rounds), fading)
    partner = (levels * ndtr(other)).astype(int)
    own = np.zeros((40, rounds), dtype=int)
    for t in range(rounds):
        gain = menu * (x[:, [t]] - 0.25 * (menu - 1) - 1 + lean * partner[:, [t]])
        if t > 0:
            gain += bonus * (menu == own[:, [t - 1]]) + copy * (menu == partner[:, [t - 1]])
        if levels == 2:
            own[:, t] = 1.5 * (gain[:, 1] - gain[:, 0]) + log_odds(ndtr(noise[:, t])) > 0
        else:
            own[:, t] = drawn(rng, 1.5 * gain)
    table, utility, context = panel(a=own, b=partner, x=x), EFFORT, ["x"]
    if feature == "partner":
        utility = with_feature(EFFORT, partner=lambda s: s.own * s.rival)
    elif feature is not None:
        table["last"] = table.groupby("pair")[feature].shift()
        table, utility = table.dropna(), with_feature(EFFORT, inertia=same_as_last)
        context = ["x", "last"]
    play = ig.Play(table, {"A": "a", "B": "b"}, context, "round" if periods else None, "pair")
    return ig.estimate_logit(utility, play, "A", ig.Choices(menu), cluster=cluster)


VOLUNTEER = ig.Utility(
    {"cost": lambda s: -1.0 * (s.own == "help")},
    lambda s: s.context["benefit"] * ((s.own == "help") | (s.rival == "help")),
)


def rematched(seed, bonus=0.0, inertia=False):
    """Thirty sessions of six volunteers, paired anew in each of 15 rounds, who move at once.

    Each responds to how often the others help, and has a ``bonus`` for repeating its last action.
    """
    rng = np.random.default_rng(seed)
    benefits, chance = np.array([1.0, 3.0, 9.0]), np.full(3, 0.5)
    for _ in range(300):
        gain, share = benefits * (1 - chance) - 1, chance.mean()
        reply = share * expit(2 * (gain + bonus)) + (1 - share) * expit(2 * (gain - bonus))
        chance += 0.1 * (reply - chance)
    session, period, seat = np.indices((30, 15, 6))
    pair = rng.permuted(seat // 2, axis=2)
    kind = rng.integers(0, 3, (30, 15, 3))[session, period, pair]
    helps, last = np.zeros(kind.shape, dtype=bool), rng.random((30, 6)) < chance.mean()
    for t in range(15):
        odds = 2 * (gain[kind[:, t]] + np.where(last, bonus, -bonus))
        helps[:, t] = last = rng.random((30, 6)) < expit(odds)
    columns = {"session": session, "round": period, "id": 6 * session + seat, "pair": pair}
    columns |= {"benefit": benefits[kind], "action": np.where(helps, "help", "wait")}
    table = pd.DataFrame({k: x.ravel() for k, x in columns.items()})
    utility, context = VOLUNTEER, ["benefit"]
    if inertia:
        table["last"] = table.groupby("id")["action"].shift()
        table, utility = table.dropna(), with_feature(VOLUNTEER, inertia=same_as_last)
        context = ["benefit", "last"]
    play = ig.Play.long(
        table, "id", "action", market=["session", "pair"], period="round", context=context
    )
    options = {"against": "frequencies", "public": "benefit", "cluster": "session"}
    return ig.estimate_logit(utility, play, None, ig.Choices(["help", "wait"]), **options)


def two_estimates(seed, gap=0.0, n=400):
    """Two samples measure a mean of 0, and the second is off by ``gap`` standard errors."""
    readings = np.random.default_rng(seed).normal([0, gap / np.sqrt(n)], 1, (n, 2))
    A = np.broadcast_to([[1.0], [1.0], [-1.0], [-1.0]], (n, 4, 1))
    return ig.confidence_set(ig.Moments(A, np.hstack([-readings, readings])))


def rock_paper_scissors(seed, tilt=0.0, shift=0.0, n=1500):
    """A win with rock pays a prize of 3, other wins pay 1, and a loss costs the winner's payoff.

    The rival mixes as in equilibrium, but for a ``tilt`` from scissors to rock, which no prize can
    explain, and a ``shift`` from paper to rock, most of which a smaller prize can.
    """
    rng = np.random.default_rng(seed)
    moves, mix = ["rock", "paper", "scissors"], np.array([0.2, 0.6, 0.2])
    rival = rng.choice(moves, n, p=mix + np.array([tilt + shift, -shift, -tilt]))
    play = ig.Play(
        pd.DataFrame({"a": rng.choice(moves, n, p=mix), "b": rival}), {"A": "a", "B": "b"}
    )
    prize = pd.DataFrame([[0, 0, 1], [0, 0, 0], [-1, 0, 0]], moves, moves)
    known = pd.DataFrame([[0, -1, 0], [1, 0, -1], [0, 1, 0]], moves, moves)
    payoff = ig.Utility({"prize": ig.matrix(prize)}, ig.matrix(known))
    return ig.confidence_set(ig.moment_rows(payoff, play, "A", ig.Choices(moves)))


INERTIA, OWN, PARTNER = {"inertia": True}, {"feature": "a"}, {"feature": "partner"}
#: Where rivals move at the same time, a logit's findings lead to moments with inertia.
MOMENTS = {"inertia": True, "logit": False}
SEEN = {"logit": True, "seen": True}
DESIGNS = {
    "habit of 0.5, moments": flawed(cournot, COSTS, INERTIA, habit=0.5),
    "habit of 0.2, moments": flawed(cournot, COSTS, INERTIA, habit=0.2),
    "habit of 0.1, small slips, moments": flawed(cournot, COSTS, INERTIA, habit=0.1, slip=0.35),
    "habit of 0.2, moments, no clusters": flawed(
        cournot, COSTS, INERTIA | {"cluster": "pair"}, habit=0.2, cluster=None
    ),
    "habit of 0.3 and a shock, moments": flawed(cournot, COSTS, INERTIA, habit=0.3, shock=0.4),
    "habit of 0.3, lasting wages, moments": flawed(cournot, COSTS, INERTIA, habit=0.3, wages=0.7),
    "habit of 0.4, 5 rounds, moments": flawed(cournot, COSTS, INERTIA, habit=0.4, rounds=5),
    "habit of 0.5, whole numbers, moments": flawed(cournot, COSTS, INERTIA, habit=0.5, whole=True),
    "habit of not moving, moments": flawed(cournot, COSTS, INERTIA, sticky=0.25),
    "habit of 0.5, logit": flawed(cournot, COSTS, MOMENTS, logit=True, habit=0.5),
    "habit of 0.2, logit": flawed(cournot, COSTS, MOMENTS, logit=True, habit=0.2),
    "habit of 0.2, logit with inertia": flawed(
        cournot, COSTS, MOMENTS, logit=True, habit=0.2, inertia=True
    ),
    "habit of 0.2, rival seen, logit": flawed(cournot, COSTS, INERTIA, habit=0.2, **SEEN),
    "habit of repeating, logit": flawed(efforts, [1], OWN, bonus=0.7),
    "habit of repeating, logit, no clusters": flawed(efforts, [1], OWN, bonus=0.7, cluster=None),
    "habit of seldom switching, logit": flawed(efforts, [1], OWN, bonus=2),
    "habit of repeating one of 5, logit": flawed(efforts, [1], OWN, bonus=0.7, levels=5),
    "habit of rematched volunteers, logit": flawed(rematched, [1], INERTIA, bonus=0.4),
    "partner's last action is copied": flawed(efforts, [1], {"feature": "b"}, copy=0.5, levels=5),
    "partner's action attracts": flawed(efforts, [1], PARTNER, lean=0.7),
    "partner's action attracts, no periods": flawed(efforts, [1], PARTNER, lean=0.7, periods=False),
    "partner's action attracts, 5 levels": flawed(efforts, [1], PARTNER, lean=0.1, levels=5),
    "nearly rejected, estimates 5 errors apart": flawed(two_estimates, [0], {"gap": 0}, gap=5),
    "nearly rejected, rock-paper-scissors": flawed(
        rock_paper_scissors, [3], {"tilt": 0}, tilt=0.04
    ),
    "sound twin: Cournot pairs, moments": sound(cournot, COSTS, cluster=None),
    "sound twin: pair shocks, moments": sound(cournot, COSTS, shock=0.5),
    "sound twin: fading slips, moments": sound(cournot, COSTS, fading=0.6, wages=0.7),
    "sound twin: whole numbers, moments": sound(cournot, COSTS, whole=True, wages=0.7),
    "sound twin: rival seen, logit": sound(cournot, COSTS, logit=True, seen=True, cluster=None),
    "sound twin: pair shocks, logit": sound(cournot, COSTS, logit=True, seen=True, shock=0.5),
    "sound twin: fading slips, logit": sound(cournot, COSTS, logit=True, seen=True, fading=0.6),
    "sound twin: efforts": sound(efforts, [1], cluster=None),
    "sound twin: 5 efforts": sound(efforts, [1], levels=5, cluster=None),
    "sound twin: efforts, pair shocks": sound(efforts, [1], shock=0.4),
    "sound twin: efforts, pair shocks, no periods": sound(efforts, [1], shock=0.4, periods=False),
    "sound twin: efforts with inertia": sound(efforts, [1], bonus=0.7, feature="a"),
    "sound twin: rematched volunteers": sound(rematched, [1]),
    "sound twin: two estimates": sound(two_estimates, [0]),
    "sound twin: rock-paper-scissors": sound(rock_paper_scissors, [3]),
}
#: Designs at the limit of what the checks can see: a flaw is about as large as the sampling error,
#: or a shock cannot be told from a habit. They are measured and reported, but held to no target.
AT_THE_LIMIT = {
    "limit: habit of 0.1, moments": flawed(cournot, COSTS, habit=0.1),
    "limit: habit of 0.2 and a shock, moments": flawed(cournot, COSTS, habit=0.2, shock=0.4),
    "limit: habit of 0.3, 5 rounds, moments": flawed(cournot, COSTS, habit=0.3, rounds=5),
    "limit: slight habit of repeating, logit": flawed(efforts, [1], bonus=0.25),
    "limit: habit of repeating, 6 rounds, logit": flawed(efforts, [1], bonus=0.7, rounds=6),
    "limit: partner's action attracts a little": flawed(efforts, [1], lean=0.25),
    "limit: estimates 3 errors apart": flawed(two_estimates, [0], gap=3),
    "limit: rock-paper-scissors, shifted": flawed(rock_paper_scissors, [3], shift=0.1),
    "limit: efforts, fading shocks": sound(efforts, [1], fading=0.5),
}
