"""The memory that an equation takes on a grid, and the time that its jumps take, worked out before either is spent."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.chain.jump_sizes import size_count
from engine.chain.landings import separate_axes
from engine.grids.landing import moved_axes
from engine.grids.tensor import Grid
from engine.problem import BSDE
from engine.terms.laws import Law


class _Pattern(NamedTuple):
    moved: Sequence[int]
    separate: bool
    law: Law
    sizes: int
    """0 for a density, whose rule grows with the grid."""


class Footprint:
    """For grids that span `axes`. The figures are measured, and good to about a third."""

    def __init__(self, bsde: BSDE, axes: Sequence[Array]) -> None:
        self._states, self._patterns = len(bsde.parts), list[_Pattern]()
        formulas = [getattr(getattr(part.f, "function", None), "formula", None) for part in bsde.parts]
        uses = {use for own in formulas for use in (("jumps", "y[]") if own is None else own.uses)}
        self._reads = uses & {"jumps", "y[]"} if bsde.f.reads_around else set()
        barrier = bsde.barrier if bsde.barrier and not bsde.barrier.knocks_in else None
        grid, t = Grid([np.quantile(nodes, [0.2, 0.45, 0.8]) for nodes in axes]), 0.618 * bsde.maturity
        for jumps in filter(None, (part.own("jumps") for part in bsde.parts)):
            sizes = jumps.law.rule(16)[0]
            with np.errstate(all="ignore"):
                moved = separate = separate_axes(grid, jumps, t, barrier)
                if moved is None:
                    starts = np.tile(grid.points, (len(sizes), 1))
                    moved = moved_axes(grid, starts, jumps.landing(t, starts, np.repeat(sizes, grid.size)))
            self._patterns.append(
                _Pattern(moved, separate is not None, jumps.law, len(sizes) * (jumps.law.panels(1) is None))
            )

    @property
    def corners(self) -> int:
        """Of the cell that a jump lands in, along the axes that it moves; 0 with no jumps."""
        return max((2 ** len(own.moved) for own in self._patterns), default=0)

    def bytes(self, shape: Sequence[int], matrices: bool) -> float:
        """With `matrices`, Q itself is built, as for a hand-set integrator. Its factors are not counted."""
        nodes, dimension, states = math.prod(shape), len(shape), self._states
        each = 600 + 125 * dimension**2 if matrices else 350 + 55 * dimension**2
        each += 32 * states * (matrices or dimension == 1 or bool(self._reads))  # the rates, in a band or at each node
        total = states * nodes * each
        for pattern, sizes, weights in self._weights(shape):
            rows = sum(shape[axis] for axis in pattern.moved) if pattern.separate else nodes
            total += 24 * rows * weights if "jumps" in self._reads else 12 * rows * weights
            total += 48 * nodes * sizes * ("jumps" in self._reads)
        return float(total)

    def jump_seconds(self, shape: Sequence[int], steps: int, implicit: bool) -> float:
        """On one slow core. `implicit` jumps are factorised in each step."""
        nodes, nanoseconds = math.prod(shape), 0.0
        for pattern, sizes, weights in self._weights(shape):
            if not pattern.separate:
                nanoseconds += nodes * weights * (60 + steps)
            elif len(pattern.moved) > 1 or "jumps" in self._reads:
                nanoseconds += 6 * steps * nodes * sizes * len(pattern.moved)
            else:
                nanoseconds += steps * nodes * min(shape[pattern.moved[0]], weights)
            nanoseconds += implicit * steps * self._states * nodes**2 * (40 + nodes / 30) * (not pattern.sizes)
        return 1e-9 * nanoseconds

    def _weights(self, shape: Sequence[int]) -> list[tuple[_Pattern, int, int]]:
        """With each pattern, the number of sizes, and of weights in one row of a matrix."""
        counts = (own.sizes or len(own.law.rule(size_count(shape))[0]) for own in self._patterns)
        return [
            (own, count, count * 4 ** (1 if own.separate else len(own.moved)))
            for own, count in zip(self._patterns, counts, strict=True)
        ]
