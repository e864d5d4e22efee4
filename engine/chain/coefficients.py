"""A BSDE's drift, covariance and driver at a set of points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, require_finite
from engine.problem import BSDE, GradientDriver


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
    return Coefficients(drift, _covariance(diffusion), bsde.gradient_driver(points, diffusion))


def _covariance(diffusion: Array) -> Array:
    covariance = diffusion @ diffusion.transpose(0, 2, 1) if diffusion.shape[1:] != (1, 1) else diffusion**2
    if covariance.shape[1] > 1:
        # Coordinates chosen to remove a correlation leave rounding behind, which would cost whole diagonals.
        deviation = np.sqrt(np.einsum("nii->ni", covariance))
        covariance[np.abs(covariance) < 1e-11 * deviation[:, :, None] * deviation[:, None, :]] = 0
    return covariance
