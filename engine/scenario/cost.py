"""A rough forecast of how long a scenario takes, for deciding whether to start it unasked."""

import math

import numpy as np

from engine.errors import ScenarioError
from engine.grids.combination import shape_of
from engine.integrators import INTEGRATORS
from engine.scenario.chain_runs import chain_seconds
from engine.scenario.schema import Document
from engine.scenario.setup import Setup, build
from engine.scenario.without_grid import is_gridless
from engine.solvers.monte_carlo.estimate import simulation_seconds


def estimated_seconds(scenario: Document | Setup) -> float:
    """Good to a factor of a few, on one core of a laptop."""
    setup = scenario if isinstance(scenario, Setup) else build(scenario)
    method, dimension = setup.method, len(setup.labels)
    if setup.is_chain:
        values = setup.scenario["model"]
        periods = setup.scenario["contract"]["maturity"] / (values["period"] or 1) * (values["timing"] == "periods")
        return 3e-4 * periods + chain_seconds(len(setup.model.states), method.get("integrator"), method.get("steps", 0))
    if setup.bsde.maturity == 0:
        return 1e-3
    if is_gridless(setup):
        return 0.5 + dimension / 100
    if method["type"] == "auto":
        return _automatic(setup)
    if method["type"] == "lsmc":
        return simulation_seconds(dimension, method["paths"], method["steps"], method["degree"], method["repeats"])
    if method["type"] == "grid":
        return _on_grid(setup, tuple(axis.size for axis in setup.axis_maps))
    return sum(_on_grid(setup, shape_of(levels)) for levels in setup.components)


def _on_grid(setup: Setup, shape: tuple[int, ...]) -> float:
    method, size, dimension = setup.method, math.prod(shape), len(shape)
    integrator = INTEGRATORS[method["integrator"]]
    stages = len(getattr(integrator, "b", (0, 0)))
    band = size / max(shape)
    product = 1e-5 + 1e-9 * size * (1 + 2 * dimension**2)
    solve = 1e-5 + size * (2.5e-8 + 1.5e-9 * min(band, 200))
    if integrator.family == "explicit":
        stage = 2 * product
    elif integrator.family == "implicit":
        stage = solve + 2 * product
    elif method["phi"] == "arnoldi":
        basis = min(method["krylov_size"], size)
        stage = basis * (product + 2e-5 + 1e-9 * basis * size) + 3e-9 * basis**3
    else:
        stage = 6 * solve + (5e-5 if dimension == 1 else 3e-4)
    preparing = 2e-3 + 5e-7 * size * dimension + (4e-10 * size * min(band, 1000) ** 2 if dimension < 3 else 0)
    layers = 2 if setup.bsde.barrier and setup.bsde.barrier.knocks_in else 1
    return layers * (
        method["steps"] * stages * stage + preparing * (method["steps"] if setup.bsde.time_dependent else 1)
    )


def _automatic(setup: Setup) -> float:
    bsde, dimension = setup.bsde, len(setup.labels)
    linear = bsde.f.linear and not bsde.reflected
    usual = {1: (0.02, 0.1), 2: (0.4, 1.5), 3: (3.0, 8.0)}.get(dimension, (15.0, 30.0))[0 if linear else 1]
    tolerance = setup.method["tolerance"]
    try:
        tighter = 1.0 if tolerance is None else min(max(_usual_tolerance(setup) / tolerance, 0.1), 1e4)
    except ScenarioError:  # the solve will say so at once
        return 0.0
    return usual * tighter ** (0.3 * min(dimension, 2))


def _usual_tolerance(setup: Setup) -> float:
    """About the default. For typed formulas that takes a simulation, so a few likely end points stand in for it."""
    if setup.task.payoff is not None:
        return setup.task.default_tolerance
    bsde, at = setup.bsde, setup.at[None]
    with np.errstate(all="ignore"):
        spread = math.sqrt(bsde.maturity) * bsde.diffusion_at(0.0, at)[0].T
        sizes = np.abs(bsde.terminal_at(np.vstack([at, at + spread, at - spread])))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return (float(np.median(sizes)) if sizes.size else 1.0) * (1e-5 if at.size < 3 else 1e-4)
