"""The tabs, in the order shown. A key names its tab in the address."""

from dashboard.tabs.chain.tab import ChainTab
from dashboard.tabs.compare.tab import CompareTab
from dashboard.tabs.convergence.tab import ConvergenceTab
from dashboard.tabs.grid.tab import GridTab
from dashboard.tabs.learn.tab import LearnTab
from dashboard.tabs.paper.tab import PaperTab
from dashboard.tabs.solution.tab import SolutionTab
from dashboard.tabs.sparse.tab import SparseTab
from dashboard.tabs.stability.tab import StabilityTab
from dashboard.views.tab import Tab

TABS: dict[str, type[Tab]] = {
    "solution": SolutionTab,
    "grid": GridTab,
    "stability": StabilityTab,
    "convergence": ConvergenceTab,
    "chain": ChainTab,
    "sparse": SparseTab,
    "paper": PaperTab,
    "learn": LearnTab,
    "compare": CompareTab,
}
LearnTab.tabs = TABS
