"""The assumption that the rivals' frequencies are known well. Their noise biases a logit."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from invgame.arrays import Floats
from invgame.inference.rounds import Rounds
from invgame.results.findings import Finding

#: The rounds are halved this often. One split alone gives a noisy estimate of the bias.
_SPLITS = 20
#: A bias of this many standard errors takes a 95% interval's coverage down to 92%.
_BIASED = 0.5
#: If noise is this share of the curvature in some direction, the jackknife understates the bias.
_MOSTLY_NOISE = 0.5

#: Takes some samples, each given as a count for every line. Each sample gets frequencies of its
#: own. Returns the gradient and the curvature of their total log-likelihood, at the fit.
Derivatives = Callable[[Iterable[Floats]], tuple[Floats, Floats]]


def check_frequencies(
    rounds: Rounds, derivatives: Derivatives, inverse: Floats, jacobian: Floats, errors: Floats
) -> Iterator[Finding]:
    """A finding if the frequencies' noise moves an estimate by much of its standard error.

    ``inverse`` is the (k, k) inverse of the curvature in the logit's coefficients. ``jacobian`` is
    the derivative of the k estimates, the parameters and then the precision, by those coefficients.
    ``errors`` are the estimates' standard errors. ``derivatives`` gives the log-likelihood's
    gradient and curvature for subsamples of the rounds.
    """
    gradient, curvature = _effect_of_noise(rounds, derivatives)
    names = rounds.utility.names
    biases = jacobian @ inverse @ gradient
    moved = {
        name: f"biases {name} by about {bias:+.2g}, against a standard error of {error:.2g}"
        for name, bias, error in zip((*names, "the precision"), biases, errors, strict=True)
        if abs(bias) > _BIASED * error
    }
    effect = "; and ".join(moved.values())
    concerned = tuple(name for name in names if name in moved)

    # Doubling the noise shows nothing once it has drowned the signal.
    is_mostly_noise = np.linalg.eigvals(inverse @ curvature).real.max() > _MOSTLY_NOISE
    # A lone round cannot be split. Lone rounds bias the fit by their share of the n choices, which
    # matters once that share exceeds the order of a standard error, 1 / sqrt(n).
    has_many_lone_rounds = rounds.lone_rounds**2 > rounds.choice_counts.sum()
    if is_mostly_noise or has_many_lone_rounds:
        effect, concerned = "is too great for its bias to be measured", names
    if effect:
        yield Finding(
            "thin_frequencies",
            f"The rivals' frequencies come from too few rounds each, and their noise {effect}. "
            "Count them over more rounds: leave private context out of `public`, or name there a "
            "column that groups similar contexts. If that is not enough, there is no remedy here "
            "but more rounds in each context.",
            concerned,
        )


def _effect_of_noise(rounds: Rounds, derivatives: Derivatives) -> tuple[Floats, Floats]:
    """What the frequencies' noise adds to the log-likelihood's gradient, and to its curvature.

    This is the split-sample jackknife. Each half of the games gets frequencies of its own. They are
    twice as noisy, so the change from the whole to the halves estimates the effect of the noise.
    """
    split_gradient, split_curvature = derivatives(_random_halves(rounds))
    gradient, curvature = derivatives([rounds.units.count])
    return split_gradient / _SPLITS - gradient, split_curvature / _SPLITS - curvature


def _random_halves(rounds: Rounds) -> Iterator[Floats]:
    """Both halves of each of `_SPLITS` seeded splits of the games, as a count for every line."""
    count, first_line = rounds.units.count, rounds.first_line_of_game
    generator = np.random.default_rng(0)
    for _ in range(_SPLITS):
        share = generator.binomial(count.astype(int), 0.5) / count
        share = share[first_line]  # The lines of one game stay together.
        yield count * share
        yield count * (1 - share)
