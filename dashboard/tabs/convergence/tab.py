"""The Convergence tab: how the error falls, where it comes from, and a second opinion from Monte Carlo."""

from dashboard.tabs.convergence.chain import ChainOrders
from dashboard.tabs.convergence.dimension import Dimension
from dashboard.tabs.convergence.monte_carlo import MonteCarlo
from dashboard.tabs.convergence.options import ConvergenceOptions
from dashboard.tabs.convergence.orders import Orders
from dashboard.tabs.convergence.sources import Sources
from dashboard.views.study import View


class ConvergenceTab(ConvergenceOptions):
    title = "Convergence"
    hint = (
        "On log axes a method's order is its slope. More steps cure only one of four errors: see which is the largest."
    )

    def make_views(self) -> dict[str, View]:
        return {
            "orders": Orders(self),
            "sources": Sources(self),
            "monte-carlo": MonteCarlo(self),
            "dimension": Dimension(self),
            "chain": ChainOrders(self),
        }
