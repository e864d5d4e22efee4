"""How Y₀ settles as the steps shorten and the nodes multiply. Each sweep yields its points as they are solved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.integrators import INTEGRATORS
from engine.progress import Progress, portion
from engine.scenario import Setup, estimated_seconds
from engine.studies.grid_chain import GridChain
from engine.studies.stability import predicted_steps
from engine.studies.variants import (
    Measured,
    accurate,
    at_most,
    closed_form,
    gathered,
    made_uniform,
    measure,
    require_stable,
    resized,
    varied,
    with_nodes,
)

UNIFORM, GATHERED = "Uniform", "Tavella-Randall"
MOST_EXPLICIT_STEPS = 20_000
_LEAST_ORDER = 0.25  # a gentler slope is an error that has levelled off


@dataclass(frozen=True)
class Point:
    series: str
    measured: Measured
    excess: float
    """Y₀ less the sweep's reference."""
    floor: float
    """An error below this is the phi-functions', and says nothing of an order."""

    @property
    def error(self) -> float:
        return abs(self.excess)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Solves to be compared with `exact` or, where that is None, with the finer solve `reference`."""

    runs: Sequence[tuple[str, Setup]]
    reference: Setup
    exact: float | None = None

    @property
    def seconds(self) -> float:
        return float(sum(self._costs()))

    def points(self, progress: Progress | None = None) -> Iterator[Point]:
        shares = np.cumsum(self._costs()) / max(self.seconds, 1e-9)
        truth = self.exact
        if truth is None:
            finer = measure(self.reference, portion(progress, 0, shares[0]))
            require_stable(finer.stable)
            truth = finer.y
        for index, (series, setup) in enumerate(self.runs):
            measured = measure(setup, portion(progress, *shares[index : index + 2]))
            yield Point(series, measured, measured.y - truth, 10 * self.reference.method["phi_tolerance"] * abs(truth))

    def _costs(self) -> list[float]:
        reference = estimated_seconds(self.reference) if self.exact is None else 0.0
        return [reference, *(estimated_seconds(setup) for _, setup in self.runs)]


def step_sweep(setup: Setup, integrators: Sequence[str]) -> Sweep:
    """Against many steps on the same grid, so that only the error of time stepping is left.

    An explicit method starts just above its stability limit. It is left out if that is out of reach, or on a
    sparse grid, whose components each have a limit of their own.
    """
    counts = (2, 4, 8, 16, 32, 64) if len(setup.at) == 1 else (2, 4, 8, 16)
    reference = accurate(setup, 4 * counts[-1])
    # At their usual tolerance the phi-functions would hide the fourth-order methods' last digits.
    setup = varied(setup, phi_tolerance=reference.method["phi_tolerance"])
    runs = []
    for name in integrators:
        own: Sequence[int] = counts
        if INTEGRATORS[name].family == "explicit":
            limit = predicted_steps(GridChain(setup), name) if setup.method["type"] == "grid" else MOST_EXPLICIT_STEPS
            own = [steps for k in (1, 2, 4) if (steps := k * (limit + limit // 20 + 1)) <= MOST_EXPLICIT_STEPS]
        runs += [(rank, name, varied(setup, integrator=name, steps=steps)) for rank, steps in enumerate(own)]
    # Every curve gets its first point before any gets its second.
    ordered = [(name, run) for _, name, run in sorted(runs, key=lambda run: run[0])]
    return Sweep(ordered, reference)


def quick_step_sweep(setup: Setup, integrators: Sequence[str], seconds: float) -> Sweep:
    """On the finest version of the grid on which every integrator can run, and all within about `seconds`."""
    for points in (setup.points, 2001, 601, 201, 61):
        sweep = step_sweep(at_most(setup, min(points, 20_000)), integrators)
        complete = setup.method["type"] == "sparse" or {name for name, _ in sweep.runs} == set(integrators)
        if sweep.seconds <= seconds and complete:
            break
    return sweep


def node_sweep(setup: Setup, formula: bool = True) -> Sweep:
    """Uniform beside Tavella-Randall axes, against the closed form if there is one and `formula`, or a finer grid."""
    exact, dimension = closed_form(setup) if formula else None, len(setup.at)
    # Against a finer grid the time error nearly cancels; against a formula it has to be small.
    base = accurate(gathered(setup), 6 if exact is None else 24 if dimension == 1 else 10)
    if setup.method["type"] == "sparse":
        sizes = [at_most(base, 1)]
        while len(sizes) < 4:
            sizes.append(resized(sizes[-1], 2))
        reference = resized(sizes.pop(), 1)
    else:
        counts = (21, 41, 81, 161, 321, 641) if dimension == 1 else (11, 21, 41, 81)
        base = _in_proportion(base, counts[0])
        sizes = [resized(base, (count - 1) / (counts[0] - 1)) for count in counts]
        reference = resized(sizes[-1], 4 if dimension == 1 else 2)
    runs = [pair for sized in sizes for pair in ((UNIFORM, made_uniform(sized)), (GATHERED, sized))]
    return Sweep(runs, reference, exact)


def _in_proportion(setup: Setup, nodes: int) -> Setup:
    """`nodes` on the first axis and half as many on the others, so that all can be refined together."""
    first = with_nodes(setup, nodes).method["axes"][0]
    rest = [
        resized(setup, (nodes // 2 - 1) / (axis.size - 1)).method["axes"][index]
        for index, axis in enumerate(setup.axis_maps[1:], start=1)
    ]
    return varied(setup, axes=[first, *rest])


def fitted_order(sizes: Sequence[float], points: Sequence[Point]) -> float | None:
    """p in error ∝ size⁻ᵖ, by least squares over the last four sound points. None unless they fall."""
    usable = [
        (size, point.excess)
        for size, point in zip(sizes, points, strict=True)
        if point.measured.stable and point.error > point.floor
    ][-4:]
    if len({size for size, _ in usable}) < 2:
        return None
    # An error on its way through zero is small by luck, so the fit starts clear of the last change of sign.
    turn = max((k for k in range(1, len(usable)) if usable[k][1] * usable[k - 1][1] < 0), default=0)
    if turn and len(usable) - turn >= 2:
        usable = usable[min(turn + 1, len(usable) - 2) :]
    x, y = np.log(np.abs(usable)).T
    if rise := max((k for k in range(1, len(y)) if y[k] >= y[k - 1]), default=0):
        x, y = x[rise:], y[rise:]
        if len(y) < 3 or np.ptp(np.diff(y) / np.diff(x)) > 1:
            return None
    order = float(-np.polyfit(x, y, 1)[0])
    return order if order >= _LEAST_ORDER else None
