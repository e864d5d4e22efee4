"""What cheap checks say of an answer on a hand-set grid: whether its boundary, nodes or steps spoil it."""

import math
from concurrent.futures import Executor

from engine.advice import Advised, off_by, roughly
from engine.errors import ScenarioError
from engine.grids.combination import combination
from engine.integrators.stepping import Stepping
from engine.progress import Progress, portion
from engine.scenario.setup import Setup
from engine.solvers.auto.planning.switches import switches_in_time
from engine.solvers.blas import single_threaded
from engine.solvers.boundary_check import Copies, boundary_warning
from engine.solvers.coarseness import measure_miss, noticeable
from engine.solvers.solution import Solution
from engine.solvers.sparse.combining import SparseSolution, solve_combination

_OR_AUTOMATIC = "or use the automatic method."
_POLE = "A coefficient has a pole in time, which even steps cannot follow: Y₀ may be far off. Use the automatic method."


@single_threaded()
def grid_warnings(
    setup: Setup, solution: Solution, y: float, executor: Executor | None, progress: Progress | None
) -> list[str]:
    if setup.task.payoff is None and switches_in_time(setup.task).left_out:
        return [_POLE]
    copies = Copies(setup.task, setup.axis_maps, setup.method["boundary"], setup.chart)
    spoiled = boundary_warning(copies, y)
    finishing = portion(progress, 1.0, 1.0)
    try:
        if isinstance(solution, SparseSolution) and len(setup.at) > 2:  # where full copies are too coarse to tell
            coarse = _level_warning(setup, solution, y, executor, finishing)
        else:
            coarse = _coarseness_warning(setup, copies, y, finishing)
    except ScenarioError:  # a formula is undefined at a node that only a copy has
        coarse = "Whether this grid is fine enough could not be checked."
    return [warning for warning in (spoiled, coarse) if warning]


def _coarseness_warning(setup: Setup, copies: Copies, y: float, progress: Progress | None) -> str | None:
    stepping = Stepping.of(setup.method)
    miss = measure_miss(copies, y, progress)
    if miss is None:
        return None
    error = f"Y₀ is {off_by(miss.size)}" if miss.cause else f"Y₀ may be off by {roughly(miss.size)} or more"
    sparse = setup.method["type"] == "sparse"
    refine = "Raise the level" if sparse else "Add nodes"
    if miss.cause is None or sparse:
        text = f"The grid is too coarse in space or in time: {error}. {refine}, take more steps, {_OR_AUTOMATIC}"
        return Advised(text, "nodes", "steps")
    if miss.cause == "nodes":
        # Twice what would just silence the warning at second order, as far as the dimension allows.
        wanted = 2 * math.ceil(math.sqrt(abs(miss.size) / noticeable(y, setup.task.scale)))
        factor = min(wanted, {1: 32, 2: 4}.get(len(setup.at), 2))
        return Advised(f"The grid is too coarse: {error}. {refine}, {_OR_AUTOMATIC}", "nodes", refinement=factor)
    too_long = f"The time steps are too long for {stepping.method.label}"
    return Advised(f"{too_long}: {error}. Take more steps, {_OR_AUTOMATIC}", "steps")


def _level_warning(
    setup: Setup, solution: SparseSolution, y: float, executor: Executor | None, progress: Progress | None
) -> str | None:
    """The level below has all but its smallest components in common with this one."""
    method, remedy = setup.method, f"Raise its level, {_OR_AUTOMATIC}"
    try:
        components = combination(len(setup.at), method["level"] - 1, method["min_levels"])
    except ScenarioError:
        return Advised(f"The sparse grid is at its lowest level, where its error is unknown. {remedy}", "nodes")
    lower = solve_combination(
        setup.bsde,
        setup.axis_maps,
        components,
        method["boundary"],
        Stepping.of(method),
        chart=setup.chart,
        slices=2,
        executor=executor,
        reuse=solution,
        progress=progress,
    )
    miss = (float(lower.y(0.0, setup.at)) - y) / 3
    if abs(miss) <= noticeable(y, setup.task.scale):
        return None
    return Advised(f"The sparse grid is too coarse: Y₀ may be {off_by(miss)}. {remedy}", "nodes")
