"""The tabs, in the order shown. A key names its tab in the address."""

from dashboard.views.solution import SolutionTab
from dashboard.views.tab import Tab

TABS: dict[str, type[Tab]] = {
    "solution": SolutionTab,
}
