"""The tabs, in the order shown. A key names its tab in the address."""

from dashboard.views.chain.tab import ChainTab
from dashboard.views.compare import CompareTab
from dashboard.views.convergence.tab import ConvergenceTab
from dashboard.views.grid import GridTab
from dashboard.views.learn import LearnTab
from dashboard.views.paper import PaperTab
from dashboard.views.solution import SolutionTab
from dashboard.views.sparse import SparseTab
from dashboard.views.stability.tab import StabilityTab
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
