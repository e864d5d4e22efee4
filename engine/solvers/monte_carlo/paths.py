"""Simulated paths, handed out backwards in time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, require_finite
from engine.problem import BSDE
from engine.solvers.monte_carlo.walls import Wall, kept_off_poles, reshape_shock

BLOWN_UP = 1e20


class Forward(NamedTuple):
    """The state's equation, its starting point and the walls that it stays within."""

    bsde: BSDE
    at: Array
    walls: tuple[Wall, ...]


class Move(NamedTuple):
    """One step of a block of paths."""

    start: Array
    shock: Array
    """The diffusion matrix times the Brownian increment, reshaped beside a wall. Its mean is zero."""
    end: Array


def evaluated(function: Callable[[Array], Array], x: Array, field: str) -> Array:
    """`function(x)`, with negative coordinates taken as zero where it is undefined.

    A drift can carry a path below zero, where it meets a root or a power.
    """
    values = function(x)
    if np.isfinite(values).all():
        return values
    values = np.where(np.isfinite(values), values, function(np.maximum(x, 0.0)))
    # Paths that have blown up are a result for the caller to report, not a fault in the function.
    return require_finite(values, x, field) if np.abs(x).max() < BLOWN_UP else values


def walk_back(
    forward: Forward, count: int, steps: int, stride: int, seed: tuple[int, ...], tick: Callable[[], None]
) -> Iterator[Move]:
    """The moves of `count` paths from the last to the first.

    Only every `stride`-th state is kept on the way out; the rest are drawn again from the same seeds.
    """
    h = forward.bsde.maturity / steps

    def segment(first: int, x: Array) -> list[Move]:
        random, moves = np.random.default_rng((*seed, first)), []
        for step in range(first, min(first + stride, steps)):
            tick()
            moves.append(_move(forward, step * h, h, x, random))
            x = moves[-1].end
        return moves

    firsts = range(0, steps, stride)
    checkpoints = [np.tile(forward.at, (count, 1))]
    for first in firsts[:-1]:
        checkpoints.append(segment(first, checkpoints[-1])[-1].end)
    for first in reversed(firsts):
        yield from reversed(segment(first, checkpoints.pop()))


def _move(forward: Forward, t: float, h: float, x: Array, random: np.random.Generator) -> Move:
    bsde, walls = forward.bsde, forward.walls

    def drift_at(time: float, points: Array) -> Array:
        return evaluated(lambda inside: bsde.drift_at(time, inside), kept_off_poles(walls, points), "drift")

    # Taking the coefficients across the step removes the error in compounding, the largest part of Euler's bias.
    half = (0.5 * h) * drift_at(t, x)
    middle = x + half
    diffusion = evaluated(lambda points: bsde.diffusion_at(t + h / 2, points), middle, "diffusion")
    shock = np.einsum("nij,nj->ni", diffusion, random.normal(0.0, np.sqrt(h), (len(x), diffusion.shape[2])))
    mean = middle + half
    for wall in walls:
        row = diffusion[:, wall.axis]
        reshape_shock(wall, mean, np.sqrt(h * np.einsum("nj,nj->n", row, row)), shock)
    end = middle + shock + (0.5 * h) * drift_at(t + h, _inside(walls, mean + shock, mean))
    return Move(x, shock, _inside(walls, end, mean))


def _inside(walls: tuple[Wall, ...], x: Array, mean: Array) -> Array:
    """Puts back on the wall what is left beyond it. A drift that itself leads across is left to do so."""
    for wall in walls:
        x[(wall.distance(x) < 0) & (wall.distance(mean) >= 0), wall.axis] = wall.level
    return x
