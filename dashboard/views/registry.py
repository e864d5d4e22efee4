"""The tabs, in the order shown. A key names its tab in the address."""

from dashboard.views.compare import CompareTab
from dashboard.views.grid import GridTab
from dashboard.views.solution import SolutionTab
from dashboard.views.tab import Tab

TABS: dict[str, type[Tab]] = {
    "solution": SolutionTab,
    "grid": GridTab,
    "compare": CompareTab,
}
