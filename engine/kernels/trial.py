"""Tries new machine code against each kernel's statement, or else against its loop as Python runs it.

The builder runs this in a process without Numba, which would supply functions that a solve does not have.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.formulas.operations import UNARY
from engine.kernels import library
from engine.kernels.kernel import Kernel
from engine.kernels.loops import blocks, differences, lines, obstacles, polynomials, programs, series

_SIZE = 80  # enough nodes to enter the vectorised loops


def examples() -> Iterator[tuple[Any, ...]]:
    """A kernel and its arguments. They mean nothing, but keep every index in range and every pivot away from zero."""
    random, n = np.random.default_rng(0), _SIZE

    def some(*shape: int) -> Array:
        return random.uniform(0.1, 0.3, shape)

    axes, every = (some(2, 7, n), np.array([[4, 20, 20], [n, 1, 1]])), (0, n)
    axes[0][:, 3, 1:] = 0  # only a line's first node can be at a wall
    yield differences.gradient, *axes, some(n), some(2, n), *every
    yield differences.along_axes, *axes, some(2, n), some(2, 2, n), some(n), some(2, n), some(n), some(1, n), *every
    yield differences.add_cross_terms, *axes, np.array([[0, 1]]), some(1, n), some(2, n), some(n), some(1, n), *every
    yield differences.covariances, some(2, 3, n), some(2, 2, n), *every
    for length, stride in ((4, 20), (10, 1)):
        line = length, stride, 0, lines.bundles(n, length, stride)
        yield differences.line_weights, some(7, n), length, stride, *some(4, n), some(4, n), *every
        yield lines.factor_lines, some(4, n), 0.5, some(n) < 0.25, some(3, n), *line
        yield lines.solve_lines, some(3, n), some(n), *line
        yield lines.add_along, some(4, n), stride, some(n), some(n), *every
    state = some(n), some(n), some(n) + 0.2, 1e-9 * some(n), np.zeros(n)
    yield obstacles.policy_iteration, some(3, n), 0.5, some(n) - 0.2, *state, some(2, n), 9
    yield obstacles.begin_sweep, some(n), 0.5, *state, np.ones(n, bool), some(n), 1
    yield polynomials.lagrange_weights, some(9).cumsum(), 5 * some(n), np.zeros((n, 4), np.int64), some(n, 3, 4)
    yield polynomials.by_recurrence, some(n), some(3), some(4), some(4, n)
    terms = np.zeros((series.BATCH, n + 8))
    terms[0, 4:-4] = some(n)
    stretches = some(3, n // 2), np.array([3, 4, n // 2 + 5]), np.array([2, 3])
    yield series.chebyshev_sum, *stretches, some(2, 9), np.append(np.zeros(8), 9.0), terms, some(2, n), 4
    yield series.project_out, np.vstack([np.eye(3, n), some(n)]), 3, some(3)
    yield series.factor_shifted, some(3, n), 1 + some(6, 2), some(n, 6, 2)
    yield series.resolvents, some(3, n), some(n, 6, 2), some(n), some(n, 6, 2)
    yield blocks.factor_blocks, some(5, 60), np.array([-20, -1, 0, 1, 20]), 0.5, 20, np.zeros((3, 20, 20)), some(20)
    coupling = some(3, 2, 20), np.array([-21, -20]), some(3, 2, 20), np.array([20, 21])
    yield blocks.solve_blocks, *coupling, some(3, 20, 20), some(7, 20), np.zeros((2, 20))
    for index, name in enumerate(programs.CODES[programs.CODES.index("+") :], programs.CODES.index("+")):
        count = 1 if name in (*UNARY, "negate") else 3 if name in ("if", "*+") else 2
        operands = [place if place < count else -1 for place in range(3)]
        code = [[1, 0, -1, -1], [2, 0, -1, -1], [0, 0, -1, -1], [index, *operands], [4, 3, 0, -1]]
        yield programs.interpret, np.array(code), some(1), some(1, n), some(n), some(1, n), some(1, n), some(5, n), 0, n


def check(kernel: Kernel, arguments: list[Any]) -> None:
    """Compares what is returned and what is left in the arrays, other than those for working in."""
    names, outcomes = list(kernel.loop.__annotations__), []
    for way in (kernel, kernel.reference):
        own = [argument.copy() if isinstance(argument, np.ndarray) else argument for argument in arguments]
        outcomes.append(dict(zip(names, [*own, way(*own) or 0], strict=True)))
    for name in set(names) - {"scratch", "registers"}:
        if not np.allclose(outcomes[0][name], outcomes[1][name], rtol=1e-9, atol=1e-11):
            raise RuntimeError(f"the machine code of {kernel.name} is wrong in `{name}`")


def main(module: str, draft: Path) -> None:
    code = library.read(draft)
    if code is None or draft.stem != library.object_file(module).stem:
        raise RuntimeError("the package or the file changed during the build")
    engine = library.linked(code)
    for kernel, *arguments in examples():
        if kernel.module == module:
            kernel.native = library.entry(engine, kernel.name)
            check(kernel, arguments)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
