"""Sample paths of a grid's chain, with Y along them, thinned for drawing."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array

from engine.arrays import Array
from engine.chain.paths import Path, sample_paths
from engine.progress import Progress, portion
from engine.scenario import build
from engine.scenario.runner import solve_by_hand
from engine.solvers.solution import Solution
from engine.studies.grid_chain import GridChain
from engine.studies.variants import accurate

_MOST_POINTS = 600


@dataclass(frozen=True, eq=False)
class Walk:
    times: Array
    points: Array
    """The state at each time, in the model's coordinates."""
    y: Array
    jumps: int
    capped: bool


def can_walk(chain: GridChain) -> bool:
    return set(chain.faults) <= {"edge"} and not chain.bsde.time_dependent


def walks(chain: GridChain, count: int, seed: int, progress: Progress | None = None) -> list[Walk]:
    """A path that reaches an edge node with a negative rate stays there. Any other such rate raises `ScenarioError`."""
    moving = np.ones(chain.grid.size)
    moving[chain.faults.get("edge", [])] = 0
    paths = sample_paths(
        diags_array(moving) @ chain.Q, chain.start, chain.bsde.maturity, count, seed, progress=portion(progress, 0, 0.6)
    )
    setup = accurate(chain.setup, 50 if chain.grid.dimension == 1 else 10)
    solution = solve_by_hand(setup, progress=portion(progress, 0.6, 0.9))
    after_hit = None
    if setup.bsde.barrier is not None and setup.bsde.barrier.knocks_in:
        plain = build({}, {**setup.scenario, "contract": {**setup.scenario["contract"], "barrier": None}})
        after_hit = solve_by_hand(plain, progress=portion(progress, 0.9, 1))
    return [_walk(chain, path, solution, after_hit) for path in paths]


def _walk(chain: GridChain, path: Path, solution: Solution, after_hit: Solution | None) -> Walk:
    times = np.linspace(0, path.end, _MOST_POINTS)
    if 2 * path.jumps < _MOST_POINTS:  # few enough to draw each jump upright
        times = np.sort(np.concatenate([times[::3], times[-1:], path.times[1:], np.nextafter(path.times[1:], 0)]))
    points = chain.in_model(chain.grid.points[path.state_at(times)])
    y = solution.y(times, points) if solution.stable else np.full(len(times), np.nan)
    if after_hit is not None and chain.bsde.barrier is not None:
        first_hit = path.times[chain.bsde.barrier.hit(chain.grid.points[path.states])].min(initial=np.inf)
        y = np.where(times >= first_hit, after_hit.y(times, points), y)
    return Walk(times, points, y, path.jumps, path.capped)
