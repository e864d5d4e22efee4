"""Fitting a surrogate at each time, backwards along one set of paths.

Each regression explains the next value by u(x) + ∇u(x)·σΔB together. That takes most of the noise out of the fit,
and finds the gradient even at the start, where all paths are at one point.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import lsqr

from engine.arrays import Array
from engine.solvers.gridless.equation import Equation, Mesh, across, dot, exponential_moments, finite
from engine.solvers.gridless.features import Feature, Outlook, chosen_features, traced_features
from engine.solvers.gridless.surrogate import Basis, Parabolas, Surrogate, stacked
from engine.solvers.gridless.tracing import gradients
from engine.solvers.gridless.training import TrainingPaths

_RIDGES = np.logspace(-8, -1, 15)[:, None]
_MEMORY = 0.7  # of each path's own future, against the fit: 1 keeps all its noise, and 0 piles up the fits' errors
_FEATURE_SAMPLE = 128


@dataclass(frozen=True)
class Fit:
    mesh: Mesh
    surrogates: tuple[Surrogate, ...]
    """One for each time but the last."""


def fit(
    equation: Equation,
    mesh: Mesh,
    count: int,
    earlier: Fit | None,
    random: np.random.Generator,
    tick: Callable[[], None],
) -> Fit:
    """`earlier` has steps twice as long."""
    paths = TrainingPaths(equation, mesh, count, earlier.surrogates if earlier else None, random, tick)
    dynamics, middle = equation.dynamics, mesh.steps // 2
    features = chosen_features(equation, paths.at(middle)[:_FEATURE_SAMPLE], paths.ends, paths.outlooks[middle])
    richness = min(max((count / 2048) ** 0.25, 0.75), 1.7)

    x, loading = paths.ends, dynamics.loading(mesh.inside(mesh.steps - 1, mesh.steps)[1], paths.ends)
    y, gradient = equation.payoff(x)
    carried, z, later, parabolas, surrogates = finite(y, "terminal"), loading.z(gradient), None, None, []
    for step in reversed(range(mesh.steps)):
        start, end = mesh.inside(step, step + 1)
        if later is None or mesh.times[step + 1] in mesh.stops:
            later = equation.tangent(end, x, loading, y, z)
        h, x, noise, tilt = end - start, paths.at(step), paths.noises[step], paths.tilts[step]
        loading = dynamics.loading(start, x)
        growth = h * later.rate
        target = y + np.exp(growth) * (carried - y) + h * exponential_moments(growth)[0] * later.less_tilt(tilt)
        surrogate, y, gradient = _regress(
            features,
            paths.outlooks[step],
            x,
            loading.move(noise),
            finite(target, "driver"),
            parabolas,
            richness if step else 0,
        )
        z, parabolas = loading.z(gradient), surrogate.parabolas
        now = equation.tangent(start, x, loading, y, z)
        growth, gain = across(h, now, later, tilt)
        carried, later = y + _MEMORY * (growth * carried + gain - dot(z, noise) - y), now
        surrogates.append(surrogate)
        tick()
    return Fit(mesh, tuple(reversed(surrogates)))


def _regress(
    features: tuple[Feature, ...],
    outlook: Outlook,
    x: Array,
    move: Array,
    target: Array,
    parabolas: Parabolas | None,
    richness: float,
) -> tuple[Surrogate, Array, Array]:
    """The surrogate, with its value and gradient at `x`. `parabolas` are those of the next time."""
    state, traced = traced_features(features, outlook, x)
    values, moves = stacked(traced, len(x)), np.zeros((len(x), len(features)))
    for column, feature in enumerate(traced):
        if (gradient := gradients([(feature, np.ones(len(x)))], [state])[0]) is not None:
            moves[:, column] = dot(gradient, move)
    basis = Basis.over(values + moves, richness)
    design = basis.design(values, moves)
    solver = _Ridge(design, len(features))

    def explained(parabolas: Parabolas | None) -> tuple[Array, Array]:
        rest = target
        if parabolas is not None:
            value, gradient = parabolas(x)
            rest = target - value - dot(gradient, move)
        coefficients = solver(rest)
        return coefficients, rest - design @ coefficients

    coefficients, residual = explained(parabolas)
    if (better := _improved(parabolas, x, move, residual)) is not None:
        parabolas, coefficients = better, explained(better)[0]
    margin = np.ptp(target) / 8
    bounds = float(target.min() - margin), float(target.max() + margin)
    surrogate = Surrogate(features, outlook, basis, coefficients, parabolas, bounds)
    return surrogate, *surrogate.given(state, traced)


class _Ridge:
    """Ridge regression with the penalty that generalised cross-validation picks. The first column is the constant."""

    def __init__(self, design: Array, linear: int) -> None:
        self._means = design[:, 1:].mean(axis=0)
        self._centred = design[:, 1:] - self._means
        normal = self._centred.T @ self._centred
        self._scales = 1 / np.sqrt(np.diag(normal) + 1e-12 * len(design))
        self._scales[:linear] *= 10  # a plane is penalised less than a curve
        sizes, self._axes = np.linalg.eigh(normal * np.outer(self._scales, self._scales))
        self._sizes = np.maximum(sizes, 0)

    def __call__(self, target: Array) -> Array:
        centred = target - target.mean()
        along = self._axes.T @ (self._scales * (self._centred.T @ centred))
        weights = 1 / (self._sizes + _RIDGES)
        left = centred @ centred - (weights * (2 - weights * self._sizes)) @ np.square(along)
        best = np.argmin(left / np.square(1 - 1.5 * (weights @ self._sizes) / len(target)))
        slopes = self._scales * (self._axes @ (weights[best] * along))
        return np.append(target.mean() - self._means @ slopes, slopes)


def _improved(parabolas: Parabolas | None, x: Array, move: Array, residual: Array) -> Parabolas | None:
    """Each half of the paths is fitted alone, and the change is kept as far as it predicts the other half.

    A few iterations of LSQR keep the cost linear in the dimension. None if the change may well be noise.
    """
    if not (size := residual.std()):
        return None
    centre = x.mean(axis=0)
    scale = (x + move).std(axis=0)
    scale = np.where(scale > 1e-12 * np.abs(centre), scale, np.inf)
    offset, moved = (np.multiply(each, 1 / scale, dtype=np.float32) for each in (x - centre, move))
    design = np.hstack([offset + moved, offset * (offset + 2 * moved) / np.float32(1.5)])
    design -= design.mean(axis=0)
    halves = list(zip(np.array_split(design, 2), np.array_split((residual / size).astype(np.float32), 2), strict=True))
    changes = [
        lsqr(part, wanted, damp=np.sqrt(design.shape[1]), iter_lim=4)[0].astype(np.float32) for part, wanted in halves
    ]
    predicted = np.concatenate([part @ change for (part, _), change in zip(halves, changes[::-1], strict=True)])
    agreement = predicted * residual / size
    if not agreement.sum() > 3 * np.linalg.norm(agreement):
        return None
    trust = min(agreement.sum() / np.square(predicted).sum(), 1.0)
    slope, bend = np.split(size * trust / (1 + trust) * (changes[0] + changes[1]).astype(float), 2)
    slope, bend = slope / scale, bend / (1.5 * scale**2)
    if parabolas is not None:
        before = parabolas.about(centre)
        slope, bend = slope + before.slope, bend + before.bend
    return Parabolas(centre, slope, bend)
