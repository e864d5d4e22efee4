"""The Markov chain that a grid makes of a diffusion: its generator, its law and its paths."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from dashboard.plots.colours import BLUE, CYCLE, GREEN, GREY, ORANGE, PINK, RED, VIOLET
from dashboard.plots.curves import Curve, Mark, curve_plot
from dashboard.plots.heat_map import heat_map
from dashboard.plots.sampled import Sampled
from engine.api.numerics import Array
from engine.api.studies import GridChain, Law, Walk

_FAULT_COLOURS = {"correlation": PINK, "drift": RED, "edge": VIOLET}


def pattern_plot(chain: GridChain) -> hv.Overlay:
    """A block of Q round the start node, large enough to hold every band."""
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
        Curve(label, first + block.col[own], first + block.row[own], colour, "points", 1, max(2, 190 / size), "square")
        for label, (own, colour) in kinds.items()
    ]
    return curve_plot(curves, (), ("To node", "From node"), invert_yaxis=True)


def _offending(label: str, chain: GridChain, values: Array) -> Curve:
    wrong = chain.validity.offending
    return Curve(label, chain.grid.axes[0][wrong], values[wrong], RED, "points", size=9, marker="diamond")


def rates_plot(chain: GridChain) -> hv.Overlay:
    """Up and down in one dimension, and in two the logarithm of the whole rate."""
    if chain.grid.dimension > 1:
        (across, up), (x, y), rate = chain.setup.grid_labels, chain.grid.axes, -chain.Q.diagonal()
        logarithm = chain.grid.unflatten(np.log10(np.where(rate > 0, rate, np.nan)))
        return heat_map(Sampled(x, y, logarithm, (across, up, "log₁₀ rate")))
    x, rising, falling = chain.grid.axes[0], np.append(chain.Q.diagonal(1), 0), np.append(0, chain.Q.diagonal(-1))
    curves = [Curve("up", x, rising, BLUE), Curve("down", x, falling, ORANGE, "dashed")]
    curves.append(_offending("negative", chain, -np.minimum(rising, falling)))
    return curve_plot(curves, (), (chain.setup.labels[0], "Jumps per unit of time"), logy=True)


def condition_plot(chain: GridChain) -> hv.Overlay:
    """The spacing beside the most that the paper's condition allows, in one dimension."""
    x = chain.grid.axes[0]
    with np.errstate(all="ignore"):
        allowed = chain.system.covariance[:, 0, 0] / np.abs(chain.system.drift[:, 0])
    gaps = np.maximum(np.diff(x, prepend=x[0]), np.diff(x, append=x[-1]))
    curves = [Curve("gap δx", x, gaps, BLUE), Curve("σ²/|μ|", x, allowed, GREEN), _offending("offending", chain, gaps)]
    return curve_plot(curves, (), (chain.setup.labels[0], "Distance"), logy=True)


def faults_plot(chain: GridChain) -> hv.Overlay:
    """The nodes of a two-dimensional grid, by why they have a negative rate."""
    x, y = chain.grid.points.T
    groups = {"valid": np.setdiff1d(np.arange(chain.grid.size), chain.validity.offending)} | chain.faults
    curves = [
        Curve(cause, x[nodes], y[nodes], _FAULT_COLOURS.get(cause, GREEN), "points", size=3)
        for cause, nodes in groups.items()
    ]
    return curve_plot(curves, (), chain.setup.grid_labels)


def law_plot(law: Law, frame: int) -> hv.Overlay:
    """Of the first coordinate, without the two ends, where paths gather."""
    chain = law.chain
    x, marginal = chain.grid.axes[0], law.marginal(frame)
    curves = [Curve("chain", x[1:-1], marginal[1:-1], BLUE, "joined" if len(x) < 80 else "solid", 3.5, 6)]
    if law.known is not None:
        name, edges, densities = law.known
        centres = (edges[1:] + edges[:-1]) / 2
        curves.append(Curve(name, centres[1:-1], densities[frame - 1][1:-1], ORANGE, "dashed", 2))
    return curve_plot(curves, [Mark("", chain.grid.points[chain.start, 0])], (chain.setup.grid_labels[0], "Density"))


def joint_law_plot(law: Law, frame: int) -> hv.Overlay:
    (x, y), (across, up) = law.chain.grid.axes, law.chain.setup.grid_labels
    return heat_map(Sampled(x[1:-1], y[1:-1], law.density(frame)[1:-1, 1:-1], (across, up, "Density")), smooth=True)


def walks_plot(walks: Sequence[Walk], label: str | None = None) -> hv.Overlay:
    """The first coordinate, which has this `label`, or else Y."""
    curves = [
        Curve(f"path {index + 1}", walk.times, walk.points[:, 0] if label else walk.y, CYCLE[index], width=1.4)
        for index, walk in enumerate(walks)
    ]
    return curve_plot(curves, (), ("t", label or "Y"))
