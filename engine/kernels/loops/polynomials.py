"""Tables of polynomials: Lagrange's for interpolation, and orthonormal ones for regression."""

import numpy as np

from engine.kernels.kernel import Block, IndexTable, Table, Vector, kernel


def _lagrange_weights(nodes: Vector, x: Vector, indices: IndexTable, weights: Block) -> None:
    order, width = weights.shape[1] - 1, weights.shape[2]
    edges = 0.5 * (nodes[1:] + nodes[:-1]) if width % 2 else nodes
    first = np.minimum(np.maximum(edges.searchsorted(x, side="right") - width // 2, 0), len(nodes) - width)
    indices[:] = first[:, None] + np.arange(width)
    near = nodes[indices].T
    gaps = near - near[:, None]
    own = np.arange(width)
    gaps[own, own] = np.inf
    slopes = 1 / gaps
    factors = (x - near)[:, None] * slopes
    factors[own, own] = 1
    taylor = np.zeros((order + 1, width, len(x)))
    taylor[0] = factors.prod(axis=0) if order == 0 else 1
    for factor, slope in zip(factors, slopes, strict=True) if order else ():
        carried = taylor[:-1] * slope
        taylor *= factor
        taylor[1:] += carried
    taylor[2:] *= 2
    weights[:] = taylor.transpose(2, 0, 1)


@kernel(_lagrange_weights)
def lagrange_weights(nodes: Vector, x: Vector, indices: IndexTable, weights: Block) -> None:
    """For each x, the nearest nodes, and weights[point, order, node] for the value and up to two derivatives."""
    orders, width = weights.shape[1:]
    for point in range(len(x)):
        here, low, high = x[point], 0, len(nodes) - width % 2
        while low < high:
            middle = (low + high) // 2
            edge = 0.5 * (nodes[middle] + nodes[middle + 1]) if width % 2 else nodes[middle]
            low, high = (low, middle) if here < edge else (middle + 1, high)
        first = min(max(low - width // 2, 0), len(nodes) - width)
        for j in range(width):
            # Polynomial j is the product over k ≠ j of (x − node k) / (node j − node k).
            value, slope, bend = 1.0, 0.0, 0.0
            for k in range(width):
                if k != j:
                    rise = 1 / (nodes[first + j] - nodes[first + k])
                    factor = (here - nodes[first + k]) * rise
                    value, slope, bend = value * factor, slope * factor + value * rise, bend * factor + 2 * slope * rise
            indices[point, j] = first + j
            for order in range(orders):
                weights[point, order, j] = value if order == 0 else slope if order == 1 else bend


def _by_recurrence(x: Vector, shifts: Vector, scales: Vector, table: Table) -> None:
    table[:] = 1
    for k in range(1, len(table)):
        table[k] = ((x - shifts[k - 1]) * table[k - 1] - scales[k - 1] * table[max(k - 2, 0)]) / scales[k]


@kernel(_by_recurrence)
def by_recurrence(x: Vector, shifts: Vector, scales: Vector, table: Table) -> None:
    """A row for each pₖ, where p₀ = 1, scale₀ = 0 and scaleₖ₊₁·pₖ₊₁ = (x − shiftₖ)·pₖ − scaleₖ·pₖ₋₁."""
    for i in range(len(x)):
        table[0, i] = 1.0
    for k in range(1, len(table)):
        own, last, before = table[k], table[k - 1], table[max(k - 2, 0)]
        shift, back, scale = shifts[k - 1], scales[k - 1], 1 / scales[k]
        for i in range(len(x)):
            own[i] = ((x[i] - shift) * last[i] - back * before[i]) * scale
