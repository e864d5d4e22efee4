"""Kinks and jumps in a terminal value: finding one, and keeping those between nodes from spoiling the convergence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import chebyshev

from engine.arrays import Array
from engine.problem import BSDE
from engine.solvers.auto.planning.stretch import StretchedAxis

# Nine Chebyshev points on [0, 1]. The ends are moved in a hair, so that a jump on a node belongs to neither cell.
_POINTS = 0.5 - 0.5 * (1 - 1e-9) * np.cos(np.pi * np.arange(9) / 8)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, 8))
_WEIGHTS = np.array([0.0 if k % 2 else 1 / (1 - k * k) for k in range(9)]) @ _TO_SERIES
# Row j holds the coefficients of the cubic that is 1 at node j − 1 and 0 at the others of −1, 0, 1, 2.
_CARDINAL = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True)).T
_PIECES, _DEPTH = 8, 10
_CHUNK = 6000  # cells, whose points stay in the cache
_FINEST, _ROUGHEST = 1e-8, 1e-5


@dataclass(frozen=True, eq=False)
class KinkSearch:
    """The terminal value on `samples` of one axis, along a line through each of `bases`.

    There are several lines since a kink can vanish on one. The first counts most.
    """

    bsde: BSDE
    bases: Array
    axis: int
    samples: Array

    def sharpest_point(self) -> float | None:
        """Where the strongest kink or jump is, if there is one."""
        weights = np.append(3.0, np.ones(len(self.bases) - 1))
        samples, roughness = self.samples, self.found
        if not roughness.any():
            return None
        for _ in range(7):
            peak = int((weights @ roughness).argmax())
            samples = np.linspace(samples[peak], samples[peak + 4], 65)
            roughness = np.abs(np.diff(self._values(self.bases, samples), 4))
        return float(samples[(weights @ roughness).argmax() + 2])

    @cached_property
    def found(self) -> Array:
        """The size of the kink at each place on each line, zero where there is none."""
        return self._kinks(self.bases)

    def slanted(self, others: list[int]) -> bool:
        """Whether there are kinks, and each moves when the coordinates `others` do: their axes cross it too."""
        if not self.found.any():
            return False
        stays = np.zeros(self.found.shape, dtype=int)
        for turn in (1, 2, 3):
            moved = self.bases.copy()
            moved[:, others] = np.roll(self.bases[:, others], turn, axis=0)
            stays += np.minimum(self.found, self._kinks(moved)) > 0
        return bool(stays.max() < 2)  # once can be chance

    def _kinks(self, bases: Array) -> Array:
        """A smooth function's fourth differences change slowly; a kink's stand out from those around them."""
        values = self._values(bases, self.samples)
        roughness = np.abs(np.diff(values, 4))
        around = np.maximum(np.roll(roughness, 12, axis=1), np.roll(roughness, -12, axis=1))
        roughness[roughness <= 100 * around + 1e-9 * np.abs(values[:, 2:-2])] = 0
        roughness[:, :12] = roughness[:, -12:] = 0
        return roughness

    def _values(self, bases: Array, samples: Array) -> Array:
        points = np.repeat(bases, len(samples), axis=0)
        points[:, self.axis] = np.tile(samples, len(bases))
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.bsde.terminal_at(points), posinf=0, neginf=0).reshape(len(bases), -1)


def axes_to_smooth(searches: Sequence[KinkSearch]) -> tuple[int, ...]:
    """Each kink needs one axis that crosses it, the more squarely the better: a second would correct it twice.

    Smoothing also catches narrow features that the search missed, but in many dimensions that is too dear.
    """
    if not searches:
        return ()
    best, *rest = sorted(searches, key=lambda search: -search.found.any(axis=1).sum())
    cheap = best.bases.shape[1] < 3
    chosen = [best.axis] if cheap or best.found.any() else []
    for search in rest:
        if search.found.any():
            if not search.slanted(chosen):
                chosen.append(search.axis)
        elif cheap and not best.slanted([search.axis]):
            chosen.append(search.axis)
    return tuple(sorted(chosen))


def smoothed_terminal(
    bsde: BSDE,
    axes: Sequence[StretchedAxis],
    refinement: Sequence[float],
    along: Sequence[int],
    raw: Array,
    precision: float,
) -> Array:
    """The nodal values `raw`, indexed by axis, corrected so that they carry the terminal value's true moments.

    Each node gets the integral of the terminal value against its cubic cardinal function. That changes a smooth
    function at fourth order only, and makes the error from a kink independent of where it falls between nodes.
    The integrals are good to about the relative `precision`.
    """
    moments = partial(_moments, size=np.abs(raw).mean(), precision=min(max(precision, _FINEST), _ROUGHEST))
    nodes = [axis.nodes(m) for axis, m in zip(axes, refinement, strict=True)]
    total = raw.copy()
    for index in along:
        if len(nodes[index]) < 5:
            continue
        lines = np.moveaxis(raw, index, -1)
        averaged, centroid = _averages(bsde, axes[index], refinement[index], nodes, index, moments)
        # On a stretched axis the average of x is not the node; allowing for that keeps straight lines exact.
        x = nodes[index]
        slope = (lines[..., 3:-1] - lines[..., 1:-3]) / (x[3:-1] - x[1:-3])
        change = averaged.reshape(slope.shape) - slope * (centroid - x[2:-2]) - lines[..., 2:-2]
        np.moveaxis(total, index, -1)[..., 2:-2] += np.nan_to_num(change, posinf=0, neginf=0)
    return total


def _averages(
    bsde: BSDE, axis: StretchedAxis, refinement: float, nodes: list[Array], index: int, moments: Callable[..., Array]
) -> tuple[Array, Array]:
    """The averages of the terminal value, a row for each line along the axis, and of the coordinate itself."""
    cells = len(nodes[index]) - 1
    others = [nodes[other] if other != index else np.zeros(1) for other in range(len(nodes))]
    bases = np.stack(np.meshgrid(*others, indexing="ij"), axis=-1).reshape(-1, len(nodes))

    def place(cell: Array, offset: Array) -> Array:
        if offset.shape[1] == 1:  # the same on every line
            return axis.at(axis.first + (np.arange(cells) + offset) / refinement)[:, cell % cells]
        return axis.at(axis.first + (cell % cells + offset) / refinement)

    def terminal(cell: Array, offset: Array) -> Array:
        points = np.tile(bases[cell // cells].T, len(offset)).T
        points[:, index] = place(cell, offset).ravel()
        return bsde.terminal_at(points).reshape(len(offset), -1)

    def at_nodes(integrand: Callable[[Array, Array], Array], count: int, **own: float) -> Array:
        chunks = [
            moments(integrand, np.arange(start, min(start + _CHUNK, count)), **own) for start in range(0, count, _CHUNK)
        ]
        shares = (np.concatenate(chunks) @ _CARDINAL.T).reshape(-1, cells, 4)
        return shares[:, 3:, 0] + shares[:, 2:-1, 1] + shares[:, 1:-2, 2] + shares[:, :-3, 3]

    return at_nodes(terminal, cells * len(bases)), at_nodes(place, cells, size=np.inf, precision=_FINEST)[0]


def _moments(integrand: Callable[[Array, Array], Array], cells: Array, size: float, precision: float) -> Array:
    """∫ integrand(cell, s)·sᵏ ds over [0, 1] for k up to 3. Pieces that are not smooth are cut up again."""
    rows, starts, length = np.arange(len(cells)), np.zeros(1), 1.0
    for depth in range(_DEPTH):
        offsets = starts + length * _POINTS[:, None]
        values = integrand(cells[rows], offsets)
        error = length * np.abs(_TO_SERIES[-2:] @ values).sum(axis=0)
        rough = error > precision * np.minimum(size, np.ptp(values, axis=0) / length) + 1e-12 * np.abs(values).max(
            axis=0
        )
        if depth == _DEPTH - 1 or rough.sum() > len(cells):  # rough everywhere: cutting up will not end
            rough[:] = False
        if depth == 0:
            moments = np.where(rough, 0, (_WEIGHTS * _POINTS ** np.arange(4)[:, None]) @ values).T
        for power in range(4 if depth else 0):
            moments[:, power] += np.bincount(rows, np.where(rough, 0, length * _WEIGHTS @ values), len(cells))
            values = values * offsets
        if not rough.any():
            break
        length /= _PIECES
        rows = np.repeat(rows[rough], _PIECES)
        starts = (np.broadcast_to(starts, rough.shape)[rough, None] + length * np.arange(_PIECES)).ravel()
    return moments
