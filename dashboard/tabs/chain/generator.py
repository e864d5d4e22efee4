"""Q's pattern and rates, and the nodes at which it is no generator."""

import numpy as np

from dashboard.components.layout import OneRow
from dashboard.components.plot import Plot
from dashboard.formatting import number
from dashboard.plots.grid_chain import condition_plot, faults_plot, pattern_plot, rates_plot
from dashboard.tabs.chain.options import ChainOptions
from dashboard.tabs.chain.verdict import NO_FIXED_RATES, Verdict
from dashboard.views.study import Study, View
from engine.api.scenarios import Setup
from engine.api.studies import GridChain


class Generator(View):
    def __init__(self, tab: ChainOptions) -> None:
        self._tab, self._verdict = tab, Verdict(tab)
        titles = "The pattern of Q", "Jump rates", "The paper's condition", "Offending nodes"
        self._pattern, self._rates, self._condition, self._nodes = cards = [Plot(t, span=4, tall=0.95) for t in titles]
        self._nodes.visible = False
        self.studies = [Study(tab, "Building Q", *cards)]
        self.board = OneRow(self._verdict.text, self._verdict.remedies, self.studies[0].bar, *cards)

    def why_not(self, setup: Setup) -> str:
        return NO_FIXED_RATES * setup.bsde.quasilinear

    def forget(self) -> None:
        self._verdict.forget()

    def refresh(self) -> None:
        chain = self._tab.chain
        if self.studies[0].outdated(chain):
            self.studies[0].start(lambda task: chain.faults, lambda _faults: self._draw(chain))

    def _draw(self, chain: GridChain) -> None:
        self._verdict.show(chain)
        flat = chain.grid.dimension == 1
        self._condition.visible, self._nodes.visible = flat, not flat
        note = f"The rows round the start node. Q has {chain.Q.nnz:,} entries in {chain.grid.size:,} rows."
        self._pattern.draw(pattern_plot(chain), note=note)
        rate, wrong = -chain.Q.diagonal(), len(chain.validity.offending)
        note = f"From the start it jumps {_rate(rate[chain.start])} times a year; at most, {_rate(rate.max())}."
        if flat:
            self._rates.draw(rates_plot(chain), note=note + " Negative rates are drawn by their size." * bool(wrong))
            self._draw_condition(chain)
        else:
            self._rates.draw(rates_plot(chain), note=f"The colour is log₁₀ of the rate. {note}")
            self._nodes.draw(faults_plot(chain), note=f"{wrong:,} of {chain.grid.size:,} nodes have a negative rate.")

    def _draw_condition(self, chain: GridChain) -> None:
        gap, allowed = chain.spacing_condition
        verdict = f"max δx = {number(gap, 3)} {'≤' if gap <= allowed else '>'} min σ²/|μ| = {number(allowed, 3)}"
        if np.isinf(allowed):
            verdict = "With no drift, every inner row is valid at any spacing."
        elif gap <= allowed:
            verdict += ", which makes every inner row valid."
        else:
            verdict += ", so it fails" + ("." if "drift" in chain.faults else "; but it is sufficient, not necessary.")
        self._condition.draw(condition_plot(chain), note=verdict)


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else number(value, 3)
