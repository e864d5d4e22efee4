"""The paths that a fit is made on."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.equation import Equation, Mesh, exponential_moments, finite
from engine.solvers.gridless.features import Outlook

_FLOW_SAMPLE = 512

Guess = Callable[[float, Array], tuple[Array, Array]]
"""u and its gradient, at a time and some points."""


class TrainingPaths:
    """They drift by ∂f/∂z at `guess`, and so go where the solution at the start looks.

    They are kept in single precision, as offsets from the start.
    """

    def __init__(
        self,
        equation: Equation,
        mesh: Mesh,
        count: int,
        guess: Guess,
        random: np.random.Generator,
        tick: Callable[[], None],
    ) -> None:
        dynamics = equation.dynamics
        self._at, x = dynamics.at, np.tile(dynamics.at, (count, 1))
        self._offsets = [np.zeros(x.shape, np.float32)]
        self.noises: list[Array] = []
        self.tilts: list[Array | None] = []
        flows = []
        for step in range(mesh.steps):
            start, end = mesh.inside(step, step + 1)
            loading, h, tilt = dynamics.loading(start, x), end - start, None
            noise = dynamics.motions.draw(random, count, h)
            if equation.tangent(start, x[:4], dynamics.loading(start, x[:4]), np.ones(4), noise[:4]).tilt is not None:
                y, gradient = guess(start, x)
                tilt = equation.tangent(start, x, loading, y, loading.z(gradient)).tilt
            drift = dynamics.drift(start, x[:_FLOW_SAMPLE])
            flows.append(_flow(h, x[:_FLOW_SAMPLE], drift if tilt is None else drift + loading.move(tilt)[:_FLOW_SAMPLE]))
            x = finite(dynamics.step(start, end, x, loading, noise if tilt is None else noise + h * tilt), "drift")
            self._offsets.append((x - self._at).astype(np.float32))
            self.noises.append(noise.astype(np.float32))
            self.tilts.append(None if tilt is None else tilt.astype(np.float32))
            tick()
        self.ends = x
        self.outlooks = [Outlook(0.0, np.ones(len(self._at)), np.zeros(len(self._at)))]
        for t, (slope, shift) in zip(mesh.times[-2::-1], reversed(flows), strict=True):
            later = self.outlooks[0]
            self.outlooks.insert(0, Outlook(1 - t / mesh.times[-1], later.slope * slope, later.slope * shift + later.shift))

    def at(self, step: int) -> Array:
        return self._offsets[step] + self._at


def _flow(h: float, x: Array, drift: Array) -> tuple[Array, Array]:
    """The slope and shift of a step without noise, were each coordinate's drift a straight line in that coordinate."""
    if drift.ndim == 1:
        return np.ones(len(drift)), h * drift
    centre = x.mean(axis=0)
    offsets = x - centre
    variance = np.einsum("ni,ni->i", offsets, offsets)
    spread = variance > 1e-20 * len(x) * np.square(centre)
    rate = np.einsum("ni,ni->i", offsets, drift) / np.where(spread, variance, np.inf)
    growth = np.clip(h * rate, -30, 3)
    return np.exp(growth), centre * (1 - np.exp(growth)) + h * exponential_moments(growth)[0] * drift.mean(axis=0)
