"""The times at which a Python function switches, found by watching what it does with its `t`."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.solvers.watched import Notes, Watched
from engine.zeros import distinct

_MOST_TIMES = 4000
_SPARE_CALLS, _CALLS_FOR_EACH = 2000, 30
_TIE, _NUDGE, _SAME, _FINEST_STAIR = 1e-12, 1e-9, 1e-8, 1e-7  # of the maturity
_UNWATCHED = (
    "A function jumps at t = {time:.6g} in a way that could not be followed, so a short pulse elsewhere may have been "
    "missed, and the error may be larger than any estimate. List all the times of its jumps in switches."
)


def compared_times(
    function: Callable[[float], object], maturity: float, most_entries: int = 0
) -> tuple[tuple[float, ...], bool]:
    """The times at which `function` compares or rounds t, or arithmetic on it, at a tie; and whether that is all.

    It finds `0.7 < t < 0.7001`, `t == 0.5` and `t % 1 < 1e-4`, which sampling cannot. A comparison with an array counts
    if that has at most `most_entries`. What passes through `float`, an array or a function such as sin is not seen.
    """
    found: dict[float, float] = {}
    places: set[float] = set()
    waiting = deque((t, False) for t in (maturity * np.array([0.0123, 0.389, 0.9871])).tolist())
    tried = {t for t, _ in waiting}
    while waiting and len(places) <= _MOST_TIMES:
        if len(tried) - len(waiting) > _SPARE_CALLS + _CALLS_FOR_EACH * len(places):
            break
        (t, polished), notes = waiting.popleft(), Notes(_FINEST_STAIR * maturity, most_entries)
        with suppress(Exception), np.errstate(all="ignore"):  # a real fault is raised again by the solve
            function(Watched.of(t, 1.0, notes))
        ahead = {float(f"{t + tie:.14g}"): False for tie in notes.ties if abs(tie) > _TIE * maturity}
        if near := [tie for tie in notes.ties if abs(tie) <= _TIE * maturity]:
            found[t] = min(map(abs, near))
            places.add(place := round(t / maturity, 11))
            # Other comparisons may be reached only on one side of this one.
            ahead |= {(place + side) * maturity: False for side in (-_NUDGE, _NUDGE)}
            ahead |= {t + tie: True for tie in near if not polished}
        fresh = {time: last for time, last in ahead.items() if time not in tried and 0 <= time <= maturity}
        tried.update(fresh)
        waiting += fresh.items()
    return tuple(distinct(found, _TIE * maturity, key=found.__getitem__)), not waiting


def with_compared_times(bsde: BSDE, axes: Sequence[Array]) -> BSDE:
    """With the switches that its functions show at a few nodes, so that no hand-set step passes over one."""
    x = np.transpose([nodes[np.linspace(0, len(nodes) - 1, 5).astype(int)[1:-1]] for nodes in axes])

    def everything(t: float) -> None:
        for part in bsde.parts:
            y, jumps = part.terminal_at(x), part.own("jumps")
            part.gradient_driver(x, part.diffusion_at(t, x, y))(t, y, np.ones_like(x))
            for function in (part.drift_at, part.obstacle_at, part.lower_at, part.upper_at):
                function(t, x)
            if jumps is not None:
                jumps.landing(t, x, jumps.rate_at(t, x) * 0 + jumps.law.rule(3)[0][0])
        bsde.rates_at(t)

    times, whole = compared_times(everything, bsde.maturity) if bsde.maturity else ((), False)
    inside = [t for t in times if 0 < t < bsde.maturity]
    return replace(bsde, switches=(*bsde.switches, *inside)) if whole and inside else bsde


def unexplained(jumps: Iterable[float], known: Iterable[float], maturity: float) -> list[float]:
    """Those of the `jumps`, which sampling found, that are at no `known` time."""
    times = np.array([0.0, maturity, *known])
    return [jump for jump in jumps if np.abs(times - jump).min() > _SAME * maturity]


def unwatched_warnings(jumps: Sequence[float]) -> tuple[str, ...]:
    """Where sampling alone found some jumps, it may have passed over others."""
    return (_UNWATCHED.format(time=min(jumps)),) if jumps else ()
