"""Simulated paths, handed out backwards in time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, require_finite
from engine.problem import BSDE

BLOWN_UP = 1e20


class Move(NamedTuple):
    """One step of a block of paths."""

    start: Array
    shock: Array
    """The diffusion matrix times the Brownian increment."""
    end: Array


def evaluated(function: Callable[[Array], Array], x: Array, field: str) -> Array:
    """`function(x)`, with negative coordinates taken as zero where it is undefined.

    A discrete path overshoots zero where the diffusion itself could not, and then meets a root or a power.
    """
    values = function(x)
    if np.isfinite(values).all():
        return values
    values = np.where(np.isfinite(values), values, function(np.maximum(x, 0.0)))
    # Paths that have blown up are a result for the caller to report, not a fault in the function.
    return require_finite(values, x, field) if np.abs(x).max() < BLOWN_UP else values


def walk_back(
    bsde: BSDE, at: Array, count: int, steps: int, stride: int, seed: tuple[int, ...], tick: Callable[[], None]
) -> Iterator[Move]:
    """The moves of `count` paths from the last to the first.

    Only every `stride`-th state is kept on the way out; the rest are drawn again from the same seeds.
    """
    h = bsde.maturity / steps

    def segment(first: int, x: Array) -> list[Move]:
        random, moves = np.random.default_rng((*seed, first)), []
        for step in range(first, min(first + stride, steps)):
            tick()
            moves.append(_move(bsde, step * h, h, x, random))
            x = moves[-1].end
        return moves

    firsts = range(0, steps, stride)
    checkpoints = [np.tile(at, (count, 1))]
    for first in firsts[:-1]:
        checkpoints.append(segment(first, checkpoints[-1])[-1].end)
    for first in reversed(firsts):
        yield from reversed(segment(first, checkpoints.pop()))


def _move(bsde: BSDE, t: float, h: float, x: Array, random: np.random.Generator) -> Move:
    drift = evaluated(lambda points: bsde.drift_at(t, points), x, "drift")
    diffusion = evaluated(lambda points: bsde.diffusion_at(t + h / 2, points), x, "diffusion")
    shock = np.einsum("nij,nj->ni", diffusion, random.normal(0.0, np.sqrt(h), (len(x), diffusion.shape[2])))
    # Averaging the drift over the step removes the error in compounding, the largest part of Euler's bias.
    later = evaluated(lambda points: bsde.drift_at(t + h, points), x + h * drift + shock, "drift")
    return Move(x, shock, x + h * (drift + later) / 2 + shock)
