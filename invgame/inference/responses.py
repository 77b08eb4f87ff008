"""The two things that a logit player may respond to: rivals' actions, or their frequencies."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from invgame.errors import InputError
from invgame.evidence.compare import parts
from invgame.evidence.groups import sums_by
from invgame.fitting.summary import Finding
from invgame.game.columns import first_rows
from invgame.game.situation import Array
from invgame.inference.frequencies import Frequencies
from invgame.inference.likelihood import Choice, logit, summed
from invgame.inference.rounds import Rounds
from invgame.inference.shape import Scores, shape_terms

#: The rounds are halved this often. One split alone gives a noisy estimate of the bias.
_SPLITS = 20
#: A bias of this many standard errors takes a 95% interval's coverage down to 92%.
_BIASED = 0.5
#: If noise is this share of the curvature in some direction, the jackknife understates the bias.
_DROWNED = 0.5


class ToActions:
    """Each choice is a situation of its own, against the rivals' actions in that round.

    Attributes
    ----------
    choice : Choice
        The likelihood.
    where : ndarray
        The situation of each choice.
    """

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.where = rounds, rounds.own
        self.table = rounds.gains(rounds.chosen, rounds.own)
        self.choice = Choice(self.table.terms, self.table.allowed, self._taken(rounds.units.count))

    def scores(self, beta: Array) -> Scores:
        rounds, own, sums = self.rounds, [], []
        for part, _, chance, mean, centred in self._centred(self.where, beta):
            own.append(centred[:, rounds.taken[part], np.arange(chance.shape[1])])
            count = rounds.units.count[rounds.own[part]]
            squares = np.tensordot(centred * (chance * count), centred, axes=((1, 2), (1, 2)))
            sums.append((squares, mean @ count, chance @ count))
        lines = sums_by(rounds.own, np.hstack(own), codes=len(rounds.source))
        return Scores(
            lines, lines[: len(beta)], lines, *(np.sum(x, axis=0) for x in zip(*sums, strict=True))
        )

    def _taken(self, count: Array) -> Array:
        """How often each action was taken in each situation."""
        taken = np.zeros((self.rounds.actions.count, self.where.max() + 1))
        np.add.at(taken, (self.rounds.taken, self.where), count[self.rounds.own])
        return taken

    def _centred(self, situations: Array, beta: Array) -> Iterator[tuple[Any, ...]]:
        """Part by part: the situations, the actions' chances, the terms' means, and the rest."""
        for part in parts(len(situations), 4 * self.rounds.actions.count):
            here = self.choice.take(situations[part])
            chance = logit(np.tensordot(beta, here.terms, axes=1), here.allowed)[0]
            terms = np.array([*here.terms, *shape_terms(self.rounds.places, chance, here.allowed)])
            mean = np.einsum("kan,an->kn", terms, chance)
            yield part, here, chance, mean, terms - mean[:, None]


class ToFrequencies(ToActions):
    """Choices that were made knowing the same share a situation, with expected utilities."""

    def __init__(self, rounds: Rounds) -> None:
        #: How many rounds are the only one of their public context.
        self.lonely = int(np.sum(np.bincount(rounds.setting, rounds.units.count) < 2))
        if self.lonely == len(rounds.source):
            raise InputError(
                "No context occurs twice, so the rivals have no frequencies. If some of it is "
                "private, name the rest in `public`. Otherwise name there a column that groups "
                "similar contexts, or use against='observed'."
            )
        self.rounds, self.frequencies = rounds, Frequencies(rounds)
        self.table, self.where = self.frequencies.table, self.frequencies.where
        self.choice = self._with_counts(rounds.units.count)
        if self.choice.taken[~self.choice.allowed].any():
            raise InputError(
                "An action that was taken is feasible against only some of the rivals' actions, so "
                "it has no expected utility. Use against='observed', or let `feasible` ignore the "
                "rivals."
            )

    def scores(self, beta: Array) -> Scores:
        """As a draw of the rivals, a line also shifts the expected terms, and so the odds."""
        found, effects = super().scores(beta), []
        for part, here, chance, _, centred in self._centred(self.frequencies.situation, beta):
            shift = self.table.terms[..., part] - here.terms
            expected = chance * here.taken.sum(axis=0)
            odds = -(centred * expected * np.tensordot(beta, shift, axes=1)).sum(axis=1)
            effects.append([*odds, *(shift * (here.taken - expected)).sum(axis=1)])
        k, drawn = (
            len(beta),
            self.frequencies.influence(np.hstack(effects), self.rounds.units.count),
        )
        lines = found.own + drawn[:-k]
        return found._replace(lines=lines, fitted=lines[:k] + drawn[-k:])

    def thin(self, beta: Array, inverse: Array, change: Array, covariance: Array) -> list[Finding]:
        """A finding if the frequencies' noise moves an estimate by much of its standard error.

        ``change`` takes the coefficients ``beta`` to the estimates, which have this ``covariance``.
        """
        gradient, curvature = (inverse @ x for x in self._noise(beta))
        names, errors = self.rounds.utility.names, np.sqrt(np.diag(covariance))
        each = zip((*names, "the precision"), change @ gradient, errors, strict=True)
        moved = {
            name: f"moves {name} by about {bias:+.2g}, beside a standard error of {error:.2g}"
            for name, bias, error in each
            if abs(bias) > _BIASED * error
        }
        effect = "; and ".join(moved.values())
        # Doubling the noise shows nothing once it has drowned the signal, and a lone round cannot
        # be split. Lone rounds bias by their share, and errors go with one over root n.
        drowned = np.linalg.eigvals(curvature).real.max() > _DROWNED
        if drowned or self.lonely**2 > self.choice.taken.sum():
            moved, effect = dict.fromkeys(names, ""), "is too great for its bias to be measured"
        message = (
            f"The rivals' frequencies come from too few rounds each, and their noise {effect}. "
            "Tally them over more: leave private context out of `public`, or name there a column "
            "that groups similar contexts. If that is not enough, there is no remedy here but more "
            "rounds in each context."
        )
        concerned = tuple(name for name in names if name in moved)
        return [Finding("thin_frequencies", message, concerned)] if effect else []

    def _noise(self, beta: Array) -> tuple[Array, Array]:
        """What the frequencies' noise adds to the log-likelihood's gradient and curvature.

        This is the split-sample jackknife. Each half of the games gets frequencies of its own.
        They are twice as noisy, so the change from the whole to the halves estimates the effect.
        """
        rounds, same = self.rounds, np.eye(len(beta))
        count, game = rounds.units.count, rounds.decisions.profile[rounds.source]
        first = first_rows(game)[game] if rounds.rival is None else slice(None)
        draw = np.random.default_rng(0).binomial
        shares = ((draw(count.astype(int), 0.5) / count)[first] for _ in range(_SPLITS))
        halves = (self._with_counts(count * x) for share in shares for x in (share, 1 - share))
        split = summed(halves, same, beta)
        whole = summed([self.choice], same, beta)
        return split[1] / _SPLITS - whole[1], split[2] / _SPLITS - whole[2]

    def _with_counts(self, count: Array) -> Choice:
        found = self.frequencies
        return Choice(found.expected(count), found.allowed, self._taken(count))
