"""A second-order equation can be solved backwards only while its variance, the driver's share included, is positive."""

import numpy as np

from engine.arrays import Array, point_text
from engine.errors import ScenarioError
from engine.grids.differences import Differences

_MARGIN = 1e-3  # of the variances that were added up; their differences are no more accurate


def require_parabolic(
    differences: Differences, t: float, u: Array, own: Array, added: Array, live: Array | None
) -> None:
    """Where u is flat the driver may be on either branch by rounding, so only nodes where it bends are judged."""
    sizes = np.sqrt(np.einsum("nii->ni", np.abs(own) + np.abs(added))) + 1e-150
    total = (own + added) / sizes[:, :, None] / sizes[:, None, :]
    least = total[:, 0, 0] if total.shape[1] == 1 else _least_eigenvalue(total)
    wrong = least < -_MARGIN
    if not wrong.any():
        return
    grid = differences.grid
    bend = (np.abs(np.einsum("nii->ni", differences.hessian(u))) / differences.sharpness).max(axis=1)
    bend *= wrong & (bend > 1e-7 * np.abs(u)) & (bend > 1e-9 * bend.max()) & (live is None or live > 0)
    for axis, nodes in enumerate(grid.axes):
        bend *= grid.spread(axis, (nodes > nodes[0]) & (nodes < nodes[-1]))
    if bend.any():
        raise ScenarioError(
            "driver",
            f"makes the equation not parabolic at t = {t:.6g}, x = {point_text(grid.points[bend.argmax()])}: its "
            "term in the second derivative outweighs the diffusion with the opposite sign, so there is no stable "
            "solution backwards in time",
        )


def _least_eigenvalue(matrices: Array) -> Array:
    if matrices.shape[1] > 2:
        return np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0]
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    return 0.5 * (a + c) - np.hypot(0.5 * (a - c), b)
