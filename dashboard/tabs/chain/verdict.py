"""Whether the chain is valid, why not, and the buttons that would make it so."""

from dashboard.components.text import Text, notice
from dashboard.controls.options import Controls, show_control
from dashboard.tabs.chain.options import ChainOptions
from dashboard.views.study import grid_text
from engine.api.studies import GridChain

NO_FIXED_RATES = "In a coupled or second-order equation the rates depend on the solution, so there is no fixed chain."
_CAUSES = {
    "correlation": "the correlation's cross term gives some jumps a negative rate",
    "drift": "the drift outweighs the diffusion over one gap",
    "edge": "the linear boundary's one-sided difference gives a negative rate",
}


def reasons(chain: GridChain) -> str:
    return "; ".join(
        f"at {len(nodes):,} node{'s' * (len(nodes) > 1)} {_CAUSES[cause]}" for cause, nodes in chain.faults.items()
    )


class Verdict:
    def __init__(self, tab: ChainOptions) -> None:
        self._tab = tab
        self.text = Text()
        self.remedies = Controls(tab, ["freeze", "decorrelate", "load_valid"])
        self.remedies.visible = False

    def forget(self) -> None:
        self.text.html, self.remedies.visible = "", False

    def show(self, chain: GridChain) -> None:
        tab, faults = self._tab, chain.faults
        where = grid_text(chain.setup) + ", a coarser copy of the grid," * (chain.setup is not tab.setup)
        if faults:
            message = f"Q on {where} is not a valid generator: {reasons(chain)}. The solver does not need it to be."
        else:
            message = f"Q on {where} is a valid generator: no rate is negative, and each row sums to zero."
        message += " The rates change with time; these are at t = 0." * chain.bsde.time_dependent
        message += " The jumps add a dense block to Q, which is not shown." * (chain.bsde.jumps is not None)
        message += f" It is the chain of {chain.bsde.states[chain.bsde.start]}." if chain.bsde.states else ""
        self.text.html = notice(message, "warning" if faults else "good")
        can_decorrelate = "correlation" in faults and "rho" in chain.setup.scenario["model"]
        show_control(tab, "freeze", "edge" in faults)
        show_control(tab, "decorrelate", can_decorrelate)
        show_control(tab, "load_valid", bool(faults) and "edge" not in faults and not can_decorrelate)
        self.remedies.visible = bool(faults)
