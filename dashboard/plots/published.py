"""The page's plots, for a result or a scenario of one's own. Each is an overlay, ready for `*`, `+` and `.opts`."""

import sys
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import holoviews as hv
import numpy as np

import engine
from dashboard.formatting import number
from dashboard.plots import convergence, finite_chain, grid, gridless, solution, sparse, stability
from dashboard.plots.finishing import finished, side_by_side
from dashboard.plots.paths import PathPlots, landing_plot, miss_plot
from dashboard.readings import sampling
from dashboard.readings.layout import solved_axes
from dashboard.readings.replaying import MOST_STEPS, Simulation
from dashboard.readings.sampling import TIME, Cut
from dashboard.readings.subject import Subject
from dashboard.readings.wording import QUANTITIES, axis_names, held_fixed
from engine.api.numerics import INTEGRATORS, STEPS, SparseSolution
from engine.api.scenarios import build
from engine.api.studies import ChainSteps, GridChain, hand_set, node_sweep, predicted_steps, quick_step_sweep
from engine.api.text import ScenarioError, as_name, as_number, shown, suggestion

_COMPARED = ("norsett-euler", "etdrk2", "hochost4", "crank-nicolson")
_PATIENCE = 5.0  # seconds; a longer sweep of steps runs on a coarser copy of the grid


def plot_solution(
    result: engine.Result, view: str | None = None, *, quantity: str = "y", t: float = 0.0
) -> hv.Overlay | hv.Layout:
    """The solution through the start point: a curve for each state if there are states.

    `view` is "slice", along the first coordinate at time `t`; "map", over that and time, or the second coordinate;
    or "paths", a layout of sample paths and the equation run forwards. The default is a slice in one dimension and a
    map in more. `quantity` is "y", "z", "delta", "gamma" or, where there is a closed form, "error". A gridless
    result has only the view "paths": the estimate settling, paths of Y, the replay's miss and Z₀.
    """
    if isinstance(result, engine.Result) and "settling" in result.choices:
        return _gridless(result, view)
    subject, quantity, t = _subject(result), _one_of(quantity, QUANTITIES, "quantity"), as_number(t, "t")
    if not subject.on_grid:
        return _without_grid(subject, view, quantity, t)
    view = _one_of(view or ("slice" if len(subject.at) == 1 else "map"), ("slice", "map", "paths"), "view")
    if view == "paths":
        return _paths(subject)
    if quantity == "error" and subject.reference is None:
        raise ScenarioError("quantity", "there is no closed form to measure the error against")
    cut = Cut(quantity, 0, 0, TIME if len(subject.at) == 1 else 1, t, tuple(subject.at.tolist()))
    name, (on_plane, on_line) = axis_names(subject, cut)[2], held_fixed(subject, cut)
    doubt = "" if result.stable else ": not to be trusted"
    if view == "slice":
        return finished(solution.slice_plot(subject, cut, sampling.line(subject, cut)), name + on_line + doubt)
    plane = sampling.plane(subject, cut)
    return finished(solution.solution_map(solution.field_of(subject, cut, plane), plane), name + on_plane + doubt)


def _without_grid(subject: Subject, view: str | None, quantity: str, t: float) -> hv.Overlay:
    result = subject.result
    chain: Any = result.solution
    doubt = "" if result.stable else ": not to be trusted"
    if chain is None:
        if view is not None or quantity != "y" or t != 0:
            raise ScenarioError("result", "its method has no grid, and gives Y₀ alone to draw")
        estimate = solution.estimate_plot(result.y, result.error_estimate, subject.at[0], subject.labels[0])
        return finished(estimate, f"Y₀ = {number(result.y, 6)}{doubt}")
    name, read = _one_of(quantity, ("y", "z"), "quantity").upper(), getattr(chain, quantity)
    if _one_of(view or "map", ("slice", "map"), "view") == "slice":
        profile = finite_chain.profile_plot(chain.states, read(t), chain.start, name)
        return finished(profile, f"{name} at t = {number(t)}{doubt}")
    times = sampling.chain_times(chain)
    return finished(finite_chain.by_state_plot(times, read(times), chain.states, name), f"{name} in each state{doubt}")


def _gridless(result: engine.Result, view: str | None) -> hv.Layout:
    _one_of(view or "paths", ("paths",), "view")
    _ready_for_notebook()
    parts = {
        "The estimate settling": gridless.settling_plot(result.choices["settling"]),
        "Paths of Y": gridless.paths_plot(result),
        "The replay's miss": gridless.misses_plot(result),
        "Z₀": gridless.z_plot(result.z),
    }
    return side_by_side(parts, 2, 480, 300)


def _paths(subject: Subject) -> hv.Layout:
    if not subject.result.stable or subject.bsde.maturity == 0:
        raise ScenarioError("result", "has no paths to follow: it is unstable, or its maturity is 0")
    simulation = Simulation.of(subject)
    plots, replay = PathPlots(simulation), simulation.forwards(MOST_STEPS)
    parts = {
        "The state X": plots.x(),
        "The solution Y": plots.y(),
        "Z": plots.z(),
        "Run forwards": plots.forwards(replay),
        "The landing": landing_plot(simulation, replay),
        "The miss": miss_plot(simulation.true_ladder, (), replay.steps),
    }
    parts |= {"The push K": plots.pushing()} if simulation.paths.pushes.any() else {}
    return side_by_side(parts, 3, 330, 280)


def plot_grid(result: engine.Result) -> hv.Overlay:
    """The nodes: beside other spacings in one dimension, and on the first two axes in more."""
    subject = _subject(result)
    if not subject.on_grid:
        raise ScenarioError("result", "has no grid to draw: it is a chain's, or its method needs none")
    axes = solved_axes(subject)
    if len(axes) == 1:
        return finished(grid.nodes_plot(axes[0]), f"The {len(axes[0].nodes):,} nodes along {axes[0].label}")
    if isinstance(result.solution, SparseSolution):
        return plot_sparse(result)
    return finished(grid.mesh_plot(*axes[:2]), f"The mesh, {len(axes[0].nodes):,} × {len(axes[1].nodes):,}")


def plot_sparse(result: engine.Result, view: str = "nodes") -> hv.Overlay:
    """A sparse grid's "nodes", as seen on its first two axes, or its "sum": Y₀ as the grids are added up."""
    subject, view = _subject(result), _one_of(view, ("nodes", "sum"), "view")
    if not isinstance(result.solution, SparseSolution) or len(subject.at) < 2:
        raise ScenarioError("result", 'is not from a sparse grid; solve with method {"type": "sparse"}, in 2-D or more')
    components = sorted(result.solution.components, key=lambda one: (one.levels[:-1], -one.levels[-1]))
    if view == "sum":
        weights = np.array([one.coefficient for one in components])
        sums = np.cumsum(weights * [one.solution.y(0.0, subject.at) for one in components])
        return finished(sparse.waterfall(weights, sums, len(sums)), "Y₀ as the sum builds up")
    shadows = {one.levels[:2]: one.solution.axes[:2] for one in components}
    nodes = np.vstack([np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) for axes in shadows.values()])
    cloud = sparse.node_cloud(np.unique(nodes, axis=0), [axis.label for axis in solved_axes(subject)[:2]])
    return finished(cloud, f"{len(components):,} grids with {result.points:,} nodes")


def plot_stability(
    scenario: Mapping[str, Any] | str, explicit: str | None = None, steps: int | None = None
) -> hv.Overlay:
    """The step times the eigenvalues of the scenario's grid, in the integrators' stability regions.

    By default it is for the scenario's own integrator and steps if that is explicit, and otherwise for
    Dormand-Prince at the fewest steps that are stable.
    """
    _ready_for_notebook()
    setup = build(scenario)
    if len(setup.at) > 2:
        raise ScenarioError("scenario", "the eigenvalues need a full grid, in one or two dimensions")
    setup = setup if setup.is_chain else hand_set(setup.scenario, full=True)
    own, maturity = setup.method.get("integrator", "hochost4"), setup.scenario["contract"]["maturity"]
    explicits = [name for name, method in INTEGRATORS.items() if method.family == "explicit"]
    explicit = _one_of(explicit or (own if own in explicits else "dp5"), explicits, "explicit")
    if setup.is_chain:
        eigenvalues, limit = (finite := ChainSteps(setup.chain)).eigenvalues, finite.limit(explicit)
    else:
        eigenvalues, limit = (chain := GridChain(setup)).spectrum.values, predicted_steps(chain, explicit)
    usual = setup.method["steps"] if explicit == own else limit
    count = usual if steps is None else STEPS.read(steps, "steps")
    plane = stability.complex_plane(eigenvalues, maturity, count, explicit, "hochost4" if own in explicits else own)
    return finished(plane, f"{INTEGRATORS[explicit].label}, {count:,} steps; stable from {limit:,}")


def plot_convergence(scenario: Mapping[str, Any] | str, against: str = "steps") -> hv.Overlay:
    """The error in Y₀ against the "steps", the "nodes" or the run "time", with fitted orders. It solves many times."""
    _ready_for_notebook()
    against, setup = _one_of(against, ("steps", "nodes", "time"), "against"), build(scenario)
    setup = setup if setup.is_chain else hand_set(setup.scenario, full=len(setup.at) <= 2)
    if against == "nodes":
        if setup.is_chain:
            raise ScenarioError("against", "a chain has no nodes to add; choose steps or time")
        dimension = 1 if setup.method["type"] == "sparse" else len(setup.at)
        return finished(convergence.error_by_nodes(list(node_sweep(setup).points()), dimension), "Error against nodes")
    chosen = list(dict.fromkeys([*_COMPARED, setup.method.get("integrator", "hochost4")]))
    if setup.is_chain:
        points = list((finite := ChainSteps(setup.chain)).orders(finite.order_runs(chosen), None))
    else:
        points = list(quick_step_sweep(setup, chosen, _PATIENCE).points())
    plot = convergence.error_by_steps(points) if against == "steps" else convergence.error_by_time(points)
    return finished(plot, f"Error against {against}")


def _subject(result: engine.Result) -> Subject:
    if not isinstance(result, engine.Result):
        raise ScenarioError("result", f"must be a Result, from engine.run or engine.solve_auto, not {shown(result)}")
    _ready_for_notebook()
    return Subject.of(result)


def _one_of(given: object, known: Any, field: str) -> str:
    if (name := as_name(given, field)) not in known:
        raise ScenarioError(field, f"{shown(given)} is not known; {suggestion(given, known)}")
    return name


def _ready_for_notebook() -> None:
    """Without HoloViews' extension a notebook would print a plot's structure instead of drawing it."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is not None and hasattr(shell, "kernel") and hv.Store.current_backend == "bokeh":
        _load_bokeh(shell.execution_count)


@lru_cache(maxsize=1)
def _load_bokeh(_cell: int) -> None:
    """Once in each cell that plots: the script is part of a cell's output, and goes when that is cleared."""
    hv.extension("bokeh", logo=False)
