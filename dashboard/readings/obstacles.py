"""Where a solution meets its obstacles and its barrier."""

import numpy as np

from engine.api.equations import BSDE
from engine.api.numerics import Array, Solution
from engine.api.replay import Local

_RIPPLE = 4e-4  # of the largest value
_STEPS = 400  # a push is looked for over one such step


def level_sets(bsde: BSDE, t: Array, points: Array, value: Array) -> dict[str, Array]:
    """Functions that are zero on the barrier and on the boundary of exercise at any time."""
    functions = {}
    if bsde.barrier is not None:
        functions["barrier"] = bsde.barrier.distance(points)
    if bsde.obstacle is not None and bsde.dates is None:
        payoff = np.empty_like(value)
        for time in np.unique(t):
            payoff[t == time] = bsde.obstacle_at(time, points[t == time])
        early = t < 0.995 * bsde.maturity  # later than that, the premium is too small everywhere to tell
        functions["exercise boundary"] = _distance_from_exercise(value - payoff, payoff, early)
        if bsde.barrier is not None:  # there is nothing to exercise before a knock-in, or after a knock-out
            functions["exercise boundary"][bsde.barrier.hit(points) != bsde.barrier.knocks_in] = np.nan
    return functions


def contacts(solution: Solution, state: int, t: float, points: Array) -> dict[str, Array]:
    """Which points of a line are held by `lower` or `upper`, or are exercised on a date.

    Lying on an obstacle is not enough: far out of the money a put is zero without being pushed there.
    """
    bsde, found = solution._bsde.parts[state], {}
    h, on_date = min(bsde.maturity / _STEPS, bsde.maturity - t), t in (bsde.dates or ())
    if h <= 0 or (bsde.lower is None and bsde.upper is None and not on_date):
        return {}
    with np.errstate(all="ignore"):
        local = Local(solution, t + 1e-9 * h * on_date, points, state)
        size = np.nanmax(np.abs(local.y), initial=0.0) or 1.0
        floor = _RIPPLE * size * h / bsde.maturity
        if on_date:
            alive = (
                np.ones(len(points), bool)
                if bsde.barrier is None
                else bsde.barrier.hit(points) == bsde.barrier.knocks_in
            )
            found["exercised"] = alive & local.worth_stopping(bsde.obstacle_at(t, points), h, floor)
        pushes = zip(("lower", "upper"), (bsde.lower_at, bsde.upper_at), local.pushes(h, floor), strict=True)
        for name, bound, push in pushes:
            gap = np.abs(local.y - bound(t, points))
            # At an obstacle's kink Y touches at one point, which falls between the samples.
            nearest = (gap <= np.append(gap[1:], 0)) & (gap <= np.append(0, gap[:-1]))
            found[f"on the {name}"] = (push > 0) & ((gap <= np.minimum(push, _RIPPLE * size)) | nearest)
    return {name: held for name, held in found.items() if held.any()}


def _distance_from_exercise(premium: Array, payoff: Array, early: Array) -> Array:
    """Negative where exercise is best, and about straight across the boundary.

    Y leaves the payoff like a parabola, but close to it interpolation ripples. So the root of the premium is taken
    where it is clear of the ripples, and carried on from there as a straight line along the first axis.
    """
    size = np.nanmax(np.abs(payoff), initial=0.0) or 1.0
    root, floor = np.sqrt(np.maximum(premium, 0)), np.sqrt(_RIPPLE * size)
    clear = root > floor
    carried = np.fmax(_carried_on(root, clear), _carried_on(root[::-1], clear[::-1])[::-1])
    unclear = np.where(np.isnan(carried), np.where(premium <= 1e-9 * size, -floor, floor), np.maximum(carried, -floor))
    distance = np.where(clear, root, np.where(payoff == 0, floor, unclear))
    return np.where(early & np.isfinite(premium), distance, np.nan)


def _carried_on(root: Array, clear: Array) -> Array:
    """Each point's value on the falling line through the last clear points before it, or NaN."""
    index = np.indices(root.shape)[0]
    last = np.maximum.accumulate(np.where(clear, index, 0), axis=0)
    stride = max(1, len(root) // 60)
    near, far = (np.take_along_axis(root, np.maximum(last - back, 0), axis=0) for back in (0, stride))
    return np.where((last >= stride) & (far > near), near - (far - near) * (index - last) / stride, np.nan)
