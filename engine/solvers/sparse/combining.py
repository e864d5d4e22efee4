"""The sparse-grid solver: many small grids, solved apart and summed."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from engine.arrays import Array
from engine.coordinates import Chart
from engine.errors import ScenarioError
from engine.grids.axes import Axis, checked_nodes, nodes_of
from engine.grids.combination import LEVEL, MIN_LEVELS, Levels, combination, shape_of, size_of
from engine.grids.differences import BOUNDARY
from engine.grids.interpolation import WeightedSum
from engine.integrators.stepping import Stepping
from engine.problem import BSDE, isolated
from engine.progress import Progress, report
from engine.solvers.barrier_nodes import with_barrier_nodes
from engine.solvers.comparisons import with_compared_times
from engine.solvers.executors import can_be_sent, local_pool, local_pool_started
from engine.solvers.expired import solve_expired
from engine.solvers.full import march_evenly, warnings_of
from engine.solvers.marching import Marched, slice_count
from engine.solvers.parallel import completed
from engine.solvers.solution import Solution

_SLICES = 21
_COMPONENT_OVERHEAD = 700  # a component's fixed cost, in nodes
_WORTH_STARTING_WORKERS = 700_000  # nodes times steps
_WORTH_USING_WORKERS = 100_000

Solved = tuple[Marched, float]
"""A component's values, and the seconds they took."""


@dataclass(frozen=True, eq=False)
class Component:
    levels: Levels
    coefficient: int
    solution: Solution
    seconds: float
    reused: bool
    _marched: Marched


@dataclass(frozen=True, eq=False)
class SparseSolution(Solution):
    components: tuple[Component, ...] = ()
    _settings: object = None


def solve_sparse(
    bsde: BSDE,
    axes: Sequence[Array],
    level: int,
    *,
    min_levels: Sequence[int] | int | None = None,
    integrator: str = Stepping.integrator,
    steps: int = Stepping.steps,
    boundary: str = BOUNDARY.default,
    linear_part: str = Stepping.linear_part,
    phi: str = Stepping.phi,
    krylov_size: int = Stepping.krylov_size,
    phi_tolerance: float = Stepping.phi_tolerance,
    executor: Executor | None = None,
    reuse: SparseSolution | None = None,
    progress: Progress | None = None,
) -> SparseSolution:
    """Solves `bsde` by the combination technique.

    Each array in `axes` shows how nodes are spread in one dimension, and a component takes 2^l + 1 nodes spread the
    same way: exactly a subset, if the array has 2^k + 1 nodes with k ≥ l. `reuse` is an earlier solution of the
    same `bsde` with the same settings, whose components need not be solved again.
    """
    stepping = Stepping(integrator, steps, phi, krylov_size, phi_tolerance, linear_part)
    nodes, boundary = checked_nodes(axes), BOUNDARY.read(boundary, "boundary")
    floor = None if min_levels is None else MIN_LEVELS.read(min_levels, "min_levels")
    coefficients = combination(len(nodes), LEVEL.read(level, "level"), floor)
    settings = (bsde, stepping, boundary, [axis.tobytes() for axis in nodes])
    if reuse is not None and getattr(reuse, "_settings", None) != settings:
        raise ScenarioError("reuse", "must come from solve_sparse with the same bsde, axes and settings")
    safe = with_compared_times(isolated(bsde), nodes)
    if safe.maturity == 0:
        return SparseSolution(**vars(solve_expired(safe, nodes)))
    maps, warnings = with_barrier_nodes(nodes, safe.barrier)
    solution = solve_combination(
        safe, maps, coefficients, boundary, stepping, executor=executor, reuse=reuse, progress=progress
    )
    return replace(solution, warnings=(*solution.warnings, *warnings), _settings=settings)


def solve_combination(
    bsde: BSDE,
    axes: Sequence[Axis],
    coefficients: dict[Levels, int],
    boundary: str,
    stepping: Stepping,
    *,
    chart: Chart | None = None,
    slices: int | None = None,
    executor: Executor | None = None,
    reuse: SparseSolution | None = None,
    on_component: Callable[[Component], object] | None = None,
    progress: Progress | None = None,
) -> SparseSolution:
    """`reuse` must have been solved with the same settings."""
    points = sum(map(size_of, coefficients))
    slices = slices or min(_SLICES, slice_count(points))
    components: dict[Levels, Component] = {}

    def nodes(levels: Levels) -> tuple[Array, ...]:
        return tuple(nodes_of(axis, size) for axis, size in zip(axes, shape_of(levels), strict=True))

    def add(levels: Levels, solved: Solved, reused: bool) -> None:
        marched, seconds = solved
        own = Solution(
            bsde, marched.surface, marched.knocked_in, nodes(levels), size_of(levels), marched.stable, (), chart
        )
        components[levels] = Component(levels, coefficients[levels], own, seconds, reused, marched)
        if on_component is not None:
            on_component(components[levels])

    for earlier in reuse.components if reuse else ():
        if earlier.levels in coefficients:
            add(earlier.levels, (earlier._marched, earlier.seconds), reused=True)
    missing = sorted((levels for levels in coefficients if levels not in components), key=size_of, reverse=True)
    costs = [size_of(levels) + _COMPONENT_OVERHEAD for levels in missing]
    worthwhile = _WORTH_USING_WORKERS if local_pool_started() else _WORTH_STARTING_WORKERS
    if executor is None and len(missing) > 1 and sum(costs) * stepping.steps > worthwhile and can_be_sent(bsde):
        executor = local_pool()
    tasks = [partial(_solve_component, bsde, nodes(levels), boundary, stepping, chart, slices) for levels in missing]
    done = 0
    with closing(completed(tasks, executor, lambda: report(progress, done / sum(costs)))) as results:
        for index, solved in results:
            add(missing[index], solved, reused=False)
            done += costs[index]
    report(progress, 1.0)

    # Summing in the combination's own order makes the result independent of the order of finishing.
    weights, ordered = list(coefficients.values()), [components[levels]._marched for levels in coefficients]
    after_hit = [marched.knocked_in for marched in ordered if marched.knocked_in is not None]
    warnings = warnings_of(ordered, bsde, stepping)
    if bsde.barrier is not None or bsde.obstacle is not None:
        warnings += (
            "The combination technique assumes a smooth solution, and a barrier or early exercise breaks that: "
            "check the answer at a higher level, or use the automatic method.",
        )
    return SparseSolution(
        bsde,
        WeightedSum(weights, [marched.surface for marched in ordered]),
        WeightedSum(weights, after_hit) if after_hit else None,
        nodes(tuple(map(max, zip(*coefficients, strict=True)))),
        points,
        all(marched.stable for marched in ordered),
        warnings,
        chart,
        components=tuple(components[levels] for levels in coefficients),
    )


def _solve_component(
    bsde: BSDE,
    axes: tuple[Array, ...],
    boundary: str,
    stepping: Stepping,
    chart: Chart | None,
    slices: int,
    progress: Progress,
) -> Solved:
    start = time.perf_counter()
    marched = march_evenly(bsde, axes, boundary, stepping, chart, slices, 2, progress)
    return marched, time.perf_counter() - start
