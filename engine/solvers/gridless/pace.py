"""Whether a mesh follows the problem's own changes in time.

Halving the step would not show a cycle that both meshes sample at the same phase, or a pulse that both miss.
"""

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.equation import Equation, Mesh

_SAMPLES = 192
_MOST_MISSED = 0.05  # of a function's variation


class Pace:
    def __init__(self, equation: Equation) -> None:
        self._equation = equation
        self._times = (np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)) / _SAMPLES
        self._times *= equation.bsde.maturity
        self._values = np.array([self._profile(t) for t in self._times.tolist()])
        self._variation = np.abs(self._values - np.median(self._values, axis=0)).mean(axis=0)

    def followed_by(self, mesh: Mesh) -> bool:
        varies = self._variation > 1e-9 * np.abs(self._values).mean(axis=0)
        if not varies.any():
            return True
        nodes = [t for step in range(mesh.steps) for t in mesh.inside(step, step + 1)]
        at_nodes = np.array([self._profile(t) for t in nodes])
        straight = np.column_stack([np.interp(self._times, nodes, column) for column in at_nodes.T])
        return not (np.abs(straight - self._values).mean(axis=0) > _MOST_MISSED * self._variation)[varies].any()

    def _profile(self, t: float) -> Array:
        """The size of each function, at a few fixed points."""
        equation = self._equation
        _, x, loading, y, z = equation.probe
        sizes = [equation.driver.value((t, x, loading), [y, z]).mean()]
        if equation.bsde.time_dependent:
            dynamics = equation.dynamics
            sizes += [dynamics.drift(t, x).mean(), np.square(dynamics.loading(t, x).values).mean()]
        return np.nan_to_num(sizes, posinf=0, neginf=0)
