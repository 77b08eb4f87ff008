"""Many rows, of which few matter: keep a small pool at hand and scan the rest for offenders.

Rows are homogeneous, ``[a, c] @ [x, t] <= 0``: a point has ``t = 1`` and a direction ``t = 0``,
so one scan serves optima, vertices, rays and lines.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invgame.geometry.rounding import TOL, Bools, Floats, Ints, balance, power_of_two

#: Rows that a block lends to the pool at the start, and at most after each full scan.
_POOL = 1024
#: Products per chunk of a scan: few enough to stay in cache.
_CHUNK = 1 << 17
#: A tiny row is enforced to at most this many times its own tolerance, whatever the floor.
_COARSEST = 1e4
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class Block:
    """The rows ``A @ x + c <= level``, held by reference.

    ``floor`` is for rows that are differences of larger numbers in one common unit. Its entries,
    one for each column of ``[A, c]``, are added to every row's sizes, so that a row made of
    rounding errors alone cuts nothing off. With ``lift``, one more variable follows ``x``, and
    each row has that coefficient on it.
    """

    A: Floats
    c: Floats
    level: float = 0.0
    floor: Floats | None = None
    lift: float | None = None

    @cached_property
    def floors(self) -> Floats:
        """The floor of each homogeneous column."""
        floor = np.zeros(self.A.shape[1] + 1) if self.floor is None else self.floor
        return floor if self.lift is None else np.concatenate([floor[:-1], [0.0], floor[-1:]])

    @cached_property
    def ceilings(self) -> Floats:
        """An upper bound on the sizes in each homogeneous column, floor included."""
        lifted = [] if self.lift is None else [abs(self.lift)]
        largest = [max(column.max(), -column.min()) for column in (*self.A.T, self.c)]
        return np.array([*largest[:-1], *lifted, largest[-1] + abs(self.level)]) + self.floors

    def take(self, index: Ints | slice) -> tuple[Floats, Floats]:
        """Some rows in homogeneous form, and their own sizes."""
        c, p = self.c[index], self.A.shape[1]
        rows = np.empty((len(c), p + 1 + (self.lift is not None)))
        rows[:, :p] = self.A[index]
        rows[:, p:-1] = self.lift or 0.0
        rows[:, -1] = c - self.level
        sizes = np.abs(rows)
        sizes[:, -1] = np.abs(c) + abs(self.level)
        return rows, sizes

    def above(self, points: Floats, margin: Floats) -> Iterator[Ints]:
        """The rows whose value exceeds ``margin`` at one of the points, in batches.

        The batches are scattered over the rows, so that the first few are a fair sample.
        """
        p = self.A.shape[1]
        x, t = points[:, :p], points[:, -1:]
        limit = margin + self.level * points[:, -1] - (self.lift or 0.0) * points[:, p]
        step = max(256, _CHUNK // min(len(points), 256))
        starts = np.arange(0, len(self.c), step)
        for start in starts[np.argsort(np.arange(len(starts)) * _GOLDEN % 1.0)]:
            part = slice(start, start + step)
            values = x @ self.A[part].T if len(x) > 1 else (self.A[part] @ x[0])[None]
            values += self.c[part] if (t == 1).all() else t * self.c[part]
            if (hit := values.max(axis=1) > limit).any():
                index = start + np.flatnonzero((values[hit] > limit[hit, None]).any(axis=0))
                batches = len(index) // (4 * _POOL) + 1
                yield from (index[k::batches] for k in range(batches))

    def violated(self, points: Floats, tol: float) -> Iterator[Ints]:
        """In batches, the rows that one of the points violates by more than rounding."""
        size = np.abs(points)
        margin = tol * (size @ self.floors)
        for index in self.above(points, margin):
            rows, sizes = self.take(index)
            if (bad := (rows @ points.T > tol * (sizes @ size.T) + margin).any(axis=1)).any():
                yield index[bad]

    def holds(self, x: Floats, tol: float) -> bool:
        """Does ``x`` satisfy every row?"""
        return next(self.violated(np.append(x, 1.0)[None], tol), None) is None


def spread(count: int, most: int) -> Ints:
    """At most ``most`` of ``count`` positions, evenly spread but never in step with a grid."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * _GOLDEN % 1.0 * count).astype(np.intp))


class Pool:
    """A sample of the rows plus those that a scan has found violated, in balanced units.

    A point ``g`` here is ``g * unit`` to the caller. ``sizes`` are what a row is enforced to once
    in use; ``entry`` includes the whole floor and decides whether it is violated at all.
    """

    def __init__(self, blocks: Sequence[Block], hints: Ints | None = None) -> None:
        self.blocks = list(blocks)
        self.starts = np.cumsum([0] + [len(block.c) for block in blocks])
        samples = [block.take(spread(len(block.c), 64))[1] for block in blocks]
        floored = [np.maximum(s, b.floors) for s, b in zip(samples, blocks, strict=True)]
        self.unit = balance(np.concatenate(floored))
        self.n = len(self.unit) - 1
        self.rows = self.sizes = self.entry = np.empty((0, self.n + 1))
        #: Each pooled row's position among the rows of all blocks.
        self.ids: Ints = np.empty(0, dtype=np.intp)
        for b, block in enumerate(blocks):
            index = spread(len(block.c), _POOL)
            if hints is not None and len(index) < len(block.c):
                own = hints[(hints >= self.starts[b]) & (hints < self.starts[b + 1])]
                index = np.union1d(index, own - self.starts[b])
            self._add(b, index)

    def _balanced(self, block: Block, index: Ints) -> tuple[Floats, Floats, Floats]:
        rows, own = block.take(index)
        rows, own, floor = rows * self.unit, own * self.unit, block.floors * self.unit
        norm = _row_max(own[:, :-1])
        sizes = entry = own
        if floor.any():
            share = _row_max(own * np.divide(1.0, floor, out=0 * floor, where=floor > 0))
            share = np.minimum(1.0, _COARSEST * share)
            sizes, entry = own + floor * share[:, None], own + floor
            # A row enforced more finely than it is known is moved outwards by its noise.
            rows[:, -1] -= (1 - share) * (TOL / 4 * floor[-1])
            # Rows near the floor are mostly noise: shrink them, so that they are picked last.
            norm = np.maximum(norm, 1e-5 * floor[:-1].max())
        scale = 1 / power_of_two(np.where(norm > 0, norm, own[:, -1]))[:, None]
        return rows * scale, sizes * scale, entry * scale

    def _add(self, b: int, index: Ints) -> None:
        rows, sizes, entry = self._balanced(self.blocks[b], index)
        self.rows = np.concatenate([self.rows, rows])
        self.sizes = np.concatenate([self.sizes, sizes])
        self.entry = np.concatenate([self.entry, entry])
        self.ids = np.concatenate([self.ids, self.starts[b] + index])

    def append(self, block: Block) -> Ints:
        """Add a few more rows, and return their pooled positions."""
        self.blocks.append(block)
        self.starts = np.append(self.starts, self.starts[-1] + len(block.c))
        self._add(len(self.blocks) - 1, np.arange(len(block.c)))
        return np.arange(len(self.ids) - len(block.c), len(self.ids))

    def _large(self) -> Iterator[tuple[int, Block]]:
        return ((b, block) for b, block in enumerate(self.blocks) if len(block.c) > _POOL)

    def worst(self, points: Floats, tol: float, each: int, skip: Ints | None = None) -> Ints:
        """The pooled positions of up to ``each`` deepest cuts per point, deepest first.

        Nothing comes back only after a pass over all rows has found no violation.
        """
        found = self._worst_pooled(points, tol, each, skip)
        while len(points) and not len(found) and self._refill(points, tol):
            found = self._worst_pooled(points, tol, each, skip)
        return found

    def _worst_pooled(self, points: Floats, tol: float, each: int, skip: Ints | None) -> Ints:
        found, depths = [], []
        for start in range(0, len(points), 512):
            part = points[start : start + 512]
            depth = part @ self.rows.T
            depth[depth <= tol * (np.abs(part) @ self.entry.T)] = 0.0
            if skip is not None:
                depth[:, skip] = 0.0
            for values in depth[depth.any(axis=1)]:
                top = _largest(values, each)
                found.append(top[values[top] > 0])
                depths.append(values[found[-1]])
        if not found:
            return np.empty(0, dtype=np.intp)
        order = np.concatenate(found)[np.argsort(-np.concatenate(depths), kind="stable")]
        return np.array(list(dict.fromkeys(order.tolist())), dtype=np.intp)

    def _refill(self, points: Floats, tol: float) -> bool:
        """Pool the deepest cuts among the other rows. False only if there are none."""
        before = len(self.ids)
        for b, block in self._large():
            kept = np.empty(0, dtype=np.intp)
            for index in block.violated(points * self.unit, tol):
                kept = np.concatenate([kept, index[~np.isin(index + self.starts[b], self.ids)]])
                if len(kept) > 4 * _POOL:  # enough to move the points a long way
                    break
            if len(kept):
                self._add(b, self._deepest(block, kept, points))
        return len(self.ids) > before

    def _deepest(self, block: Block, index: Ints, points: Floats) -> Ints:
        if len(index) <= _POOL:
            return index
        depth = points[spread(len(points), 64)] @ self._balanced(block, index)[0].T
        return np.sort(index[_largest(depth.max(axis=0), _POOL)])

    def first(
        self, near: Floats, tol: float, test: Callable[[Floats, Floats], Bools]
    ) -> int | None:
        """The pooled position of a row that passes ``test(rows, sizes)``, if any row does.

        Only rows that come within ``tol`` of all the points ``near`` may pass.
        """
        if (passed := test(self.rows, self.sizes)).any():
            return int(passed.argmax())
        point, size = (x.sum(axis=0, keepdims=True) * self.unit for x in (near, np.abs(near)))
        for b, block in self._large():
            margin = tol * (size @ block.ceilings) + np.finfo(float).tiny
            for index in block.above(point, -margin):
                if (passed := test(*self._balanced(block, index)[:2])).any():
                    self._add(b, index[passed][:_POOL])
                    return len(self.ids) - min(int(passed.sum()), _POOL)
        return None


def _row_max(values: Floats) -> Floats:
    """``values.max(axis=1)``, which NumPy is slow at for a few columns."""
    return np.ascontiguousarray(values.T).max(axis=0)


def _largest(values: Floats, count: int) -> Ints:
    if len(values) <= count:
        return np.arange(len(values))
    return np.argpartition(values, -count)[-count:]
