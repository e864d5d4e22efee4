"""Whether a coupled equation's gradient blows up, and when. Beyond that time it has no solution.

The values may stay bounded, as in a shock, and the grids then converge to something that solves no such equation.
"""

from collections.abc import Sequence
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.grids.interpolation import GridValues, Spliced
from engine.problem import BSDE

_AGREEING = 0.04  # two grids whose steepest slopes are this close have resolved them


class _Steepest(NamedTuple):
    times: Array
    slopes: Array
    points: Array
    axes: Array


def gradient_blows_up_at(
    bsde: BSDE, fine: Sequence[GridValues], coarse: Sequence[GridValues], window: Array
) -> float | None:
    """From one equation's values on two grids. Only `window` is looked at, as edges make slopes of their own."""
    own, other = _steepest(fine, window), _steepest(coarse, window)
    with np.errstate(all="ignore"):
        # Towards a pole one over the slope runs straight, so that is what to interpolate and extend.
        gentleness = 1 / own.slopes
        ratio = np.interp(own.times, other.times, 1 / other.slopes) / gentleness
    resolved, overflowed = np.abs(ratio - 1) < _AGREEING, not np.isfinite(own.slopes[0])
    resolved |= own.slopes * np.ptp(window) <= 1e-10 * np.abs(fine[-1].values[-1]).max()  # flat, but for rounding
    resolved |= (own.slopes[-1] == 0) & (own.slopes < 0.1 * np.nanmax(own.slopes))  # still growing from flat
    if not overflowed and (
        resolved.all() or not _without_diffusion(bsde, Spliced(fine), own, int(own.slopes.argmax()))
    ):
        return None
    if not resolved[-2:].all():  # a jump in the terminal value
        return None if resolved[0] or overflowed else bsde.maturity
    first = len(resolved) - int(resolved[::-1].argmin())
    later = np.flatnonzero(gentleness[first:] > 1.3 * gentleness[first])
    if not len(later):
        return None
    times, gentle = own.times[[first, first + later[0]]], gentleness[[first, first + later[0]]]
    pole = float(times[0] - gentle[0] * (times[1] - times[0]) / (gentle[1] - gentle[0]))
    if overflowed:
        steepened = np.nanmax(own.slopes) > 3 * own.slopes[-1]
        return max(pole, 0.0) if steepened and pole > -0.002 * bsde.maturity else None
    return pole if pole > 0 and ratio.max() > 1 + 3 * _AGREEING else None


def _steepest(pieces: Sequence[GridValues], window: Array) -> _Steepest:
    """At each stored time, the steepest slope between two nodes, where it is, and along which axis."""
    spans = [
        slice(max(nodes.searchsorted(low) - 2, 0), nodes.searchsorted(high) + 2)
        for nodes, (low, high) in zip(pieces[0].axes, window, strict=True)
    ]
    axes = [nodes[span] for nodes, span in zip(pieces[0].axes, spans, strict=True)]
    inside: tuple[EllipsisType | slice, ...] = (..., *spans)
    values = np.concatenate([piece.values[inside] for piece in pieces])
    slopes = np.zeros((len(values), len(axes), *values.shape[1:]))
    with np.errstate(all="ignore"):
        for axis, nodes in enumerate(axes):
            along = np.diff(np.moveaxis(values, axis + 1, -1)) / np.diff(nodes)
            np.moveaxis(slopes[:, axis], axis + 1, -1)[..., :-1] = np.abs(along)
    flat = slopes.reshape(len(values), -1)
    across, *places = np.unravel_index(flat.argmax(axis=1), slopes.shape[1:])
    points = np.column_stack([nodes[place] for nodes, place in zip(axes, places, strict=True)])
    return _Steepest(np.concatenate([piece.times for piece in pieces]), flat.max(axis=1), points, across)


def _without_diffusion(bsde: BSDE, surface: Spliced, steepest: _Steepest, row: int) -> bool:
    """Any diffusion across it would spread a shock out, however thin the grids find it."""
    t, x = steepest.times[row : row + 1], steepest.points[row : row + 1]
    y, slope = surface.jet(t, x, 1)
    loadings = bsde.diffusion_at(float(t[0]), x, y)[0]
    return bool(np.linalg.norm(slope[0] @ loadings) <= 0.05 * np.linalg.norm(np.abs(slope[0]) @ np.abs(loadings)))
