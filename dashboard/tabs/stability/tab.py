"""The Stability tab: why explicit methods fail on these grids, and exponential ones do not."""

from dashboard.tabs.stability.chain import ChainStability
from dashboard.tabs.stability.experiment import Experiment
from dashboard.tabs.stability.limits import Limits
from dashboard.tabs.stability.options import StabilityOptions
from dashboard.tabs.stability.side_by_side import SideBySide
from dashboard.views.study import View


class StabilityTab(StabilityOptions):
    title = "Stability"
    hint = (
        "An explicit method survives only while every Δt·λ stays inside its small region; "
        "an exponential one has the whole left half-plane."
    )

    def make_views(self) -> dict[str, View]:
        return {
            "surfaces": SideBySide(self),
            "limits": Limits(self),
            "experiment": Experiment(self),
            "chain": ChainStability(self),
        }
