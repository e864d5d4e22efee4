"""Maturity 0, where nothing is left to solve: Y is the terminal value, whatever the method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from engine.arrays import Array, require_finite
from engine.problem import BSDE
from engine.solvers.solution import Solution

_STEP = 1e-4  # as a share of an axis


@dataclass(frozen=True, eq=False)
class _Terminal:
    """A surface that is the terminal value itself. A derivative that does not exist is NaN."""

    bsde: BSDE
    axes: tuple[Array, ...]
    nbytes = 0

    @property
    def times(self) -> Array:
        return np.zeros(1)

    def in_state(self, state: int) -> "_Terminal":
        return replace(self, bsde=self.bsde.parts[state])

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        value = self.bsde.terminal_at(points)
        steps = _STEP * np.array([nodes[-1] - nodes[0] for nodes in self.axes])
        rounding = 1e3 * np.spacing(np.abs(value))
        jet = [value]
        for rank, differences in enumerate((self._gradient, self._hessian)[:order], start=1):
            fine, coarse = differences(points, steps / 2), differences(points, steps)
            # Across a kink or a jump a difference doubles as its step halves.
            noise = rounding.reshape(-1, *[1] * rank) / steps.min() ** rank
            jet.append(np.where(np.abs(fine) > 1.5 * np.abs(coarse) + noise, np.nan, coarse))
        return jet

    def _gradient(self, points: Array, steps: Array) -> Array:
        g = self.bsde.terminal_at
        return np.stack([g(points + move) - g(points - move) for move in np.diag(steps)], axis=-1) / (2 * steps)

    def _hessian(self, points: Array, steps: Array) -> Array:
        g, moves = self.bsde.terminal_at, np.diag(steps) / 2
        hessian = np.empty((len(points), len(steps), len(steps)))
        for i, j in combinations_with_replacement(range(len(steps)), 2):
            along, across = moves[i] + moves[j], moves[i] - moves[j]
            bend = g(points + along) + g(points - along) - g(points + across) - g(points - across)
            hessian[:, i, j] = hessian[:, j, i] = bend / (steps[i] * steps[j])
        return hessian


def solve_expired(bsde: BSDE, axes: Sequence[Array]) -> Solution:
    axes = tuple(axes)
    paid = _Terminal(bsde, axes)
    window = np.array([nodes[[0, -1]] for nodes in axes])
    if bsde.barrier is None or not bsde.barrier.knocks_in:
        return Solution(bsde, paid, None, axes, 0, _window=window)
    rebate = bsde.barrier.rebate
    return Solution(bsde, _Terminal(replace(bsde, terminal=lambda x: rebate), axes), paid, axes, 0, _window=window)


def expired_near(bsde: BSDE, at: Array, marks: Sequence[float] = ()) -> Solution:
    """On a box round `at`, whose first side also takes in the `marks`."""
    with np.errstate(all="ignore"):
        require_finite(bsde.terminal_at(at[None]), at[None], "terminal")
    sides = [[x - 3, x + 3] if x == 0 else [x / 2, 1.5 * x] for x in at]
    sides[0] += marks
    return solve_expired(bsde, [np.linspace(min(side), max(side), 41) for side in sides])
