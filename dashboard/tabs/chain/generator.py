"""Q's pattern and rates, and the nodes at which it is no generator."""

from typing import Any

import numpy as np

from dashboard.components.layout import OneRow
from dashboard.formatting import number
from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, PINK, RED, VIOLET
from dashboard.plots.curves import Curve
from dashboard.plots.heat_map import HeatMap
from dashboard.plots.line_plot import LinePlot
from dashboard.plots.sampled import Sampled
from dashboard.tabs.chain.options import ChainOptions
from dashboard.tabs.chain.verdict import Verdict
from dashboard.views.study import Study, View
from engine.api.studies import GridChain

_FAULT_COLOURS = {"correlation": PINK, "drift": RED, "edge": VIOLET}


class Generator(View):
    def __init__(self, tab: ChainOptions) -> None:
        self._tab, self._verdict = tab, Verdict(tab)
        size: dict[str, Any] = {"span": 4, "tall": 0.95}
        self._pattern = LinePlot("The pattern of Q", "To node", "From node", **size)
        self._pattern.figure.y_range.flipped = True
        self._rates = LinePlot("Jump rates", log_y=True, **size)
        self._rate_map = HeatMap("Jump rates", visible=False, **size)
        self._condition = LinePlot("The paper's condition", log_y=True, **size)
        self._nodes = LinePlot("Offending nodes", visible=False, **size)
        cards = self._pattern, self._rates, self._rate_map, self._condition, self._nodes
        self.studies = [Study(tab, "Building Q", *cards)]
        self.board = OneRow(self._verdict.text, self._verdict.remedies, self.studies[0].bar, *cards)

    def refresh(self) -> None:
        chain = self._tab.chain
        if self.studies[0].outdated(chain):
            self.studies[0].start(lambda task: chain.faults, lambda _faults: self._draw(chain))

    def _draw(self, chain: GridChain) -> None:
        self._verdict.show(chain)
        flat = chain.grid.dimension == 1
        self._rates.visible = self._condition.visible = flat
        self._rate_map.visible = self._nodes.visible = not flat
        self._draw_pattern(chain)
        rate = -chain.Q.diagonal()
        note = f"From the start it jumps {_rate(rate[chain.start])} times a year; at most, {_rate(rate.max())}."
        if flat:
            self._draw_line(chain, note)
            return
        labels, axes = chain.setup.grid_labels, chain.grid.axes
        logarithm = np.log10(np.where(rate > 0, rate, np.nan))
        note = f"The colour is log₁₀ of the rate. {note}"
        self._rate_map.show(
            Sampled(axes[0], axes[1], chain.grid.unflatten(logarithm), (labels[0], labels[1], "log₁₀ rate")), note=note
        )
        x, y = chain.grid.points.T
        groups = {"valid": np.setdiff1d(np.arange(chain.grid.size), chain.validity.offending)} | chain.faults
        curves = [
            Curve(cause, x[nodes], y[nodes], _FAULT_COLOURS.get(cause, GREEN), "points", size=3)
            for cause, nodes in groups.items()
        ]
        note = f"{len(chain.validity.offending):,} of {chain.grid.size:,} nodes have a negative rate."
        self._nodes.show(curves, labels=(labels[0], labels[1]), note=note)

    def _draw_pattern(self, chain: GridChain) -> None:
        """A block round the start node, large enough to hold every band."""
        size = min(chain.grid.size, 21 if chain.grid.dimension == 1 else 2 * max(chain.grid.strides) + 8)
        first = int(np.clip(chain.start - size // 2, 0, chain.grid.size - size))
        block = chain.Q[first : first + size, first : first + size].tocoo()
        off = block.row != block.col
        kinds = {
            "diagonal": (~off, GREY),
            "rate": (off & (block.data > 0), BLUE),
            "negative": (off & (block.data < 0), RED),
        }
        curves = [
            Curve(
                label, first + block.col[own], first + block.row[own], colour, "points", 1, max(2, 190 / size), "square"
            )
            for label, (own, colour) in kinds.items()
            if own.any()
        ]
        note = f"The rows round the start node. Q has {chain.Q.nnz:,} entries in {chain.grid.size:,} rows."
        self._pattern.show(curves, note=note)

    def _draw_line(self, chain: GridChain, note: str) -> None:
        x, label = chain.grid.axes[0], chain.setup.labels[0]
        up, down = np.append(chain.Q.diagonal(1), 0), np.append(0, chain.Q.diagonal(-1))
        wrong = chain.validity.offending
        marked = [Curve("negative", x[wrong], -np.minimum(up, down)[wrong], RED, "points", size=9, marker="diamond")]
        self._rates.show(
            [Curve("up", x, up, BLUE), Curve("down", x, down, ORANGE, "dashed"), *marked[: len(wrong)]],
            labels=(label, "Jumps per year"),
            note=note + " Negative rates are drawn by their size." * bool(len(wrong)),
        )
        gap, allowed = chain.spacing_condition
        with np.errstate(all="ignore"):
            local = chain.system.covariance[:, 0, 0] / np.abs(chain.system.drift[:, 0])
        gaps = np.maximum(np.diff(x, prepend=x[0]), np.diff(x, append=x[-1]))
        curves = [Curve("gap δx", x, gaps, BLUE), Curve("σ²/|μ|", x, local, GREEN)]
        curves += [Curve("offending", x[wrong], gaps[wrong], RED, "points", size=9, marker="diamond")][: len(wrong)]
        verdict = f"max δx = {number(gap, 3)} {'≤' if gap <= allowed else '>'} min σ²/|μ| = {number(allowed, 3)}"
        if np.isinf(allowed):
            verdict = "With no drift, every inner row is valid at any spacing."
        elif gap <= allowed:
            verdict += ", which makes every inner row valid."
        else:
            verdict += ", so it fails" + ("." if "drift" in chain.faults else "; but it is sufficient, not necessary.")
        self._condition.show(curves, labels=(label, "Distance"), note=verdict)


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else number(value, 3)
