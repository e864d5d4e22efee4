"""A plain diffusion that moves about as an equation does whose dynamics depend on its solution. It steers the grid."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.terms.around import Around
from engine.terms.drivers import GradientDriver
from engine.terms.slopes import added_covariance, slopes


def stand_in(bsde: BSDE, at: Array) -> BSDE:
    """The terminal value stands in for the solution, and the diffusion is the largest that values near it give."""
    if not bsde.quasilinear:
        return bsde
    start, maturity = at[None], bsde.maturity
    with np.errstate(all="ignore"):
        spread = np.sqrt(maturity * (bsde.diffusion_at(0.0, start)[0] ** 2).sum(axis=1))
        length = np.where(at != 0, np.abs(at), np.where(spread > 0, spread, 1.0))
        y = bsde.terminal_at(start)
        source = bsde.gradient_driver(start, bsde.diffusion_at(0.0, start))(0.0, y, np.zeros_like(start))
        leeway = 0.3 * float(np.abs(y[0]) + maturity * np.nan_to_num(np.abs(source[0]), posinf=0)) or 0.3

    def drift(t: float, x: Array) -> Array:
        y, slope, bend = _terminal_jet(bsde, x, length)
        own = bsde.drift_at(t, x, y, bsde.z_from(bsde.diffusion_at(t, x, y), slope))
        if not bsde.second_order:
            return own
        driver, around = _driver_near(bsde, t, x, y, slope, bend)
        return own + slopes(driver, t, y, slope, around, driver(t, y, slope, around)).drift

    def diffusion(t: float, x: Array) -> Array:
        y, slope, bend = _terminal_jet(bsde, x, length)
        own = bsde.diffusion_at(t, x, y)
        variance = (own**2).sum(axis=2)
        others = [(bsde.diffusion_at(t, x, y + side * leeway) ** 2).sum(axis=2) for side in (-1, 1)]
        wanted = np.fmax.reduce([variance, *others])
        if bsde.coupled:  # with no diffusion, the grid must still see the paths that other values of y would take
            swing = np.abs(bsde.drift_at(t, x, y + leeway) - bsde.drift_at(t, x, y - leeway)) / 2
            wanted = np.where(wanted > 0, wanted, maturity * np.nan_to_num(swing) ** 2)
        if bsde.second_order:
            bend = np.where(bend != 0, np.abs(bend), leeway / length**2)
            wanted = wanted + np.maximum(*(_added_variance(bsde, t, x, y, slope, side * bend) for side in (-1, 1)))
            wanted = np.maximum(wanted, 0)
        kept = np.sqrt(np.minimum(np.divide(wanted, variance, out=np.ones_like(wanted), where=variance > 0), 1))
        more = np.sqrt(np.maximum(wanted - variance, 0))
        return np.concatenate([own * kept[:, :, None], more[:, :, None] * np.eye(x.shape[1])], axis=2)

    return replace(
        bsde, drift=drift, diffusion=diffusion, driver=_idle, time_dependent=True, coupled=False, second_order=False
    )


def _idle(*arguments: object) -> float:
    return 0.0


def _terminal_jet(bsde: BSDE, x: Array, length: Array) -> tuple[Array, Array, Array]:
    """The terminal value, with its first and second difference along each axis."""
    y, slope, bend = bsde.terminal_at(x), np.empty_like(x), np.empty_like(x)
    for axis, unit in enumerate(np.eye(x.shape[1])):
        wide, narrow = 0.01 * np.maximum(np.abs(x[:, axis]), length[axis]), 0.01 * np.abs(x[:, axis])
        # A utility with a pole at zero needs the narrow step, and a smooth function near zero the wide one.
        bends = np.abs(
            sum(bsde.terminal_at(x + side * narrow[:, None] * unit) - y for side in (-1, 1))
        ) > 1e-9 * np.abs(y)
        step = np.where(bends | ~np.isfinite(bsde.terminal_at(x - wide[:, None] * unit)), narrow, wide)
        below, above = (bsde.terminal_at(x + side * step[:, None] * unit) for side in (-1, 1))
        second = above - 2 * y + below
        slope[:, axis] = (above - below) / (2 * step)
        bend[:, axis] = np.where(np.abs(second) > 1e-12 * np.abs(y), second / step**2, 0)
    return y, np.nan_to_num(slope), np.nan_to_num(bend)


def _driver_near(bsde: BSDE, t: float, x: Array, y: Array, slope: Array, bend: Array) -> tuple[GradientDriver, Around]:
    driver = bsde.gradient_driver(x, bsde.diffusion_at(t, x, y))
    hessian = bend[:, :, None] * np.eye(x.shape[1])
    return driver, Around(y, slope, bsde.start, _hessian=hessian, _count=len(bsde.parts))


def _added_variance(bsde: BSDE, t: float, x: Array, y: Array, slope: Array, bend: Array) -> Array:
    driver, around = _driver_near(bsde, t, x, y, slope, bend)
    return np.einsum("nii->ni", added_covariance(driver, t, around, driver(t, y, slope, around), 1e-6 * np.abs(bend)))
