"""The same problem with another grid or integrator: what every study varies."""

import math
import time
from dataclasses import dataclass
from typing import Any

from engine.errors import ScenarioError
from engine.grids.axes import ends
from engine.progress import Progress
from engine.scenario import Setup, build, edit
from engine.scenario.axes import Spec, axis_of
from engine.scenario.refitting import resized_axis
from engine.scenario.runner import solve_by_hand
from engine.scenario.schema import Document


@dataclass(frozen=True)
class Measured:
    """Y₀ from one solve, and what it cost."""

    y: float
    stable: bool
    steps: int
    nodes: int
    seconds: float


def hand_set(scenario: Document, full: bool = False) -> Setup:
    """The resolved scenario on a hand-set grid: its own or the default one. With `full`, never a sparse grid."""
    kind = scenario["method"]["type"]
    wanted = "sparse" if not full and (kind == "sparse" or (kind != "grid" and len(scenario["at"]) > 2)) else "grid"
    return build({}, scenario if kind == wanted else edit(scenario, ("method", "type"), wanted))


def varied(setup: Setup, **method: Any) -> Setup:
    return build({}, {**setup.scenario, "method": {**setup.method, **method}})


def accurate(setup: Setup, steps: int) -> Setup:
    """With the best integrator, and phi-functions whose error is out of sight."""
    return varied(
        setup, integrator="hochost4", steps=steps, phi="auto", phi_tolerance=1e-10 if len(setup.at) == 1 else 1e-8
    )


def resized(setup: Setup, factor: float) -> Setup:
    """With about `factor` times as many cells along each axis; for a sparse grid, a level for each doubling."""
    if setup.method["type"] == "sparse":
        return varied(setup, level=setup.method["level"] + round(math.log2(factor)))
    return varied(setup, axes=[resized_axis(spec, factor) for spec in setup.method["axes"]])


def with_nodes(setup: Setup, nodes: int) -> Setup:
    """A full grid with about `nodes` along the first axis. The others shrink in step, but not below 9 nodes."""
    factor = (nodes - 1) / (setup.axis_maps[0].size - 1)
    factors = [factor, *(max(factor, min(1.0, 8 / (axis.size - 1))) for axis in setup.axis_maps[1:])]
    return varied(setup, axes=[resized_axis(*pair) for pair in zip(setup.method["axes"], factors, strict=True)])


def at_most(setup: Setup, points: int) -> Setup:
    """The grid itself if it is small enough, or else a coarser one of the same shape."""
    if setup.method["type"] == "grid":
        return setup if setup.points <= points else resized(setup, (points / setup.points) ** (1 / len(setup.at)))
    while setup.points > points:
        try:
            setup = resized(setup, 0.5)
        except ScenarioError:  # the lowest level there is
            break
    return setup


def made_uniform(setup: Setup) -> Setup:
    return varied(setup, axes=[_uniform(spec) for spec in setup.method["axes"]])


def gathered(setup: Setup, g: float | None = None, axis: int = 0) -> Setup:
    """With a Tavella-Randall `axis`: of spread `g`, or else as it is, or else gathered at the strike or the start."""
    axes = list(setup.method["axes"])
    if (spec := axes[axis])["type"] == "uniform":
        left, right = spec["left"], spec["right"]
        places = (*(setup.strikes if axis == 0 else ()), setup.scenario["at"][axis])
        centre = next((x for x in places if left < x < right), (left + right) / 2)
        shape = {"centre": centre, "n0": spec["nodes"] // 2, "g1": (right - left) / 20, "g2": None}
        spec = {"type": "tavella-randall", "left": left, "right": right, **shape}
    axes[axis] = spec if g is None else _with_spread(spec, g)
    return varied(setup, axes=axes)


def spread_of(setup: Setup, axis: int = 0) -> float | None:
    """The axis's g, if it has one."""
    spec = setup.method["axes"][axis]
    return next((part["g1"] for part in spec.get("parts", [spec]) if "g1" in part), None)


def measure(setup: Setup, progress: Progress | None = None) -> Measured:
    # Other visitors' work would blur the wall clock, but a sparse grid may be solved in other processes.
    clock = time.thread_time if setup.method["type"] == "grid" else time.perf_counter
    start = clock()
    solution = solve_by_hand(setup, slices=2, progress=progress)
    seconds = clock() - start
    return Measured(float(solution.y(0.0, setup.at)), solution.stable, setup.method["steps"], setup.points, seconds)


class NothingToMeasure(ScenarioError):
    pass


def require_stable(stable: bool) -> None:
    """For the solve that others are to be measured against."""
    if not stable:
        raise NothingToMeasure("method", "even the finer solve is unstable, so there is nothing to measure against")


def closed_form(setup: Setup) -> float | None:
    """The exact Y₀, where a formula gives it."""
    reference = setup.reference
    return float(reference(0.0, setup.at)) if reference is not None and reference.exact else None


def _uniform(spec: Spec) -> Spec:
    axis = axis_of(spec)
    left, right = ends(axis)
    return {"type": "uniform", "left": left, "right": right, "nodes": axis.size}


def _with_spread(spec: Spec, g: float) -> Spec:
    if spec["type"] == "joined":
        return {**spec, "parts": [_with_spread(part, g) for part in spec["parts"]]}
    return {**spec, "g1": g, "g2": None} if spec["type"] == "tavella-randall" else spec
