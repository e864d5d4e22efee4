"""Factorisations of I − γ·A, each in the storage that suits A's shape."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import dia_array, eye_array, sparray
from scipy.sparse.linalg import splu

from engine.arrays import Array, aligned_zeros
from engine.kernels.kernel import compiled
from engine.kernels.lanes import whole_lanes
from engine.kernels.loops.blocks import factor_blocks, solve_blocks
from engine.memory import require_memory

Solve = Callable[[Array], Array]

_WIDEST_BAND, _WIDEST_BLOCKS = 56, 104  # past which a sparse factorisation of a two-dimensional grid is quicker
_FULL = 0.05  # the share of entries past which a dense one is


def bandwidth(matrix: sparray) -> int:
    if isinstance(matrix, dia_array):
        return int(np.abs(matrix.offsets).max())
    entries = matrix.tocoo()
    return int(np.abs(entries.row - entries.col).max(initial=0))


def is_banded(matrix: sparray) -> bool:
    """Whether band storage is the better choice. From three dimensions on, a sparse factor fills most of the band."""
    width, size = bandwidth(matrix), matrix.shape[0]
    beyond_two_dimensions = isinstance(matrix, dia_array) and len(matrix.offsets) > 11
    widest = _WIDEST_BLOCKS if block_width(matrix) else _WIDEST_BAND
    return width <= widest or (beyond_two_dimensions and width * size <= 5_000_000)


def tridiagonal_solver(lower: Array, diagonal: Array, upper: Array) -> Solve:
    """Solves with a real or complex tridiagonal matrix of three or more rows. The arguments are overwritten."""
    factor, solve = (lapack.zgttrf, lapack.zgttrs) if np.iscomplexobj(diagonal) else (lapack.dgttrf, lapack.dgttrs)
    factors = factor(lower, diagonal, upper, True, True, True)[:5]
    return lambda b: solve(*factors, b)[0]


def shifted_solver(matrix: sparray, gamma: float) -> Solve:
    """b ↦ (I − γ·matrix)⁻¹·b. A singular system gives NaN or infinity."""
    width, size = bandwidth(matrix), matrix.shape[0]
    if width <= 1 and size >= 3:
        return tridiagonal_solver(
            -gamma * matrix.diagonal(-1), 1 - gamma * matrix.diagonal(), -gamma * matrix.diagonal(1)
        )
    if is_banded(matrix):
        diagonals = matrix.todia()
        return _block_solver(diagonals, gamma) or _banded_solver(diagonals, gamma, width)
    if isinstance(matrix, dia_array) and len(matrix.offsets) > 11:  # as in `is_banded`
        cure = "take fewer nodes, or an exponential integrator with phi set to auto"
        require_memory(20.0 * width * size, "integrator", "factorising the matrix of this grid", cure)
    return sparse_solver(matrix, gamma)


def sparse_solver(matrix: sparray, gamma: float) -> Solve:
    """As `shifted_solver`, for a matrix with no bands to speak of."""
    size = matrix.shape[0]
    shifted = (eye_array(size) - gamma * matrix).tocsc()
    if shifted.nnz > _FULL * size**2:
        factors, pivots, _ = lapack.dgetrf(shifted.toarray(order="F"), overwrite_a=True)
        return lambda b: lapack.dgetrs(factors, pivots, b)[0]
    try:
        return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}).solve
    except RuntimeError:
        return lambda b: np.full_like(b, np.nan)


def block_width(matrix: sparray) -> int | None:
    """The nodes in a cross-section of the grid that the matrix comes from, if the kernels can solve by such blocks."""
    if not (isinstance(matrix, dia_array) and matrix.data.shape[1] == matrix.shape[0] and compiled(solve_blocks)):
        return None
    offsets, size = matrix.offsets.tolist(), matrix.shape[0]
    widest = max(map(abs, offsets))
    return min((offset for offset in offsets if widest < 2 * offset and size % offset == 0), default=None)


def _block_solver(matrix: dia_array, gamma: float) -> Solve | None:
    """None if a trial solve shows that the matrix has no such blocks, or that their rows need swapping."""
    width, size = block_width(matrix), matrix.shape[0]
    if width is None or matrix.dtype != float:
        return None
    padded = whole_lanes(width)
    inverses = aligned_zeros(size // width, padded, padded)
    data, offsets = np.ascontiguousarray(matrix.data), matrix.offsets.astype(np.int64)
    factor_blocks(data, offsets, gamma, width, inverses, np.empty(padded))
    given = *_coupling(matrix, gamma, width, -1), *_coupling(matrix, gamma, width, 1), inverses

    def solve(b: Array) -> Array:
        x = np.zeros((len(inverses) + 4, padded))
        x[2:-2, :width] = b.reshape(-1, width)
        solve_blocks(*given, x, np.empty((2, padded)))
        return x[2:-2, :width].ravel()

    x = solve(probe := 2 + np.sin(np.arange(size) ** 2.0))
    scale = 1 + np.abs(x) + gamma * (abs(matrix) @ np.abs(x))
    return solve if (np.abs(x - gamma * (matrix @ x) - probe) <= 1e-10 * scale).all() else None


def _coupling(matrix: dia_array, gamma: float, width: int, side: int) -> tuple[Array, Array]:
    """The diagonals that reach the block before (`side` −1) or after (1), and their offsets once blocks are padded."""
    size, padded = matrix.shape[0], whole_lanes(width)
    offsets = [offset for offset in matrix.offsets.tolist() if 2 * side * offset > width]
    weights = aligned_zeros(size // width, len(offsets), padded)
    for index, offset in enumerate(offsets):
        by_row = np.zeros(size)
        by_row[max(-offset, 0) : size - max(offset, 0)] = gamma * matrix.diagonal(offset)
        weights[:, index, :width] = by_row.reshape(-1, width)
    return weights, np.array(offsets, dtype=np.int64) + side * (padded - width)


def _banded_solver(matrix: dia_array, gamma: float, width: int) -> Solve:
    size = matrix.shape[0]
    # The transpose is factorised: its columns are diagonally dominant, or nearly, so LAPACK rarely swaps rows.
    bands = np.zeros((3 * width + 1, size), order="F")
    for offset in matrix.offsets:
        bands[2 * width + offset, max(-offset, 0) : size - max(offset, 0)] = -gamma * matrix.diagonal(offset)
    bands[2 * width] += 1
    factors, pivots, _ = lapack.dgbtrf(bands, width, width, overwrite_ab=True)
    if (pivots != np.arange(size)).any():
        return lambda b: lapack.dgbtrs(factors, width, width, b, pivots, trans=1)[0]
    # With no swaps the upper factor has no fill, and two plain triangular solves do half the work.
    upper, lower = np.asfortranarray(factors[width : 2 * width + 1]), np.asfortranarray(factors[2 * width :])
    return lambda b: blas.dtbsv(
        width, lower, blas.dtbsv(width, upper, b, trans=1), lower=1, trans=1, diag=1, overwrite_x=1
    )
