"""The times at which a march stops on its way back from maturity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_SLIVER = 1e-12  # of the maturity


@dataclass(frozen=True)
class Schedule:
    """`steps` equal steps back from maturity."""

    maturity: float
    steps: int

    def time(self, step: int) -> float:
        return self.maturity * (1 - step / self.steps)

    def length(self, step: int) -> float:
        """The length of the step that ends at `time(step)`."""
        return self.maturity * (1 / self.steps)

    def starts_afresh(self, step: int) -> bool:
        """Whether the equation switches just before this step, so that earlier steps say nothing about it."""
        return False


@dataclass(frozen=True)
class GradedSchedule(Schedule):
    """The time left grows as a square, and a step ends on each time at which the equation switches."""

    _left: tuple[float, ...]
    _on_switch: frozenset[int]

    @classmethod
    def of(cls, maturity: float, density: int, refinement: int, switches: Sequence[float] = ()) -> "GradedSchedule":
        """About `density` steps in all, each cut into `refinement`."""
        roots = [0.0, *(math.sqrt(1 - t / maturity) for t in sorted(switches, reverse=True)), 1.0]
        ends = np.cumsum([0, *(refinement * np.maximum(np.round(density * np.diff(roots)), 1))]).astype(int)
        left = maturity * np.interp(np.arange(ends[-1] + 1), ends, roots) ** 2
        return cls(maturity, int(ends[-1]), tuple(left.tolist()), frozenset(ends[1:-1].tolist()))

    def time(self, step: int) -> float:
        return self.maturity - self._left[step] - self._margin(step)

    def length(self, step: int) -> float:
        return self._left[step] - self._left[step - 1] - self._margin(step) - self._margin(step - 1)

    def starts_afresh(self, step: int) -> bool:
        return step - 1 in self._on_switch

    def _margin(self, step: int) -> float:
        """Steps keep clear of a switch, so that each sees the formulas from its own side."""
        return _SLIVER * self.maturity if step in self._on_switch else 0.0
