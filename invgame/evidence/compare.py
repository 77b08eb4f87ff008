"""The step that all builders share: utility of the alternative minus utility of the choice."""

from collections.abc import Callable, Iterator

import numpy as np

from invgame.errors import InputError
from invgame.evidence.comparisons import Comparisons, Origin, typical_size
from invgame.game.decisions import Decisions
from invgame.game.situation import Array, Situation
from invgame.game.utility import Utility

Alternatives = Callable[[slice], tuple[Situation, Array]]
Rule = Callable[[Situation], Array]
#: Rows built at a time: few enough to stay in cache, and to keep the peak memory low.
_CHUNK = 1 << 15


def from_menu(chosen: Situation, menu: Rule, feasible: Rule) -> Alternatives:
    """The ``feasible`` ones of the actions that ``menu`` gives for each situation."""

    def alternatives(part: slice) -> tuple[Situation, Array]:
        here = chosen.take(part)
        others = here.trying(menu(here))
        return others, feasible(others)

    return alternatives


def given(situation: Situation, actions: Array, counts: Array) -> Alternatives:
    """Those of m actions that count in each of n situations, both given as (..., n, m)."""
    return lambda part: (situation.take(part).trying(actions[..., part, :]), counts[part])


def compare(
    utility: Utility,
    chosen: Situation,
    alternatives: Alternatives,
    decisions: Decisions,
    rows: Array,
    kind: str,
) -> Comparisons:
    """Compare each chosen situation with its alternatives.

    ``chosen`` holds one situation for each of the ``rows`` of ``decisions``. For any slice of n of
    them, ``alternatives`` gives situations of shape (n, m) and a mask of those that count.
    """
    base, sample = chosen_terms(utility, chosen, decisions, rows), alternatives(slice(1))[0]
    width, count = sample.shape[1], 0
    table = np.empty((len(base), len(rows) * width))
    observation = np.empty(table.shape[1], dtype=np.int32)
    alternative = np.empty(table.shape[1], dtype=as_labels(sample).dtype)
    for _, owner, other, gains in differences(utility, base, alternatives, width, decisions, rows):
        filled = slice(count, count := count + len(owner))
        table[:, filled], observation[filled], alternative[filled] = gains, owner, as_labels(other)
    origin = Origin(
        observations=decisions.observations(rows, kind),
        observation=observation[:count],
        alternative=alternative[:count],
        size=np.array([typical_size(term) for term in base]),
    )
    return Comparisons(table[:-1, :count].T, table[-1, :count], utility.names, origin=origin)


def chosen_terms(utility: Utility, chosen: Situation, decisions: Decisions, rows: Array) -> Array:
    """The terms of the chosen situations' utilities, checked."""
    base = utility.terms(chosen)
    if not np.isfinite(base).all():
        raise _not_finite(utility, base, chosen, decisions, rows)
    _require_elementwise(utility, base, chosen)
    return base


def differences(
    utility: Utility,
    base: Array,
    alternatives: Alternatives,
    width: int,
    decisions: Decisions,
    rows: Array,
) -> Iterator[tuple[tuple[slice, Array], Array, Situation, Array]]:
    """Part by part, the alternatives that count.

    It gives the part and their mask, the position of each one's situation, the alternatives
    themselves, and their terms less ``base``.
    """
    for part in parts(len(rows), width):
        other, counts = alternatives(part)
        owner = np.repeat(np.arange(len(counts)) + part.start, counts.sum(axis=1))
        if counts.all():
            gains = (utility.terms(other) - base[:, part, None]).reshape(len(base), -1)
        elif counts.any():
            other = other.take(counts)
            gains = utility.terms(other) - base[:, owner]
        else:
            continue
        if not np.isfinite(gains).all():
            raise _not_finite(utility, gains, other, decisions, rows[owner])
        yield (part, counts), owner, other, gains


def parts(situations: int, width: int) -> Iterator[slice]:
    """Slices of some situations, each with ``width`` alternatives, to work on one at a time."""
    step = max(1, _CHUNK // width)
    return (slice(start, start + step) for start in range(0, situations, step))


def as_labels(situation: Situation) -> Array:
    """The own actions in one flat array; a vector action becomes a record."""
    if situation.own.ndim == len(situation.shape):
        return situation.own.ravel()
    return np.asarray(np.rec.fromarrays([component.ravel() for component in situation.own]))


def _term(utility: Utility, j: int) -> str:
    return f"feature {utility.names[j]!r}" if j < len(utility.names) else "the offset"


def _not_finite(
    utility: Utility, terms: Array, situation: Situation, decisions: Decisions, rows: Array
) -> InputError:
    i, j = np.argwhere(~np.isfinite(terms.T))[0]
    return InputError(
        f"{decisions.locate(rows[i])}: {_term(utility, j)} is {terms[j, i]} for the action "
        f"{as_labels(situation)[i]}. Keep it finite there, or leave that action out of the set."
    )


def _require_elementwise(utility: Utility, terms: Array, situation: Situation) -> None:
    """Catch ``s.own.mean()`` and its like, which would quietly mix the observations."""
    for i in {0, situation.shape[0] - 1}:
        alone = utility.terms(situation.take(slice(i, i + 1)))[:, 0]
        if (mixed := np.abs(alone - terms[:, i]) > 1e-9 * np.abs(terms).max(axis=1)).any():
            raise InputError(
                f"In the utility, {_term(utility, int(mixed.argmax()))} gives another value for a "
                "situation alone than among others. It must work element by element: add rivals "
                "with s.rival_total, and put averages or lags in a context column."
            )
