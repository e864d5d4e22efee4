"""The complementarity problem of an implicit step between obstacles.

`side` is 1 where a node is held on the lower obstacle, −1 on the upper, and otherwise 0. `high` may be empty.
"""

import numpy as np

from engine.kernels.kernel import Mask, Table, Vector, helper, kernel

_LARGEST_RATIO = 1e5  # of an entry to its pivot, beyond which rows should have been swapped


@helper
def _crossed(value: float, low: Vector, high: Vector, noise: float, k: int) -> float:
    return 1.0 if value < low[k] - noise else -1.0 if len(high) > 0 and value > high[k] + noise else 0.0


@kernel()
def policy_iteration(
    bands: Table,
    gamma: float,
    target: Vector,
    values: Vector,
    low: Vector,
    high: Vector,
    noise: Vector,
    side: Vector,
    rows: Table,
    passes: int,
) -> int:
    """Solves (I − γ·A)·change = target on the free nodes of one line, into rows[0], and moves `side` until it agrees.

    Returns 0, having spoiled `side`, if a pivot is too small.
    """
    size, change, above = len(target), rows[0], rows[1]
    for _ in range(passes):
        carried, ratio = 0.0, 0.0
        for k in range(size):
            if side[k] == 0:
                back = gamma * bands[0, k]
                scale = 1 / (1 - gamma * bands[1, k] - back * ratio)
                carried, ratio = (target[k] + back * carried) * scale, gamma * bands[2, k] * scale
                if not abs(ratio) < _LARGEST_RATIO:
                    return 0
            else:
                carried, ratio = (low[k] if side[k] > 0 else high[k]) - values[k], 0.0
            change[k], above[k] = carried, ratio
        for k in range(size - 2, -1, -1):
            carried = change[k] = change[k] + above[k] * carried
        moved = False
        for k in range(size):
            if side[k] == 0:
                chosen = _crossed(values[k] + change[k], low, high, noise[k], k)
            else:
                flow = bands[0, k] * change[max(k - 1, 0)] + bands[1, k] * change[k]
                unmet = target[k] - change[k] + gamma * (flow + bands[2, k] * change[min(k + 1, size - 1)])
                chosen = side[k] if side[k] * unmet <= noise[k] else 0.0
            moved |= chosen != side[k]
            side[k] = chosen
        if not moved:
            break
    return 1


def _begin_sweep(
    known: Vector,
    gamma: float,
    values: Vector,
    low: Vector,
    high: Vector,
    noise: Vector,
    side: Vector,
    free: Mask,
    change: Vector,
    review: int,
) -> int:
    change[:] = known - values + gamma * change
    high, freed = high if len(high) else np.full(len(low), np.inf), (side * change > noise) & bool(review)
    if review:
        side[:] = np.where(side == 0, (values < low - noise) * 1.0 - (values > high + noise), side * ~freed)
    free[:] = side == 0
    change[:] = np.where(free, change, np.where(side > 0, low, high) - values)
    return int(freed.sum())


@kernel(_begin_sweep)
def begin_sweep(
    known: Vector,
    gamma: float,
    values: Vector,
    low: Vector,
    high: Vector,
    noise: Vector,
    side: Vector,
    free: Mask,
    change: Vector,
    review: int,
) -> int:
    """Turns `change` from the rate into what each node lacks. A `review` first moves `side`, and counts those freed."""
    freed = 0
    for k in range(len(known)):
        lacking, held = known[k] - values[k] + gamma * change[k], side[k]
        if review:
            leaves = held * lacking > noise[k]
            held = _crossed(values[k], low, high, noise[k], k) if held == 0 else 0.0 if leaves else held
            freed += leaves
        side[k], free[k] = held, held == 0
        change[k] = lacking if held == 0 else (low[k] if held > 0 else high[k]) - values[k]
    return freed
