"""The paths that a fit is made on."""

from collections.abc import Callable, Sequence

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.dynamics import Loading
from engine.solvers.gridless.equation import Equation, Mesh, exponential_moments, finite
from engine.solvers.gridless.features import Outlook
from engine.solvers.gridless.surrogate import Surrogate

_FLOW_SAMPLE = 512


class TrainingPaths:
    """They drift by ∂f/∂z at the `earlier` surrogates, and so go where the solution at the start looks.

    They are kept in single precision, as offsets from the start.
    """

    def __init__(
        self,
        equation: Equation,
        mesh: Mesh,
        count: int,
        earlier: Sequence[Surrogate] | None,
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
            loading, h = dynamics.loading(start, x), end - start
            noise = dynamics.motions.draw(random, count, h)
            # In many dimensions the paths at one time lie far outside those at the next, so a surrogate is good
            # for its own time only, and the tilt is held in between.
            if step % 2 == 0:
                tilt = _tilt(equation, start, x, loading, noise, earlier[step // 2] if earlier else None)
            drift = dynamics.drift(start, x[:_FLOW_SAMPLE])
            flows.append(
                _flow(h, x[:_FLOW_SAMPLE], drift if tilt is None else drift + loading.move(tilt)[:_FLOW_SAMPLE])
            )
            x = finite(dynamics.step(start, end, x, loading, noise if tilt is None else noise + h * tilt), "drift")
            self._offsets.append((x - self._at).astype(np.float32))
            self.noises.append(noise.astype(np.float32))
            self.tilts.append(None if tilt is None else tilt.astype(np.float32))
            tick()
        self.ends = x
        self.outlooks = [Outlook(0.0, np.ones(len(self._at)), np.zeros(len(self._at)))]
        for t, (slope, shift) in zip(mesh.times[-2::-1], reversed(flows), strict=True):
            later = self.outlooks[0]
            self.outlooks.insert(
                0, Outlook(1 - t / mesh.times[-1], later.slope * slope, later.slope * shift + later.shift)
            )

    def at(self, step: int) -> Array:
        return self._offsets[step] + self._at


def _tilt(
    equation: Equation, t: float, x: Array, loading: Loading, any_z: Array, surrogate: Surrogate | None
) -> Array | None:
    """With no surrogate yet, y is taken to be the terminal value and z zero."""
    few = slice(4)
    if equation.tangent(t, x[few], equation.dynamics.loading(t, x[few]), np.ones(4), any_z[few]).tilt is None:
        return None
    y, gradient = surrogate(x) if surrogate else (equation.bsde.terminal_at(x), np.zeros(x.shape))
    return equation.tangent(t, x, loading, y, loading.z(gradient)).tilt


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
