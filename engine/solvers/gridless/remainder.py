"""What Newton's step leaves behind: the driver's departure from its tangent, over errors the size of the fit's."""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.dynamics import Loading
from engine.solvers.gridless.equation import Equation
from engine.solvers.gridless.fitting import Fit
from engine.solvers.gridless.replay import Batch, Visit

_SAFETY = 1.5


def newton_remainder(equation: Equation, batch: Batch, earlier: Fit) -> float:
    """The fit's error is sized in two ways, and the larger result stands.

    The paths' misses show all of it but not its direction, which is drawn at random. The `earlier`, rougher fit
    shows a likely direction, but not what both fits lack.
    """
    visits, dynamics, random = batch.visits, equation.dynamics, np.random.default_rng(0)
    lengths = _lengths(visits)
    exposures = lengths * [np.square(visit.weight).mean() for visit in visits]
    # By Itô's isometry, the variance that the fit's error adds to the miss is the integral of its |ΔZ|².
    misfit = _misfit(batch)
    z_error, total = math.sqrt(misfit / exposures.sum()), visits[-1].banked + visits[-1].weight * visits[-1].y
    by_misses, by_fits = [], []
    for visit in visits:
        loading, misses = dynamics.loading(visit.t, visit.x), total - visit.banked - visit.weight * visit.y
        offset = max(misses.mean() ** 2 - misses.var() / len(misses), 0)
        y_error = math.sqrt((offset + min(misfit, misses.var())) / max(np.square(visit.weight).mean(), 1e-300))
        direction = random.standard_normal(visit.z.shape) / math.sqrt(visit.z.shape[1])
        by_misses.append(_departure(equation, visit, loading, y_error, z_error * direction))
    for visit, surrogate in zip(visits[:-1:2], earlier.surrogates, strict=True):
        loading, (y, gradient) = dynamics.loading(visit.t, visit.x), surrogate(visit.x)
        by_fits.append(_departure(equation, visit, loading, (y - visit.y) / 2, (loading.z(gradient) - visit.z) / 2))
    return _SAFETY * max(float(lengths @ by_misses), float(np.diff(earlier.mesh.times) @ by_fits))


def _lengths(visits: Sequence[Visit]) -> Array:
    """The trapezoid's weights."""
    gaps = np.diff([visit.t for visit in visits]) / 2
    return np.append(gaps, 0) + np.append(0, gaps)


def _misfit(batch: Batch) -> float:
    """The miss has a second source, hedging in steps. That part's variance doubles with the step, and so drops out."""
    assert batch.coarse is not None
    fine, coarse = (float(np.var(each[:, 0] - each[:, 1])) for each in (batch.fine[: len(batch.coarse)], batch.coarse))
    return min(max(2 * fine - coarse, 0) + fine / 10, fine)


def _departure(equation: Equation, visit: Visit, loading: Loading, dy: Array | float, dz: Array) -> float:
    up, here, down = (
        equation.driver.value((visit.t, visit.x, loading), [visit.y + sign * dy, visit.z + sign * dz])
        for sign in (1, 0, -1)
    )
    # Where the driver is undefined on one side, the change on the other has to stand in for the curve.
    bend = np.where(np.isfinite(up + down), (up + down) / 2 - here, np.where(np.isfinite(up), up, down) - here)
    return float(np.mean(visit.weight * np.nan_to_num(np.abs(bend))))
