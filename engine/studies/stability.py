"""Where explicit methods break: the predicted limit, the cliff in the error, and how the grid moves both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.chain.spectrum import least_stable_steps
from engine.integrators import INTEGRATORS
from engine.integrators.stepping import Stepping
from engine.progress import Progress, portion, report
from engine.scenario import Setup
from engine.solvers.blas import single_threaded
from engine.solvers.marching import march
from engine.solvers.schedule import Schedule
from engine.solvers.solution import Solution
from engine.solvers.watch import RunningOn
from engine.studies.grid_chain import GridChain
from engine.studies.variants import gathered, made_uniform, require_stable, varied, with_nodes

_CLASSROOM_NODES = (61, 51, 41, 31, 25, 21, 17, 13, 9)
_CLASSROOM_STEPS = (250, 650)  # in one dimension, and in more


def predicted_steps(chain: GridChain, integrator: str) -> int:
    """The least number of steps at which the integrator amplifies no eigenvalue."""
    return least_stable_steps(chain.spectrum.values, INTEGRATORS[integrator].amplification, chain.bsde.maturity)


def breaking_steps(chain: GridChain, integrator: str) -> int:
    """The most steps at which the worst eigenvalue grows enough to fill a picture."""
    limit, amplification = predicted_steps(chain, integrator), INTEGRATORS[integrator].amplification
    # A payoff's kink seeds the sawtooth. A typed terminal value may be smooth, and then only rounding does.
    fewest, growth = max(1, limit - 30), 15 if chain.setup.payoff else 36
    for steps in range(limit - 1, fewest, -1):
        if steps * np.log(np.abs(amplification(chain.spectrum.values * chain.bsde.maturity / steps)).max()) > growth:
            return steps
    return fewest


def classroom_nodes(setup: Setup) -> int:
    """The most nodes on the first axis at which explicit solves near their limit are still instant."""
    for nodes in _CLASSROOM_NODES:
        chain = GridChain(with_nodes(setup, nodes))
        # Twice the fastest rate bounds the spectrum, which is far cheaper than finding it.
        if 2 * np.abs(chain.Q.diagonal()).max() * chain.bsde.maturity <= 3 * _CLASSROOM_STEPS[len(setup.at) > 1]:
            break
    return nodes


def solve_regardless(
    chain: GridChain, integrator: str, steps: int, slices: int = 41, progress: Progress | None = None
) -> Solution:
    """As an ordinary solve, but a blow-up runs on until it overflows, so that it can be looked at."""
    setup, stepping = chain.setup, Stepping(integrator, steps)
    schedule = Schedule(chain.bsde.maturity, steps)
    with single_threaded():
        marched = march(
            chain.bsde,
            chain.grid,
            setup.method["boundary"],
            lambda: RunningOn(stepping.stepper()),
            schedule,
            slices,
            progress=progress,
        )
    return Solution(
        setup.bsde, marched.surface, marched.knocked_in, setup.axes, setup.points, marched.stable, (), setup.chart
    )


@dataclass(frozen=True)
class CliffPoint:
    integrator: str
    steps: int
    error: float
    """The largest over the nodes at time 0, against many steps on the same grid; infinite after an overflow."""
    stable: bool


def cliff_steps(limit: int) -> list[int]:
    """Step counts on both sides of the limit, closest together just below it."""
    near = [limit - fewer for fewer in (0, 1, 3, 6)]
    return sorted({max(1, steps) for steps in (*near, *(round(limit * k) for k in (0.25, 0.5, 0.8, 1.2, 2)))})


def cliff(chain: GridChain, explicit: str, other: str, progress: Progress | None = None) -> Iterator[CliffPoint]:
    """Error against steps for an explicit method round its limit, and for another from a few steps up."""
    limit, points = predicted_steps(chain, explicit), chain.in_model(chain.grid.points)
    most = 32 if chain.grid.dimension > 1 else 128
    finer = solve_regardless(chain, "hochost4", 3 * most, 2, portion(progress, 0, 0.3))
    truth = finer.y(0.0, points)
    # Wiggles that the grid itself makes are in every solve alike, so only an overflow rules this one out.
    require_stable(bool(np.isfinite(truth).all()))
    runs = [(explicit, steps) for steps in cliff_steps(limit)]
    runs += [(other, steps) for steps in (2, 4, 8, 16, 32, 64, 128) if steps <= most]
    shares = 0.3 + 0.7 * np.cumsum([0, *(steps for _, steps in runs)]) / sum(steps for _, steps in runs)
    for index, (name, steps) in enumerate(runs):
        solution = solve_regardless(chain, name, steps, 2, portion(progress, *shares[index : index + 2]))
        error = np.nan_to_num(np.abs(solution.y(0.0, points) - truth).max(), nan=np.inf, posinf=np.inf)
        yield CliffPoint(name, steps, float(error), solution.stable)


@dataclass(frozen=True)
class LimitPoint:
    g: float | None
    """None for a uniform grid."""
    nodes: int
    """Along the first axis."""
    steps: int


def limits(
    setup: Setup, integrator: str, grids: Sequence[tuple[int, float | None]], progress: Progress | None = None
) -> Iterator[LimitPoint]:
    """The predicted limit for each (nodes, g) in `grids`."""
    for index, (nodes, g) in enumerate(grids):
        report(progress, index / len(grids))
        sized = with_nodes(setup, nodes)
        if g is None:
            sized = varied(sized, axes=[made_uniform(sized).method["axes"][0], *sized.method["axes"][1:]])
        chain = GridChain(sized if g is None else gathered(sized, g))
        yield LimitPoint(g, chain.grid.shape[0], predicted_steps(chain, integrator))
