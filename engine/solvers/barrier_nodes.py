"""A caller's own axes, with a node on the barrier. Between nodes its error would be of first order."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from engine.arrays import Array
from engine.grids.axes import Axis, Listed, Snapped, nodes_of
from engine.grids.tensor import Grid
from engine.problem import Barrier
from engine.zeros import zeros

_TRIAL_NODES = 100_000
_BETWEEN = (
    "The barrier passes between nodes, so its error falls only in proportion to their spacing. "
    "Take coordinates in which it lies across one axis."
)


def with_barrier_nodes(given: Sequence[Array], barrier: Barrier | None) -> tuple[list[Axis], tuple[str, ...]]:
    """The axes with a node wherever one crosses a level, and a warning if that leaves the level between nodes."""
    axes: list[Axis] = [Listed(nodes) for nodes in given]
    warnings, most = [], max(round(_TRIAL_NODES ** (1 / len(given))), 3)
    for side in barrier.sides if barrier else ():
        moved = [_snapped(axis, given, index, side) for index, axis in enumerate(axes)]
        grid = Grid([nodes_of(axis, min(axis.size, most)) for axis in moved], narrow=True)
        hit, beyond = (grid.unflatten(values) for values in (side.hit(grid.points), side.distance(grid.points)))
        places = hit.astype(int) + (beyond > 1e-9 * np.ptp(beyond))  # before the level, on it or past it
        if not hit.any():
            warnings.append(f"The barrier at {side.level:g} lies outside the grid, and has no effect. Widen the axes.")
        elif any(np.abs(np.diff(places, axis=axis)).max(initial=0) == 2 for axis in range(len(axes))):
            warnings.append(_BETWEEN)
        else:
            axes = moved
    return axes, tuple(dict.fromkeys(warnings))


def _snapped(axis: Axis, given: Sequence[Array], index: int, side: Barrier) -> Axis:
    # Through the middle, and through two corners for a level of the least or the greatest coordinate.
    bases = np.transpose([nodes[[len(nodes) // 2, 0, -1]] for nodes in given])
    lines = [partial(_distance_along, side, base, index) for base in bases]
    crossings = {point for line in lines if np.ptp(line(given[index])) for point in zeros([line], given[index])}
    for point in crossings if len(crossings) == 1 or len(given) == 1 else ():
        axis = Snapped(axis, point)
    return axis


def _distance_along(side: Barrier, base: Array, axis: int, places: Array) -> Array:
    points = np.tile(base, (len(places), 1))
    points[:, axis] = places
    return side.distance(points)
