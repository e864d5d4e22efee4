"""How fast the driver moves y, which decides the stepper and the first steps."""

import numpy as np

from engine.arrays import Array
from engine.solvers.auto.planning.task import Task

_STIFF = 100  # a rate times the maturity
_BRIEFEST = 1e-11  # of the maturity


def is_stiff(task: Task) -> bool:
    """Whether the driver pulls y towards some value in a small part of any likely step."""
    if task.bsde.f.rates is not None or len(task.front_origins):
        return False
    return bool(np.quantile(_driver_at_terminal(task, 0.618, 1.0)[1], 0.8) * task.bsde.maturity > _STIFF)


def collapse_time(task: Task) -> float:
    """If a driver such as −y² brings y down from the terminal value at once, about how long that takes; else 0."""
    if task.bsde.f.rates is not None or not task.nonlinear:
        return 0.0
    (values, first), (_, later) = (_driver_at_terminal(task, 1 - 1e-9, share) for share in (1.0, 0.01))
    maturity, falls = task.bsde.maturity, np.abs(values).max() > _STIFF * task.scale / task.bsde.maturity
    return max(1 / first.max(), _BRIEFEST * maturity) if falls and first.max() > 2 * max(later.max(), 0) else 0.0


def _driver_at_terminal(task: Task, share_of_time: float, share: float) -> tuple[Array, Array]:
    """f and −∂f/∂y where paths go, with y at a `share` of the terminal value."""
    bsde, x = task.bsde, task.pilot_paths[::4, :64].reshape(-1, len(task.at))
    with np.errstate(all="ignore"):
        t, y, still = share_of_time * bsde.maturity, share * bsde.terminal_at(x), np.zeros_like(x)
        driver, bump = bsde.gradient_driver(x, bsde.diffusion_at(t, x)), 0.01 * share * task.scale
        values = driver(t, y, still)
        return np.nan_to_num(values), np.nan_to_num((values - driver(t, y + bump, still)) / bump)
