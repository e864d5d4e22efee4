"""What the views of the Stability tab read and set."""

import param

from dashboard.views.study import StudyTab
from engine.api.numerics import INTEGRATORS, STEPS

_EXPLICIT = {method.label: name for name, method in INTEGRATORS.items() if method.family == "explicit"}
_OTHERS = {method.label: name for name, method in INTEGRATORS.items() if method.family != "explicit"}
_VIEWS = {"Side by side": "surfaces", "What sets the limit": "limits", "The paper's experiment": "experiment"}


class StabilityOptions(StudyTab):
    options = ("view", "explicit", "other", "nodes", "steps", "too_few", "enough")

    view = param.Selector(objects=_VIEWS, label="Show")
    explicit = param.Selector(objects=_EXPLICIT, default="dp5", label="Explicit", doc="The explicit method.")
    other = param.Selector(objects=_OTHERS, default="hochost4", label="Against", doc="The method to set beside it.")
    nodes = param.Integer(
        None,
        bounds=(5, 20_001),
        softbounds=(9, 2001),
        label="Nodes",
        doc="On the first axis of the sidebar's grid. Other axes shrink or grow with it.",
    )
    steps = param.Integer(None, bounds=(1, STEPS.high), softbounds=(1, 1000), label="Steps", doc="For both methods.")
    use_limit = param.Event(label="Predicted limit", doc="Sets the steps to the least that the eigenvalues allow.")
    use_grid = param.Event(label="Sidebar's grid", doc="Sets the nodes to those of the sidebar.")
    too_few = param.Integer(57_990, bounds=(1, 200_000), softbounds=(57_980, 58_020), label="First run, steps")
    enough = param.Integer(58_010, bounds=(1, 200_000), softbounds=(57_980, 58_020), label="Second run, steps")
