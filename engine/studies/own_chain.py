"""A claim on a typed-in chain, valued plainly and under stress, with two independent checks."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from engine.arrays import Array
from engine.chain.paths import Path, sample_paths
from engine.progress import Progress, portion
from engine.solvers.chain import ChainSolution, solve_chain

_PATHS = 4000
_JUMPS = 200_000  # over all paths
_MOST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Valuation:
    plain: ChainSolution
    stressed: ChainSolution
    exact: Array
    """The plain value at time 0, from the matrix exponential."""
    paths: list[Path]
    simulated: tuple[float, float] | None
    """The plain value from the start state by simulation, and its standard error. None if the paths were capped."""


def value_claim(
    Q: Array, G: Array, rate: float, stress: float, maturity: float, start: int, progress: Progress | None = None
) -> Valuation:
    """`G` is paid at maturity and discounted at `rate`. Under stress, every jump that loses value is `stress` times as
    likely, which makes the driver nonlinear: f = −rate·uᵢ + (stress − 1)·Σⱼ Qᵢⱼ·min(uⱼ − uᵢ, 0).
    """

    def stressed(t: float, u: Array) -> Array:
        return -rate * u + (stress - 1) * (Q * np.minimum(u - u[:, None], 0)).sum(axis=1)

    plain = solve_chain(Q, G, lambda t, u: -rate * u, maturity, progress=portion(progress, 0, 0.2))
    fastest = float(np.abs(np.diag(Q)).max()) * maturity
    # The stress is part of the driver, which is stepped explicitly.
    steps = 100 * int(np.clip(np.ceil(0.02 * abs(stress - 1) * fastest), 1, _MOST_STEPS // 100))
    under_stress = solve_chain(Q, G, stressed, maturity, steps=steps, progress=portion(progress, 0.2, 0.6))
    count = int(np.clip(_JUMPS / (1 + fastest), 10, _PATHS))
    paths = sample_paths(Q, start, maturity, count, max_jumps=_JUMPS // 10, progress=portion(progress, 0.6, 1))
    discount = np.exp(-rate * maturity)
    paid = discount * G[[path.states[-1] for path in paths]]
    simulated = None if any(path.capped for path in paths) else (paid.mean(), paid.std(ddof=1) / np.sqrt(count))
    return Valuation(plain, under_stress, discount * expm(maturity * Q) @ G, paths, simulated)
