"""When a problem goes to the gridless solver, and the form in which it goes."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from engine.problem import BSDE
from engine.progress import Progress
from engine.scenario.setup import Setup
from engine.solvers.gridless.solve import GridlessEstimate, refuse_features, solve_gridless

MOST_ON_A_FULL_GRID = 4
MOST_ON_A_SPARSE_GRID = 7


def beyond_grids(bsde: BSDE, dimension: int, suits_sparse_grid: bool = False) -> bool:
    """The automatic method's choice. Between the two limits, a sparse grid keeps what it is good at or alone can do."""
    if dimension > MOST_ON_A_SPARSE_GRID:
        return True
    return dimension > MOST_ON_A_FULL_GRID and not (suits_sparse_grid or bsde.features)


def is_gridless(setup: Setup) -> bool:
    kind = setup.method["type"]
    if kind != "auto" or setup.is_chain:
        return kind == "gridless"
    return beyond_grids(setup.bsde, len(setup.labels), suits_sparse_grid=setup.market is not None)


def check_features(bsde: BSDE, dimension: int, chosen_by_hand: bool) -> None:
    refuse_features(bsde, "" if chosen_by_hand else f"no grid fits in {dimension} dimensions, and ")


def solve_without_grid(
    setup: Setup, executor: Executor | None, progress: Progress | None, on_marks: Callable[[Any], object] | None
) -> GridlessEstimate:
    bsde, model, method = setup.bsde, setup.model, setup.method
    check_features(bsde, len(setup.labels), method["type"] == "gridless")
    options: dict[str, Any] = {"executor": executor, "progress": progress, "on_marks": on_marks}
    if own := model.own_motions():
        bsde = replace(bsde, diffusion=own[0])
    estimate = solve_gridless(bsde, setup.at, method["tolerance"], seed=method.get("seed", 0), **options)
    # A built-in model states Z against independent motions, whatever the method.
    return replace(estimate, z=estimate.z @ own[1]) if own else estimate
