"""A BSDE's drift, covariance and driver at a set of points."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from engine.arrays import Array, require_finite
from engine.chain.jump_block import Cells
from engine.chain.pointwise import typed_driver
from engine.kernels.loops.differences import covariances
from engine.kernels.sharing import in_parts
from engine.problem import BSDE
from engine.terms.around import Around
from engine.terms.drivers import GradientDriver, TwoRates

_BLOCK = 8192


class Coefficients(NamedTuple):
    drift: Array
    covariance: Array
    driver: GradientDriver


class Sampler(Protocol):
    """Gives the coefficients for each node of one grid, at a time."""

    @property
    def cells(self) -> Cells | None: ...

    def __call__(self, bsde: BSDE, t: float) -> Coefficients: ...


def at_points(bsde: BSDE, t: float, points: Array) -> Coefficients:
    drift, diffusion = in_blocks(lambda x: (bsde.drift_at(t, x), bsde.diffusion_at(t, x)), points)
    if bsde.barrier is not None and not bsde.barrier.knocks_in:  # a pole may lie on it, where nothing moves
        idle = bsde.barrier.hit(points) & ~np.isfinite(drift.sum(axis=1) + diffusion.sum(axis=(1, 2)))
        drift[idle], diffusion[idle] = 0, 0
    require_finite(drift, points, "drift")
    require_finite(diffusion, points, "diffusion")
    covariance = _covariance(diffusion)
    if bsde.coupled:
        return Coefficients(drift, covariance, _with_feedback(bsde, points, drift, covariance.copy()))
    typed = bsde.f.typed(points, diffusion)
    return Coefficients(drift, covariance, (typed and typed_driver(typed)) or bsde.gradient_driver(points, diffusion))


def far_shape(bsde: BSDE, points: Array) -> Array:
    """The terminal value plus what the driver pays by itself: how the solution grows far out, up to a factor."""
    t, nothing = bsde.maturity / 2, np.zeros(len(points))
    with np.errstate(all="ignore"):
        paid = bsde.gradient_driver(points, bsde.diffusion_at(t, points))(t, nothing, np.zeros_like(points))
        return bsde.terminal_at(points) + (bsde.maturity * paid if np.isfinite(paid).all() else 0.0)


def needs_bend(bsde: BSDE, points: Array) -> bool:
    """Whether the driver has no value where u is straight, as when it divides by the second derivative."""
    t, x = bsde.maturity / 2, points[:: len(points) // 16 + 1]
    with np.errstate(all="ignore"):
        driver = bsde.gradient_driver(x, bsde.diffusion_at(t, x))
        return not np.isfinite(driver(t, bsde.terminal_at(x), np.ones_like(x))).any()


def pieces_at(bsde: BSDE, points: Array) -> TwoRates | None:
    """The driver's linear pieces, if it has them."""
    if bsde.f.rates is None:
        return None
    return TwoRates(*bsde.f.rates, *in_blocks(lambda x: (bsde.f.pieces(x) or ())[2:], points))


def in_blocks(function: Callable[[Array], Sequence[Array]], points: Array) -> list[Array]:
    """The arrays that `function(points)` gives, worked out a cacheful at a time, with the points varying fastest."""
    with np.errstate(all="ignore"):
        first = function(points[:_BLOCK] if len(points) > _BLOCK else points)
        wholes = [np.empty((*own.shape[1:], len(points))).transpose(-1, *range(own.ndim - 1)) for own in first]
        for start in range(0, len(points), _BLOCK):
            for whole, own in zip(wholes, function(points[start : start + _BLOCK]) if start else first, strict=True):
                whole[start : start + _BLOCK] = own
    return wholes


def _with_feedback(bsde: BSDE, points: Array, drift: Array, covariance: Array) -> GradientDriver:
    """The driver of a coupled equation, plus what its true dynamics add to these, which stand in for them in Q."""

    def value(t: float, y: Array, gradient: Array, around: Around | None = None, /) -> Array:
        diffusion = bsde.diffusion_at(t, points, y)
        pull = bsde.drift_at(t, points, y, bsde.z_from(diffusion, gradient)) - drift
        total = bsde.gradient_driver(points, diffusion)(t, y, gradient, around) + (pull * gradient).sum(axis=1)
        if around is None:
            return total
        return total + 0.5 * np.einsum("nij,nij->n", _covariance(diffusion) - covariance, around.hessian)

    return value


def _points_last(matrices: Array) -> Array:
    """Each entry's values side by side in memory, which is how they are used."""
    return np.ascontiguousarray(matrices.transpose(1, 2, 0))


def _covariance(diffusion: Array) -> Array:
    count, dimension, _ = diffusion.shape
    covariance = np.empty((dimension, dimension, count))
    in_parts(partial(covariances, _points_last(diffusion), covariance), count, count)
    return covariance.transpose(2, 0, 1)
