"""A BSDE's drift, covariance and driver at a set of points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, require_finite
from engine.problem import BSDE
from engine.terms.around import Around
from engine.terms.drivers import GradientDriver


class Coefficients(NamedTuple):
    drift: Array
    covariance: Array
    driver: GradientDriver


Sampler = Callable[[BSDE, float], Coefficients]
"""Gives the coefficients for each node of one grid, at a time."""


def at_points(bsde: BSDE, t: float, points: Array) -> Coefficients:
    with np.errstate(all="ignore"):
        drift = require_finite(bsde.drift_at(t, points), points, "drift")
        diffusion = require_finite(bsde.diffusion_at(t, points), points, "diffusion")
    covariance = _covariance(diffusion)
    if bsde.coupled:
        return Coefficients(drift, covariance, _with_feedback(bsde, points, drift, covariance.copy()))
    return Coefficients(drift, covariance, bsde.gradient_driver(points, diffusion))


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


def _covariance(diffusion: Array) -> Array:
    covariance = diffusion @ diffusion.transpose(0, 2, 1) if diffusion.shape[1:] != (1, 1) else diffusion**2
    if covariance.shape[1] > 1:
        # Coordinates chosen to remove a correlation leave rounding behind, which would cost whole diagonals.
        deviation = np.sqrt(np.einsum("nii->ni", covariance))
        covariance[np.abs(covariance) < 1e-11 * deviation[:, :, None] * deviation[:, None, :]] = 0
    return covariance
