"""What in a solution is too small to mean anything."""

import math

import numpy as np

import engine
from engine.api.numerics import Array

_ROUNDING = 1e-8  # what the phi-functions usually leave, as a share of the solution


def z_and_doubt(result: engine.Result) -> tuple[Array, float]:
    """Z₀ with its noise set to 0, and the least that an entry is in doubt by."""
    z, maturity = result.z, result.scenario["contract"]["maturity"]
    if (noise := result.choices.get("z_noise")) is not None:  # a generous bound on the error of the whole vector
        return z * (np.linalg.norm(z) > noise / 3), noise / math.sqrt(len(z))
    # An error in Z builds up in Y as the root of the time. On a chain, Z is a difference of values.
    doubt = (result.error_estimate or 0.0) / (math.sqrt(maturity or 1.0) if len(result.at) else 1.0)
    floor = _ROUNDING * max(abs(result.y), np.abs(z).max(initial=0.0))
    return np.where(np.abs(z) <= max(doubt, floor), 0.0, z), doubt


def flattened(values: Array, noise: float) -> Array:
    """One number throughout, if they differ by no more than `noise`, which a picture would magnify into a pattern."""
    finite = values[np.isfinite(values)]
    if not finite.size or np.ptp(finite) > noise:
        return values
    level = float(np.median(finite))
    return np.where(np.isfinite(values), level if abs(level) > noise else 0.0, values)
