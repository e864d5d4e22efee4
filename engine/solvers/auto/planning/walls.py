"""Points along a coordinate that no path crosses: where its diffusion dies out, or its drift has a pole."""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.solvers.auto.planning.pilot import landings
from engine.zeros import last_alike, lowest_points

_DISTANCES = np.geomspace(1e-4, 1e3, 400)  # in typical moves
_SHORT_OF_POLE = 1e-6  # of the distance to it
_MOST_DIPS = 8


def typical_moves(bsde: BSDE, at: Array) -> Array:
    """A rough length for each coordinate, from the coefficients at the start and at points a move away."""
    moves = np.zeros(len(at))
    with np.errstate(all="ignore"):
        for _ in range(len(at)):  # a coordinate may move only once another has
            x = at + np.vstack([0 * at, moves, -moves / 2])
            for t in (0.1 * bsde.maturity, 0.6 * bsde.maturity, 0.9 * bsde.maturity):
                spread = np.sqrt(bsde.maturity * (bsde.diffusion_at(t, x) ** 2).sum(axis=2))
                found = np.where(spread > 0, spread, bsde.maturity * np.abs(bsde.drift_at(t, x)))
                moves = np.where(moves > 0, moves, np.nan_to_num(found, posinf=0).max(axis=0))
    return np.where(moves > 0, moves, np.where(at != 0, np.abs(at), 1.0))


def walls(parts: Sequence[BSDE], at: Array, reached: Array, times: Sequence[float]) -> Array:
    """A guess at the lowest and the highest value of each coordinate, which the points `reached` must bear out."""
    moves = typical_moves(parts[0], at)
    with np.errstate(all="ignore"):
        lines = [_Line(parts, at, moves, axis, times) for axis in range(len(at))]
        found = np.array([[line.wall(way, own) for way in (-1, 1)] for line, own in zip(lines, reached.T, strict=True)])
        others = at + moves * np.random.default_rng(0).uniform(-4, 4, (64, len(at)))
        for axis, side in np.argwhere(np.isfinite(found) & (len(at) > 1)).tolist():
            if _is_pushed_through(parts, others.clip(*found.T), axis, found[axis, side], (2 * side - 1) * moves[axis]):
                found[axis, side] = (2 * side - 1) * math.inf
    return found


def _is_pushed_through(parts: Sequence[BSDE], x: Array, axis: int, edge: float, outwards: float) -> bool:
    """Whether the drift leads across for some of these values of the other coordinates, to where formulas hold."""
    t, x[:, axis] = 0.618 * parts[0].maturity, edge + 1e-9 * outwards
    return any(
        (part.drift_at(t, x)[:, axis] * t / outwards + 0 * part.diffusion_at(t, x)[:, axis].sum(axis=1) > 1e-3).any()
        and np.isfinite(part.terminal_at(x)).any()
        and np.abs(part.drift_at(t, x)[:, axis] * t / outwards).max() < 1e6  # past a pole its sign turns
        for part in parts
    )


def feller_indices(parts: Sequence[BSDE], at: Array, level: float, way: int, times: Sequence[float]) -> Array:
    """ν in each case tried, for a level of the first coordinate that lies that `way` from the start.

    The scale function grows like distance^(1 − ν), so from ν = 1 on only a jump gets there.
    """
    moves = typical_moves(parts[0], at)
    gaps = np.array([max(1e-12 * moves[0], 1e-9 * abs(level)), 1e-3 * moves[0]])
    with np.errstate(all="ignore"):
        drift, variance = _Line(parts, at, moves, 0, times)._coefficients(level - way * gaps)
        still = (variance == 0).all(axis=1) & (way * drift <= 0).all(axis=1)
        return np.where(still, np.inf, np.nan_to_num(-2 * way * drift[:, 0] * gaps[0] / variance[:, 0]))


class _Line:
    """One coordinate's drift and variance along it: at a few times, in every state, and for two values of others."""

    def __init__(self, parts: Sequence[BSDE], at: Array, moves: Array, axis: int, times: Sequence[float]) -> None:
        self._parts, self._axis, self._start, self._move = parts, axis, float(at[axis]), float(moves[axis])
        others = at + 0.1 * np.minimum(moves, np.where(at != 0, np.abs(at), np.inf))
        self._cases = [(0.37 * parts[0].maturity, at), (0.81 * parts[0].maturity, others)]
        self._cases += [(t, at) for t in times if parts[0].time_dependent and parts[0].switches]

    def wall(self, way: int, reached: Array) -> float:
        start = self._start
        distances = np.append(0, self._move * _DISTANCES)
        samples = start + way * (
            np.union1d(distances, abs(start) * np.array([0.5, 1, 1.5])) if way * start < 0 else distances
        )
        drift, variance = self._coefficients(samples)
        alive = variance.max(axis=0) > 0
        found = self._poles(samples, drift)
        ends = np.flatnonzero(alive[:-1] & ~alive[1:])[:_MOST_DIPS]
        edges = [*self._dips(samples, variance.max(axis=0))]
        if len(ends):
            inner, outer = last_alike(
                lambda x: self._coefficients(x)[1].max(axis=0) > 0, samples[ends], samples[ends + 1]
            )
            edges += np.where(np.isfinite(self._coefficients(outer)[1].max(axis=0)), outer, inner).tolist()
        if not alive[:2].any() and self._coefficients(np.array([start - way * distances[1]]))[1].max() > 0:
            edges.append(start)
        if way * start < 0 and not alive.any() and not np.isfinite(self._terminal(way * np.array([0, 1e-9]))).all():
            edges.append(0.0)  # a utility has no value past zero, so the control that moves the state keeps it short
        found += [
            edge for edge in map(self._tidied, edges) if self._holds(edge, way, drift[:, :200], variance[:, :200])
        ]
        standing = (edge for edge in found if (way * (reached - edge) <= 0).all())
        return min(standing, key=lambda x: abs(x - start), default=way * math.inf)

    def _terminal(self, along: Array) -> Array:
        x = np.tile(self._cases[0][1], (len(along), 1))
        x[:, self._axis] = along
        return np.array([part.terminal_at(x) for part in self._parts])

    def _coefficients(self, along: Array) -> tuple[Array, Array]:
        """A row for each case. The variance is NaN where either is undefined."""
        drifts, variances = [], []
        for t, base in self._cases:
            x = np.tile(base, (len(along), 1))
            x[:, self._axis] = along
            for part in self._parts:
                drifts.append(part.drift_at(t, x)[:, self._axis])
                variances.append((part.diffusion_at(t, x)[:, self._axis] ** 2).sum(axis=1) + 0 * drifts[-1])
        return np.array(drifts), np.array(variances)

    def _dips(self, samples: Array, size: Array) -> Array:
        """Where the variance touches zero between samples."""
        rows = _troughs(size)
        if not len(rows):
            return np.empty(0)
        lowest = lowest_points(lambda x: self._coefficients(x)[1].max(axis=0), samples[rows], samples[rows + 2])
        return lowest[self._coefficients(lowest)[1].max(axis=0) < 1e-9 * size[rows]]

    def _poles(self, samples: Array, drift: Array) -> list[float]:
        """A hair short of each point beside which the drift grows like one over the distance, or faster."""

        def slowness(x: Array) -> Array:
            return np.asarray(np.nan_to_num(1 / np.abs(self._coefficients(x)[0]).min(axis=0), posinf=np.inf))

        rows = _troughs(size := np.nan_to_num(1 / np.abs(drift).min(axis=0), posinf=np.inf))
        if not len(rows):
            return []
        poles = lowest_points(slowness, samples[rows], samples[rows + 2])
        gaps = _SHORT_OF_POLE * (self._start - poles)
        steep = (slowness(poles + gaps) < 0.2 * slowness(poles + 10 * gaps)) & (slowness(poles + gaps) < size[rows])
        return list((poles + gaps)[steep].tolist())

    def _tidied(self, edge: float) -> float:
        return 0.0 if abs(edge) < 1e-12 * max(abs(self._start), self._move) else edge

    def _holds(self, edge: float, way: int, drift: Array, variance: Array) -> bool:
        """Whether the diffusion dies out here and the drift does not carry paths across."""
        inside = edge - way * 1e-14 * max(abs(edge), self._move) * np.array([0, 1])
        drifts, variances = self._coefficients(inside)
        column = int(not np.isfinite(variances[:, 0]).all())
        if edge == 0 and np.isnan(self._coefficients(np.array([way * 1e-6 * self._move]))[1]).all():
            return True  # a root or a logarithm says that the coordinate keeps its sign
        dies_out = variances[:, column].max() <= 1e-6 * np.nanmax(variance, initial=0)
        held = (way * drifts[:, column]).max() <= 1e-9 * np.nanmax(np.abs(drift), initial=0)
        return bool(dies_out and held and not self._is_leapt(edge, way))

    def _is_leapt(self, edge: float, way: int) -> bool:
        """Whether a jump crosses it, or a dividend, which stops only at zero."""
        if self._parts[0].dividends and self._axis == 0 and way < 0 and edge:
            return True
        x = np.tile(self._cases[0][1], (3, 1))
        x[:, self._axis] = edge + ((self._start - edge) or -way * self._move) * np.array([1e-6, 1, 10])
        return any((way * (landings(part, x)[:, self._axis] - edge) > 0).any() for part in self._parts)


def _troughs(size: Array) -> Array:
    """The sample before each of the first few that lie well under their neighbours."""
    around = np.array([size[:-2], size[2:]])
    low = (size[1:-1] <= around.min(axis=0)) & (1.3 * size[1:-1] < around.max(axis=0)) & (around.min(axis=0) > 0)
    return np.flatnonzero(low & np.isfinite(around).all(axis=0))[:_MOST_DIPS]
