"""Difference operators on a tensor grid, straight from each axis's weights, with no matrix.

`weights[axis]` has four rows for the first derivative (the nodes −1, 0, 1 and at a wall 2 places along) and then three
for the second. `layout[axis]` is how many columns it has, for how many nodes in a row each holds, and the axis's
stride. A short stride has a column for each node, repeated to a length that is worth vectorising. Nodes are worked
through in chunks that stay in the nearest cache.
"""

import numpy as np

from engine.kernels.kernel import Block, IndexTable, Indices, Table, Vector, helper, kernel

CHUNK = 512
SHORT_STRIDE = 64
_at = np.uint64  # an index that cannot count from the end needs no test


@helper
def _difference(weights: Table, row: int, layout: Indices, u: Vector, start: int, out: Vector) -> None:
    """The first (`row` 0) or second (4) difference of u at the nodes from `start` on."""
    columns, run, stride, size = layout[0], layout[1], layout[2], len(u)
    back, own, ahead, beyond = weights[row], weights[row + 1], weights[row + 2], weights[3]
    node, end, wall = start, start + len(out), row == 0 and beyond[0] != 0
    place, within = (start // run) % columns, start % run
    while node < end:
        if run == 1 and stride <= node < size - 2 * stride:
            count = min(columns - place, end - node, size - 2 * stride - node)
            for j in range(count):
                k, i = node + j, _at(place + j)
                out[_at(k - start)] = back[i] * u[_at(k - stride)] + ahead[i] * u[_at(k + stride)] + own[i] * u[_at(k)]
            for j in range(count if wall else 0):
                out[_at(node + j - start)] += beyond[_at(place + j)] * u[_at(node + j + 2 * stride)]
            place += count
        else:
            count = min(run - within, end - node)
            a, b, c, before, after = back[place], own[place], ahead[place], -stride, stride
            if wall and beyond[place] != 0:
                a, before = beyond[place], 2 * stride
            before, after = before if node + before >= 0 else 0, after if node + after < size else 0
            for k in range(node, node + count):
                out[_at(k - start)] = a * u[_at(k + before)] + c * u[_at(k + after)] + b * u[_at(k)]
            place, within = place + 1, 0
        node, place = node + count, 0 if place == columns else place


@kernel()
def gradient(weights: Block, layout: IndexTable, u: Vector, out: Table, first: int, last: int) -> None:
    for axis in range(len(layout)):
        _difference(weights[axis], 0, layout[axis], u, first, out[axis, first:last])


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
            _difference(weights[axis], 0, layout[axis], u, start, slope)
            _difference(weights[axis], 4, layout[axis], u, start, bend)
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
            _difference(weights[axis], 0, layout[axis], slopes[pairs[pair, 1]], start, twist)
            for k in range(len(total)):
                total[k] += covariance[k] * twist[k]


@helper
def _weigh(
    weights: Table,
    place: int,
    moves: int,
    node: int,
    count: int,
    drift: Vector,
    more: Vector,
    variance: Vector,
    own: Vector,
    bands: Table,
) -> None:
    for band in range(3):
        out, slope, bend = bands[band], weights[band], weights[band + 4]
        a, b = slope[place], bend[place]
        for j in range(count):
            k = _at(node + j)
            if moves:
                a, b = slope[_at(place + j)], bend[_at(place + j)]
            weight = a * (drift[k] + more[k]) + 0.5 * b * variance[k]
            out[k] = weight + own[k] if band == 1 else weight


@kernel()
def line_weights(
    weights: Table,
    columns: int,
    run: int,
    drift: Vector,
    more: Vector,
    variance: Vector,
    own: Vector,
    bands: Table,
    first: int,
    last: int,
) -> None:
    """Each node's weights in (drift + more)·∂ + ½·variance·∂² + own, along one axis."""
    node, place, within = first, (first // run) % columns, first % run
    while node < last:
        count = min(columns - place if run == 1 else run - within, last - node, CHUNK)
        if run == 1:
            _weigh(weights, place, 1, node, count, drift, more, variance, own, bands)
        else:
            _weigh(weights, place, 0, node, count, drift, more, variance, own, bands)
        for j in range(count if len(bands) > 3 else 0):
            bands[3, node + j] = weights[3, place + j * (run == 1)] * (drift[node + j] + more[node + j])
        node, within = node + count, (within + count) % run
        place = (place + (count if run == 1 else within == 0)) % columns


def _covariances(diffusion: Block, out: Block, first: int, last: int) -> None:
    diffusion, out = diffusion[..., first:last], out[..., first:last]
    np.einsum("ikn,jkn->ijn", diffusion, diffusion, out=out)
    deviation = np.sqrt(np.einsum("iin->in", out))
    out[np.abs(out) < 1e-11 * deviation[:, None] * deviation] = 0


@kernel(_covariances)
def covariances(diffusion: Block, out: Block, first: int, last: int) -> None:
    """σσᵀ, with the points last. A correlation that is only rounding, which would cost whole diagonals, becomes 0."""
    dimension, noises, _ = diffusion.shape
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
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
