"""The assumption that some parameter satisfies all the moments, with room to spare.

If none does, the confidence set is empty. If one barely does, the set is a sliver that looks very
precise, which is the more dangerous case.
"""

from collections.abc import Hashable, Iterator, Sequence

from invgame.arrays import Floats
from invgame.results.findings import Finding, some

#: A model with one parameter barely passes if its p-value is below this many times the error rate.
_BARELY = 5
#: A model whose p-value is at least this never counts as barely passing.
_FITS_WELL = 0.5
#: If a model barely passes, its set is compared with one at an error rate this many times smaller.
STRICTER = 5
#: If the model fits well, a range is about 0.8 times as wide as that. Below this it is a sliver.
_SLIVER = 0.6


def rejection(
    conflicting: Sequence[Hashable], names: tuple[str, ...], space_is_bounded: bool
) -> Finding:
    """The finding for an empty set, given the labels of the moments that conflict."""
    conflict = some([f"'{label}'" for label in conflicting])
    within = " in the space" if space_is_bounded else ""
    return Finding(
        "rejected",
        f"The data reject the model: no parameters{within} make these deviations unprofitable "
        f"together: {conflict}. Look for a missing feature, a bound that is too tight, or an "
        "instrument that moves with the noise. Private shocks need `estimate_logit`.",
        names,
    )


def barely_passing_p_value(error_rate: float, moments: int, free_parameters: int) -> float:
    """The p-value below which a model barely passes, for a set with this ``error_rate``.

    The p-value is proportional to the number of moments. But each further parameter uses up two of
    them, one for each end of its range, and those two add no way for the model to fail. So the
    threshold rises by the factor by which they inflate the p-value.
    """
    used_up = 2 * max(free_parameters - 1, 0)
    inflation = moments / max(moments - used_up, 1)
    return min(_BARELY * error_rate * inflation, _FITS_WELL)


def check_slivers(
    names: tuple[str, ...], ranges: Floats, wider_ranges: Floats, wider_level: float, p_value: float
) -> Iterator[Finding]:
    """For a model that barely passes, a finding if that is why the set is narrow.

    ``ranges`` has a row with the lower and the upper end for each of the named parameters. Any
    further row is for a combination of them. ``wider_ranges`` holds the same at the higher level
    ``wider_level``.
    """
    widths = ranges[:, 1] - ranges[:, 0]
    is_sliver = widths < _SLIVER * (wider_ranges[:, 1] - wider_ranges[:, 0])
    if not is_sliver.any():
        return

    slivers = {}
    for j, name in enumerate(names):
        if is_sliver[j]:
            lower, upper = wider_ranges[j]
            slivers[name] = f"{name} runs from {lower:.4g} to {upper:.4g}"
    if slivers:
        caution = (
            f"At the level of {100 * wider_level:g}%, {some(list(slivers.values()))}. "
            "Do not rely on the narrow range."
        )
    else:
        caution = (
            "The table does not show this, because the set is narrow only in a combination of the "
            "parameters. Do not rely on the set's shape, or on its bounds for a combination."
        )
    yield Finding(
        "nearly_rejected",
        f"The set is narrow because the model barely passes (p = {p_value:.2g}), and not because "
        f"the data are precise. {caution} Look for a missing feature, a bound that is too tight, "
        "or an instrument that moves with the noise.",
        tuple(slivers) or names,
    )
