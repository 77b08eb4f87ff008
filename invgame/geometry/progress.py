"""A sign of life from loops that turn out to be long. Quick ones print nothing."""

import sys
import time
from collections.abc import Iterable, Iterator
from operator import length_hint
from typing import TypeVar

Item = TypeVar("Item")

#: Seconds of work before a bar appears. They are CPU seconds, so that a busy machine puts no bar
#: into a notebook's saved output.
PATIENCE = 2.0


def with_progress(items: Iterable[Item], title: str) -> Iterator[Item]:
    """The items, and a bar from the moment that the loop over them has used up `PATIENCE`."""
    start = time.thread_time()
    total = length_hint(items)
    rest = iter(items)
    for done, item in enumerate(rest, 1):
        yield item
        if time.thread_time() - start >= PATIENCE:
            from tqdm import tqdm

            yield from tqdm(
                rest, title, total, leave=False, file=sys.stdout, ncols=80, initial=done
            )
