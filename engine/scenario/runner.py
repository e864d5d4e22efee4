"""`run`: a scenario in, a result out."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.integrators.stepping import Stepping
from engine.problem import BSDE, FUNCTIONS
from engine.progress import Progress
from engine.scenario import keys
from engine.scenario.chain_runs import solve_chain_setup
from engine.scenario.grid_checks import grid_warnings
from engine.scenario.notes import scenario_warnings
from engine.scenario.schema import Document
from engine.scenario.section import inside
from engine.scenario.setup import Setup, build
from engine.scenario.summary import html_table, numbers
from engine.scenario.without_grid import is_gridless, solve_without_grid
from engine.solvers.auto.solve import solve_to_tolerance
from engine.solvers.expired import expired_near
from engine.solvers.full import solve_full
from engine.solvers.gridless.solve import GridlessEstimate
from engine.solvers.monte_carlo.estimate import solve_lsmc
from engine.solvers.solution import Solution, at_start
from engine.solvers.sparse.combining import Component, SparseSolution, solve_combination

_MODEL_FIELDS = (*FUNCTIONS, "rates", "states", "jumps", "jumps.rate", "jumps.to")
_MOST_ON_A_GRID = 8  # coordinates


@dataclass(frozen=True, eq=False)
class Result:
    """Y, Z, delta and gamma are at time 0 and the scenario's point `at`."""

    y: float
    z: Array
    delta: Array
    gamma: Array | None
    """None where there is no grid."""
    error_estimate: float | None
    """Absolute. For `lsmc` a standard error, and None for a hand-set grid."""
    stable: bool
    warnings: list[str]
    points: int
    seconds: float
    solution: Solution | None = field(repr=False)
    """None where there is no grid."""
    scenario: Document = field(repr=False)
    """The scenario with every key filled in. That of `solve_auto` has no model."""
    choices: dict[str, Any] = field(repr=False, default_factory=dict)
    """What the automatic method chose, for display. Its keys may change between releases."""

    @property
    def at(self) -> Array:
        return np.array(self.scenario.get("at", ()))

    def _repr_html_(self) -> str:
        estimate = self.error_estimate
        rows = {
            "Y₀": f"{self.y:.9g}" + ("" if self.stable else ", which is not to be trusted"),
            "Estimated error": "" if estimate is None else f"{estimate:.2g}",
            "Z₀": numbers(self.z),
            "Delta": numbers(self.delta),
            "Start": numbers(self.at),
            "Method": f"{self.scenario['method']['type']}, {self.points:,} points, {self.seconds:.2g} s",
        }
        return html_table(rows, self.warnings)


@inside("model", only=_MODEL_FIELDS)
@inside("contract", only=("exercise", "barrier", "dates", "dividends"))
@inside("method", only=("krylov_size", "degree", "paths", "axes", "integrator"))
def run(
    scenario: Mapping[str, Any] | str,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
    reuse: Result | None = None,
    on_component: Callable[[Any], object] | None = None,
) -> Result:
    """Solves a scenario, or the preset of that name.

    `progress` is called with the fraction done, and stops the work with `Cancelled` by returning False. The rest
    concern sparse grids: `executor` solves the components, those of the earlier result `reuse` are not solved again
    if they fit, and `on_component` is called with each as it finishes. The gridless method sends its batches of paths
    to `executor`, and calls `on_component` with each new estimate.
    """
    start = time.perf_counter()
    setup = build(scenario)
    kind, warnings = setup.method["type"], scenario_warnings(setup)
    if setup.is_chain:
        return _of_chain(setup, warnings, start, progress)
    if setup.bsde.maturity == 0:
        return at_maturity(setup.bsde, setup.at, setup.scenario, start, setup.strikes)
    if is_gridless(setup):
        return gridless_result(
            solve_without_grid(setup, executor, progress, on_component), setup.scenario, start, warnings
        )
    if kind == "lsmc":
        return _simulate(setup, warnings, start, progress)
    estimate = None
    choices: dict[str, Any] = {}
    if kind == "auto":
        solution, estimate, choices = solve_to_tolerance(setup.task, setup.method["tolerance"], executor, progress)
    else:
        solution = solve_by_hand(setup, progress=progress, executor=executor, reuse=reuse, on_component=on_component)
    y, z, delta, gamma = at_start(solution, setup.at)
    warnings += solution.warnings
    if kind in keys.ON_A_GRID and solution.stable:
        warnings += grid_warnings(setup, solution, y, executor, progress)
    seconds = time.perf_counter() - start
    return Result(
        y,
        z,
        delta,
        gamma,
        estimate,
        solution.stable,
        warnings,
        solution.points,
        seconds,
        solution,
        setup.scenario,
        choices,
    )


def _of_chain(setup: Setup, warnings: list[str], start: float, progress: Progress | None) -> Result:
    """Z is what a jump to each state adds to Y, and the solution is a `ChainSolution`."""
    try:
        solution = solve_chain_setup(setup, progress)
    except ScenarioError as error:
        if not error.field.startswith("rates,"):
            raise
        raise ScenarioError(f"model.{error.field}", error.problem) from None
    return Result(
        float(solution.y(0.0, solution.start)),
        solution.z(0.0),
        np.empty(0),
        None,
        solution.error_estimate,
        solution.stable,
        [*solution.warnings, *warnings],
        solution.points,
        time.perf_counter() - start,
        cast(Solution, solution),
        setup.scenario,
    )


def at_maturity(bsde: BSDE, at: Array, scenario: Document, start: float, strikes: Sequence[float] = ()) -> Result:
    """The result at maturity 0, which is exact."""
    solution = expired_near(bsde, at, strikes)
    y, z, delta = float(solution.y(0.0, at)), solution.z(0.0, at), solution.delta(0.0, at)
    small = len(at) <= _MOST_ON_A_GRID
    gamma = solution.gamma(0.0, at) if small else None
    seconds = time.perf_counter() - start
    return Result(y, z, delta, gamma, 0.0, True, [], 0, seconds, solution if small else None, scenario)


def gridless_result(found: GridlessEstimate, scenario: Document, start: float, warnings: Sequence[str] = ()) -> Result:
    return Result(
        found.y,
        found.z,
        found.delta,
        None,
        found.error,
        found.stable,
        [*found.warnings, *warnings],
        found.paths,
        time.perf_counter() - start,
        None,
        scenario,
        found.choices,
    )


def solve_by_hand(
    setup: Setup,
    *,
    slices: int | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
    reuse: Result | None = None,
    on_component: Callable[[Component], object] | None = None,
) -> Solution:
    """The bare solve of a `grid` or `sparse` scenario, without the checks on its grid."""
    boundary, stepping = setup.method["boundary"], Stepping.of(setup.method)
    if setup.method["type"] == "grid":
        return solve_full(
            setup.bsde, setup.axes, boundary, stepping, chart=setup.chart, slices=slices, progress=progress
        )
    earlier = (
        reuse.solution if reuse and _apart_from_level(reuse.scenario) == _apart_from_level(setup.scenario) else None
    )
    return solve_combination(
        setup.bsde,
        setup.axis_maps,
        setup.components,
        boundary,
        stepping,
        chart=setup.chart,
        slices=slices,
        executor=executor,
        reuse=earlier if isinstance(earlier, SparseSolution) else None,
        on_component=on_component,
        progress=progress,
    )


def _apart_from_level(scenario: Document) -> Document:
    return {**scenario, "at": None, "method": {**scenario["method"], "level": None, "min_levels": None}}


def _simulate(setup: Setup, warnings: list[str], start: float, progress: Progress | None) -> Result:
    settings = {parameter.name: setup.method[parameter.name] for parameter in keys.MONTE_CARLO}
    estimate = solve_lsmc(setup.bsde, setup.at, **settings, progress=progress)
    return Result(
        estimate.y,
        estimate.z,
        estimate.delta,
        None,
        estimate.standard_error,
        estimate.stable,
        [*warnings, *estimate.warnings],
        settings["paths"] * settings["repeats"],
        time.perf_counter() - start,
        None,
        setup.scenario,
    )
