"""Difference operators on a tensor grid, straight from each axis's weights, with no matrix.

`weights[axis]` has a column for each node of the axis: four rows for the first derivative (the nodes −1, 0, 1 and at a
wall 2 places along) and then three for the second. `layout[axis]` is the axis's length and stride. A range of nodes is
worked through in chunks that stay in the nearest cache, and `scratch` has a row of `CHUNK` for each thing kept.
"""

import numpy as np

from engine.kernels.kernel import Block, IndexTable, Table, Vector, helper, kernel

CHUNK = 512
_at = np.uint64  # an index that cannot count from the end needs no test


@helper
def _difference(weights: Table, row: int, length: int, stride: int, u: Vector, start: int, out: Vector) -> None:
    """The first (`row` 0) or second (4) difference of u at the nodes from `start` on."""
    back, own, ahead = weights[row], weights[row + 1], weights[row + 2]
    node, end = start, start + len(out)
    place, within = (start // stride) % length, start % stride
    while node < end:
        if stride == 1 and 0 < place < length - 1:
            count = min(length - 1 - place, end - node)
            for j in range(count):
                k, i = node + j, _at(place + j)
                out[_at(k - start)] = back[i] * u[_at(k - 1)] + ahead[i] * u[_at(k + 1)] + own[i] * u[_at(k)]
            place += count
        else:
            count = min(stride - within, end - node)
            a, b, c, before, after = back[place], own[place], ahead[place], -stride, stride
            if place == length - 1:
                after = 0
            elif place == 0:
                a, before = weights[3, 0] if row == 0 else 0.0, 2 * stride if length > 2 else 0
            for k in range(node, node + count):
                out[_at(k - start)] = a * u[_at(k + before)] + c * u[_at(k + after)] + b * u[_at(k)]
            place, within = 0 if place == length - 1 else place + 1, 0
        node += count


@kernel()
def gradient(weights: Block, layout: IndexTable, u: Vector, out: Table, first: int, last: int) -> None:
    for axis in range(len(layout)):
        _difference(weights[axis], 0, layout[axis, 0], layout[axis, 1], u, first, out[axis, first:last])


@kernel()
def along_axes(
    weights: Block,
    layout: IndexTable,
    drift: Table,
    covariance: Block,
    u: Vector,
    slopes: Table,
    out: Vector,
    scratch: Table,
    first: int,
    last: int,
) -> None:
    """The gradient, into `slopes`, and Σ driftᵢ·∂ᵢu + ½·covarianceᵢᵢ·∂ᵢ²u."""
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        total, bend = out[start:end], scratch[0, : end - start]
        for k in range(len(total)):
            total[k] = 0.0
        for axis in range(len(layout)):
            slope, pull, variance = slopes[axis, start:end], drift[axis, start:end], covariance[axis, axis, start:end]
            _difference(weights[axis], 0, layout[axis, 0], layout[axis, 1], u, start, slope)
            _difference(weights[axis], 4, layout[axis, 0], layout[axis, 1], u, start, bend)
            for k in range(len(total)):
                total[k] += pull[k] * slope[k] + 0.5 * variance[k] * bend[k]


@kernel()
def add_cross_terms(
    weights: Block,
    layout: IndexTable,
    pairs: IndexTable,
    covariances: Table,
    slopes: Table,
    out: Vector,
    scratch: Table,
    first: int,
    last: int,
) -> None:
    """Adds covariance·∂ᵢ∂ⱼu for each pair (i, j), from the gradient `slopes`."""
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        total, twist = out[start:end], scratch[0, : end - start]
        for pair in range(len(pairs)):
            axis, covariance = pairs[pair, 0], covariances[pair, start:end]
            _difference(weights[axis], 0, layout[axis, 0], layout[axis, 1], slopes[pairs[pair, 1]], start, twist)
            for k in range(len(total)):
                total[k] += covariance[k] * twist[k]


@kernel()
def line_weights(
    weights: Table, length: int, stride: int, drift: Vector, variance: Vector, bands: Table, first: int, last: int
) -> None:
    """Each node's weights in drift·∂ + ½·variance·∂² along one axis."""
    node, place, within = first, (first // stride) % length, first % stride
    while node < last:
        count = min(length - place if stride == 1 else stride - within, last - node, CHUNK)
        for band in range(len(bands)):
            out, slope, bend = bands[band], weights[band], weights[min(band + 4, 6)]
            half = 0.5 if band < 3 else 0.0
            if stride == 1:
                for j in range(count):
                    k, i = _at(node + j), _at(place + j)
                    out[k] = slope[i] * drift[k] + half * bend[i] * variance[k]
            else:
                a, b = slope[place], half * bend[place]
                for j in range(node, node + count):
                    out[_at(j)] = a * drift[_at(j)] + b * variance[_at(j)]
        node += count
        if stride == 1:
            place += count
        else:
            place, within = (place + 1, 0) if within + count == stride else (place, within + count)
        if place == length:
            place = 0


def _covariances(diffusion: Block, out: Block) -> None:
    np.einsum("ikn,jkn->ijn", diffusion, diffusion, out=out)
    deviation = np.sqrt(np.einsum("iin->in", out))
    out[np.abs(out) < 1e-11 * deviation[:, None] * deviation] = 0


@kernel(_covariances)
def covariances(diffusion: Block, out: Block) -> None:
    """σσᵀ, with the points last. A correlation that is only rounding, which would cost whole diagonals, becomes 0."""
    dimension, noises, size = diffusion.shape
    for start in range(0, size, CHUNK):
        end = min(start + CHUNK, size)
        for i in range(dimension):
            for j in range(i, -1, -1):
                total = out[i, j, start:end]
                for k in range(len(total)):
                    total[k] = 0.0
                for noise in range(noises):
                    one, other = diffusion[i, noise, start:end], diffusion[j, noise, start:end]
                    for k in range(len(total)):
                        total[k] += one[k] * other[k]
                one, other, mirror = out[i, i, start:end], out[j, j, start:end], out[j, i, start:end]
                for k in range(len(total) if j < i else 0):
                    total[k] = mirror[k] = 0.0 if total[k] ** 2 < 1e-22 * one[k] * other[k] else total[k]
