"""The sizes of jump that a grid sums over. Where the landing switches, or crosses a barrier, the sum is cut there."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.constraints.barrier import Barrier
from engine.scanning import scan
from engine.terms.jumps import Jumps, Landing

_FEWEST_SIZES, _MOST_SIZES = 19, 600
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_BISECTIONS = 44

_Side = Callable[[Array, Array], Array]
"""On which side of a switch a jump from each point, with each size, falls."""


class Sizes(NamedTuple):
    """A row for each size, and a column for each start or one for all."""

    values: Array
    chances: Array

    def pairs(self, starts: Array) -> tuple[Array, Array]:
        """For each size and then each start: the start, and the size."""
        count = len(self.values)
        return np.tile(starts, (count, 1)), np.broadcast_to(self.values, (count, len(starts))).ravel()


def size_count(shape: Sequence[int]) -> int:
    """The rule is refined with the grid, so that comparing grids shows its error too. Many axes are always coarse."""
    return min(max(round((20 if len(shape) < 4 else 7) * max(shape) ** 0.4), _FEWEST_SIZES), _MOST_SIZES)


def sizes_from(starts: Array, jumps: Jumps, t: float, barrier: Barrier | None, count: int) -> Sizes:
    """The law's own rule of about `count` sizes, or Gauss's on panels that end wherever the landing breaks."""
    edges = jumps.law.panels(count // len(_GAUSS_POINTS))
    breaks = [] if edges is None else [own for own in _breaks(starts, jumps, t, barrier, edges) if len(own)]
    if edges is None or not breaks:
        return Sizes(*(part[:, None] for part in jumps.law.rule(count)))
    width = max(own.shape[1] for own in breaks)
    cuts = np.sort(np.vstack([np.broadcast_to(own, (len(own), width)) for own in (edges[:, None], *breaks)]), axis=0)
    halves = 0.5 * np.diff(cuts, axis=0)[:, None]
    values = (cuts[:-1, None] + halves * (1 + _GAUSS_POINTS[:, None])).reshape(-1, width)
    weights = (halves * _GAUSS_WEIGHTS[:, None]).reshape(-1, width) * jumps.law.density(values)
    return Sizes(values, weights / weights.sum(axis=0))


def _breaks(starts: Array, jumps: Jumps, t: float, barrier: Barrier | None, edges: Array) -> Iterator[Array]:
    if isinstance(jumps.to, Landing):
        for switch in (switch for switch in jumps.to.switches if "J" in switch.uses):
            points = starts if "x" in switch.uses else starts[:1]
            yield _crossings(lambda x, sizes, own=switch: own.at(t, x, J=sizes) > 0, points, edges)  # type: ignore[misc]
    else:  # a function cannot be read, so it is scanned from a few starts
        few = starts[np.linspace(0, len(starts) - 1, 7).astype(int)[1:-1]]

        def mixture(sizes: Array) -> Array:
            landed = jumps.landing(t, *Sizes(sizes[:, None], sizes).pairs(few)).reshape(len(sizes), -1)
            return np.asarray(np.arcsinh(np.nan_to_num(landed) / (np.abs(few).ravel() + np.ptp(few) + 1e-300)).sum(1))

        yield np.array(scan(mixture, edges[0], edges[-1]).breaks)[:, None]
    if barrier is not None:
        yield _crossings(lambda x, sizes: barrier.hit(jumps.landing(t, x, sizes)), starts, edges)


def _crossings(side: _Side, starts: Array, edges: Array) -> Array:
    """For each start a column of the sizes at which `side` changes, filled up with the lowest edge."""
    sides = side(*Sizes(edges[:, None], edges).pairs(starts)).reshape(len(edges), -1).T
    start, panel = np.nonzero(sides[:, 1:] != sides[:, :-1])
    low, high, points, first = edges[panel], edges[panel + 1], starts[start], sides[start, panel]
    for _ in range(_BISECTIONS if len(start) else 0):
        middle = 0.5 * (low + high)
        alike = side(points, middle) == first
        low, high = np.where(alike, middle, low), np.where(alike, high, middle)
    rank = np.arange(len(start)) - start.searchsorted(start)
    found = np.full((rank.max(initial=-1) + 1, len(starts)), edges[0])
    found[rank, start] = high
    return found
