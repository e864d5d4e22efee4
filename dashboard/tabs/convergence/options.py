"""What the views of the Convergence tab read and set."""

import param

from dashboard.views.study import StudyTab
from engine.api.numerics import INTEGRATORS, lsmc

_VIEWS = {
    "Orders": "orders",
    "Where the error comes from": "sources",
    "Monte Carlo check": "monte-carlo",
    "Dimension": "dimension",
}


class ConvergenceOptions(StudyTab):
    options = ("view", "integrators", "whole_grid", "against", "paths", "path_steps", "repeats", "error")

    view = param.Selector(objects=_VIEWS, label="Show")
    integrators = param.ListSelector(
        default=["norsett-euler", "etdrk2", "hochost4", "crank-nicolson"],
        objects={method.label: name for name, method in INTEGRATORS.items()},
        label="Use",
        doc="The integrators to compare.",
    )
    whole_grid = param.Boolean(
        False, label="Always the sidebar's grid", doc="Otherwise a slow sweep of steps runs on a coarser copy of it."
    )
    against = param.Selector(
        objects={"Closed form": "formula", "Finer grid": "finer"},
        label="Measure nodes against",
        doc="A finer grid has the same boundary, so it leaves the boundary's error out.",
    )
    error = param.Selector(
        default=1e-2,
        objects={"0.01": 1e-2, "0.001": 1e-3, "0.0001": 1e-4},
        label="Error in Y₀",
        doc="What each method has to reach. The smaller it is, the further the grids stay ahead.",
    )
    show_smooth = param.Event(label="Example: smooth", doc="Loads a problem with no kink, where full orders show.")
    show_boundary = param.Event(label="Example: the frozen boundary", doc="Loads the paper's two-rate call.")
    show_basis = param.Event(label="Example: the fixed Arnoldi basis", doc="Loads it with the paper's phi-functions.")
    show_cure = param.Event(
        label="Example: both removed", doc="Loads it with a linear boundary and phi to a tolerance."
    )
    paths = param.Integer(
        8000, bounds=(lsmc.PATHS.low, lsmc.PATHS.high), softbounds=lsmc.PATHS.slider, label="Paths", doc=lsmc.PATHS.help
    )
    path_steps = param.Integer(
        lsmc.STEPS.default,
        bounds=(1, lsmc.STEPS.high),
        softbounds=lsmc.STEPS.slider,
        label="Steps",
        doc=lsmc.STEPS.help,
    )
    repeats = param.Integer(
        6, bounds=(2, lsmc.REPEATS.high), softbounds=lsmc.REPEATS.slider, label="Repeats", doc=lsmc.REPEATS.help
    )
