"""Correcting a fit along fresh paths: one step of Newton's method, taken by simulation.

The driver is linearised about the fit. Its slope in z becomes a drift and its slope in y a discount, and the linear
equation left is a plain expectation, with the fit's hedge ∫Z dB as a control variate. An error in the fit therefore
reaches Y₀ only squared. Walking a path again on the same noise, in steps twice as long, measures the step's bias.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.progress import Progress, report
from engine.solvers.blas import single_threaded
from engine.solvers.gridless.equation import Equation, across, dot, finite
from engine.solvers.gridless.fitting import Fit

_VALUES_AT_ONCE = 50_000  # few enough to stay in the processor's cache


class Visit(NamedTuple):
    """Some paths at one time, before the step from it."""

    t: float
    x: Array
    y: Array
    z: Array
    weight: Array
    """The discount so far."""
    banked: Array
    """The driver's discounted gains so far, less the hedge's."""


class Walk:
    def __init__(self, equation: Equation, fit: Fit, paths: int, stride: int, offsets: Array | float = 0.0) -> None:
        self._equation, self._fit, self._stride, self._node = equation, fit, stride, 0
        self.x = np.tile(equation.dynamics.at, (paths, 1)) + offsets
        self.weight, self.gains, self.hedge = np.ones(paths), np.zeros(paths), np.zeros(paths)
        self._look(fit.mesh.inside(0, stride)[0])

    def advance(self, noise: Array) -> None:
        mesh, before, tilt = self._fit.mesh, self.tangent, self.tangent.tilt
        start, end = mesh.inside(self._node, self._node + self._stride)
        if mesh.times[self._node] in mesh.stops:
            self._look(start)
            before, tilt = self.tangent, self.tangent.tilt
        h = end - start
        self.x = self._equation.dynamics.step(
            start, end, self.x, self._loading, noise if tilt is None else noise + h * tilt
        )
        self._node += self._stride
        self._look(end)
        growth, gain = across(h, before, self.tangent, tilt)
        self.gains += self.weight * gain
        self.hedge += self.weight * dot(before.z, noise)
        self.weight = self.weight * growth

    def visit(self, paths: int) -> Visit:
        parts = self.x, self.tangent.y, self.tangent.z, self.weight, self.gains - self.hedge
        return Visit(self._t, *(part[:paths].copy() for part in parts))

    @property
    def outcome(self) -> Array:
        """Once at maturity: a sample of Y₀ and, beside it, the control variate."""
        total = self.weight * finite(self.tangent.y, "terminal") + self.gains
        return finite(np.column_stack([total, self.hedge]), "driver")

    def _look(self, t: float) -> None:
        equation, ended = self._equation, self._node == self._fit.mesh.steps
        y, gradient = equation.payoff(finite(self.x, "drift")) if ended else self._fit.surrogates[self._node](self.x)
        self._t, self._loading = t, equation.dynamics.loading(t, self.x)
        self.tangent = equation.tangent(t, self.x, self._loading, y, self._loading.z(gradient))


@dataclass(frozen=True)
class Batch:
    fine: Array
    """A row for each path: its total, and its hedge's gains."""
    coarse: Array | None
    """The same in steps twice as long, if the paths were walked twice."""
    z_moments: Array
    """Over the paths, the sum of the miss times the first step's ΔB/h, and the sum of its square."""
    visits: Sequence[Visit]

    def first(self, paths: int) -> "Batch":
        """Enough of them for a reading of Y₀."""
        return replace(self, fine=self.fine[:paths], coarse=None if self.coarse is None else self.coarse[:paths])


@single_threaded()
def replay(
    equation: Equation, fit: Fit, paths: int, seed: Sequence[int], twice: bool, watched: int, progress: Progress | None
) -> Batch:
    """The first `watched` paths are recorded at every time."""
    random = np.random.Generator(np.random.SFC64(seed))
    count = -(-paths // min(max(_VALUES_AT_ONCE // equation.dynamics.width, 64), 2048))
    with np.errstate(all="ignore"):
        pieces = [
            _piece(equation, fit, (paths + piece) // count, random, twice, -(-watched // count), progress)
            for piece in range(count)
        ]
    return joined(pieces)


def joined(batches: Sequence[Batch]) -> Batch:
    """The paths that were walked twice come first, in the order of their coarse rows."""
    coarse = [batch.coarse for batch in batches if batch.coarse is not None]
    twice, once = zip(*(np.split(b.fine, [0 if b.coarse is None else len(b.coarse)]) for b in batches), strict=True)
    return Batch(
        np.concatenate([*twice, *once]),
        np.concatenate(coarse) if coarse else None,
        np.sum([batch.z_moments for batch in batches], axis=0),
        [_joined_visit(visits) for visits in zip(*(batch.visits for batch in batches if batch.visits), strict=True)],
    )


def _joined_visit(visits: Sequence[Visit]) -> Visit:
    times, *parts = zip(*visits, strict=True)
    return Visit(times[0], *map(np.concatenate, parts))


def _piece(
    equation: Equation,
    fit: Fit,
    paths: int,
    random: np.random.Generator,
    twice: bool,
    watched: int,
    progress: Progress | None,
) -> Batch:
    fine, coarse = Walk(equation, fit, paths, 1), Walk(equation, fit, paths, 2) if twice else None
    first, visits, before = fine.tangent, [], np.empty(0)
    for step, h in enumerate(np.diff(fit.mesh.times)):
        visits += [fine.visit(watched)] if watched else []
        noise = equation.dynamics.motions.draw(random, paths, h)
        fine.advance(noise)
        if step == 0:  # Z₀ is owed a whole step of the driver's change, of which the trapezoid gave half
            score, owed = noise / h, h / 2 * fine.tangent.less_tilt(first.tilt)
        if coarse and step % 2:
            coarse.advance(before + noise)
        before = noise
        report(progress, step / fit.mesh.steps)
    visits += [fine.visit(watched)] if watched else []
    miss = fine.outcome[:, 0] - fine.hedge + owed
    miss -= miss.mean()
    moments = np.array([miss @ score, np.square(miss) @ np.square(score)])
    return Batch(fine.outcome, coarse.outcome if coarse else None, moments, visits)
