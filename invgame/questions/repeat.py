"""Many fits, spread over the cores, with a progress bar."""

import sys
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def repeat(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    n_jobs: int = 1,
    progress: bool | str = True,
) -> list[Result]:
    """``[function(item) for item in items]``, through joblib.

    Parameters
    ----------
    n_jobs : int
        Processes; -1 for one a core. They take a second or two to start.
    progress : bool or str
        Whether to show a bar, or its title.

    Examples
    --------
    >>> repeat(abs, [-1, 2], progress=False)
    [1, 2]
    """
    from joblib import Parallel, delayed
    from tqdm import tqdm

    items = list(items)
    results = Parallel(n_jobs, return_as="generator")(delayed(function)(item) for item in items)
    title = progress if isinstance(progress, str) else None
    bar = tqdm(
        results, title, len(items), file=sys.stdout, ncols=80, mininterval=0.5, disable=not progress
    )
    return list(bar)
