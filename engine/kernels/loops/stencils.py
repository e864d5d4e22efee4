"""Products with a matrix stored by diagonals, as SciPy stores it: data[k, j] is the entry in column j."""

from engine.kernels.kernel import Indices, Table, Vector, helper, kernel

_CHUNK = 512  # rows summed at a time, so that the sums stay in the nearest cache


def _diagonal_product(data: Table, offsets: Indices, v: Vector, out: Vector, first: int, last: int) -> None:
    out[first:last] = 0
    for entries, offset in zip(data, offsets.tolist(), strict=True):
        low, high = max(first + offset, 0), min(last + offset, len(v))
        if low < high:
            out[low - offset : high - offset] += entries[low:high] * v[low:high]


@helper
def _rows(data: Table, offsets: Indices, v: Vector, out: Vector, first: int, last: int) -> None:
    total = out[first:last]
    for i in range(len(total)):
        total[i] = 0.0
    for k in range(len(offsets)):
        low, high = max(first + offsets[k], 0), min(last + offsets[k], len(v))
        if low < high:
            entries, values, total = data[k, low:high], v[low:high], out[low - offsets[k] :]
            for i in range(len(values)):
                total[i] += entries[i] * values[i]


@kernel(_diagonal_product)
def diagonal_product(data: Table, offsets: Indices, v: Vector, out: Vector, first: int, last: int) -> None:
    """Rows `first` to `last` of matrix·v."""
    for start in range(first, last, _CHUNK):
        _rows(data, offsets, v, out, start, min(start + _CHUNK, last))
