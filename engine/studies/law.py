"""The transition law: the probability of each state as time runs, from one start."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import sparray
from scipy.special import ndtr

from engine.arrays import Array
from engine.integrators.phi.auto import AutoEvaluator
from engine.integrators.phi.functions import phi
from engine.progress import Progress, report
from engine.solvers.blas import single_threaded
from engine.studies.grid_chain import GridChain

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Law:
    chain: GridChain
    times: Array
    probabilities: Array
    """Indexed by time, then by node."""
    converged: bool
    known: tuple[str, Array, list[Array]] | None
    """The diffusion's own law along the first axis: its name, cell edges, and a density for each time after 0."""

    def alive(self, frame: int) -> Array:
        """The probabilities without what a knock-out barrier has stopped, which is a point mass and has no density."""
        stopped = self.chain.stopped
        return self.probabilities[frame] if stopped is None else np.where(stopped, 0.0, self.probabilities[frame])

    def density(self, frame: int) -> Array:
        widths = [np.diff(cell_edges(nodes)) for nodes in self.chain.grid.axes]
        return self.chain.grid.unflatten(self.alive(frame)) / reduce(np.multiply.outer, widths)

    def marginal(self, frame: int) -> Array:
        """The density of the first coordinate."""
        grid = self.chain.grid
        return grid.lines(0, self.alive(frame)).sum(axis=(0, 2)) / np.diff(cell_edges(grid.axes[0]))


def law_of(chain: GridChain, frames: int, progress: Progress | None = None) -> Law:
    times, edges = np.linspace(0, chain.bsde.maturity, frames + 1), cell_edges(chain.grid.axes[0])
    with single_threaded(), np.errstate(all="ignore"):
        probabilities, converged = transition_law(chain.system.Q, chain.start, times[-1], frames, progress)
        found = [each for t in times[1:] if (each := diffusion_density(chain, t, edges))]
    known = (found[0][0], edges, [density for _, density in found]) if found else None
    return Law(chain, times, probabilities, converged, known)


def transition_law(
    Q: sparray, start: int, horizon: float, frames: int, progress: Progress | None = None
) -> tuple[Array, bool]:
    """Row k is exp(t·Qᵀ)·e at t = k·horizon/frames; and whether every row met its tolerance.

    An invalid Q gives rows that still sum to one, but may have negative entries.
    """
    evaluator = AutoEvaluator((horizon / frames) * Q.T, frames)
    law, converged = np.zeros((frames + 1, Q.shape[0])), True
    law[0, start] = 1
    for frame in range(frames):
        terms, met = evaluator.apply((phi(0),), law[frame], _TOLERANCE)
        law[frame + 1], converged = terms[0], converged and met
        report(progress, (frame + 1) / frames)
    return law, converged


def cell_edges(nodes: Array) -> Array:
    """Each node stands for the stretch from halfway to the one before to halfway to the next."""
    return np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])


def diffusion_density(chain: GridChain, t: float, edges: Array) -> tuple[str, Array] | None:
    """Where it is known, the name of the first coordinate's law at t > 0 and its mean density between the edges."""
    setup, model, bsde = chain.setup, chain.setup.model, chain.bsde
    if bsde.time_dependent or bsde.dividends or setup.chart is not None or chain.stopped is not None:
        return None
    start = chain.grid.points[chain.start]
    if chain.grid.dimension > 1 or bsde.jumps is not None:
        below = None if setup.market is None else model.distribution(edges, t, start, setup.market)
        return None if below is None else (model.label, np.diff(below) / np.diff(edges))
    x, drift, variance = chain.grid.axes[0], chain.system.drift[:, 0], chain.system.covariance[:, 0, 0]
    mean, deviation = drift[chain.start] * t, np.sqrt(variance[chain.start] * t)
    if deviation == 0:
        return None
    if _alike(drift, drift[chain.start]) and _alike(variance, variance[chain.start]):
        return "Normal", np.diff(ndtr((edges - start - mean) / deviation)) / np.diff(edges)
    if (
        start > 0
        and _alike(drift, drift[chain.start] * x / start)
        and _alike(variance * t, (deviation * x / start) ** 2)
    ):
        mean, deviation = mean / start, deviation / start
        logarithm = np.log(np.maximum(edges / start, 1e-300))
        return "Lognormal", np.diff(ndtr((logarithm - mean) / deviation + deviation / 2)) / np.diff(edges)
    return None


def _alike(values: Array, expected: Array) -> bool:
    return bool(np.allclose(values, expected, rtol=1e-9, atol=0))
