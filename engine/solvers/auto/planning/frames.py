"""Which coordinates to lay axes along: the model's own, moving or uncorrelated ones, or a basket's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.coordinates import Chart, ShearedChart, TravellingChart, basket_chart, can_be_charted
from engine.models.base import Coordinate
from engine.problem import BSDE
from engine.solvers.auto.planning.layout import flattening_power
from engine.solvers.auto.planning.reach import sampled_reach
from engine.solvers.auto.planning.task import Task


@dataclass(frozen=True)
class Frame:
    chart: Chart | None
    description: str
    coordinates: tuple[Coordinate, ...]
    mixed: int = 0
    """How many of the model's coordinates, from the first on, have no axis of their own."""
    idle: int = 0
    """Along how many of the axes, the last ones, nothing changes."""


def usual_frame(task: Task, bsde: BSDE) -> Frame:
    weights = np.array(task.underlying.weights)
    if task.underlying.on == "basket" and (task.assets > 1 or weights[0] != 1):
        prices, factors = task.coordinates[: task.assets], task.coordinates[task.assets :]
        basket = Coordinate("basket", 0.0, task.positive_underlying, min(price.elasticity for price in prices))
        others = (Coordinate(f"difference {index}", 0.0, positive=False) for index in range(1, task.assets))
        chart = basket_chart(weights, len(task.at))
        return Frame(chart, "the basket and differences of prices", (basket, *others, *factors), task.assets)
    if task.scale_free and task.assets == 1 and bsde.barrier is None:
        rate = task.price_drift
        # With no variance to spread it, as near Heston's v = 0, any drift dominates.
        dominant = not task.lognormal or abs(rate) * math.sqrt(bsde.maturity) > 0.5 * task.price_volatility
        if rate and dominant and (bsde.obstacle is None or kink_drifts(task) == "away"):
            chart = Chart(np.eye(len(task.at)), rate * (np.arange(len(task.at)) == 0))
            return Frame(chart, "the forward price, which has no drift", _renamed(task, "forward"))
    return Frame(None, "the model's own", task.coordinates)


def rival_frame(task: Task) -> Frame | None:
    """Other coordinates that are worth a trial when the usual ones converge slowly."""
    if task.given.barrier or task.guarded or not can_be_charted(task.given):
        return None
    if task.payoff is None:
        if not np.isin(task.walls, (-np.inf, 0, np.inf)).all() or not task.walls[:, 1].all():
            return None  # a wall must stay at the end of an axis
        brief = task.horizon < task.bsde.maturity
        return _uncorrelated_frame(task) or (None if task.given.features or brief else _travelling_frame(task))
    return None if task.given.obstacle or task.given.dividends else _sheared_frame(task)


def shear_is_likelier(task: Task) -> bool:
    """Whether Heston's sheared price should be tried first.

    The shear removes a strong correlation, but puts the variance's drift on the price axis and stretches that axis.
    """
    if (variance := task.model.square_root_variance() if task.model else None) is None:
        return False
    kappa, theta, xi, rho = variance
    drifts_little = kappa * math.sqrt(theta * task.bsde.maturity) < 1.25 * xi
    return abs(rho) >= 0.75 and drifts_little and abs(rho) * task.pilot_paths[..., 1].max() < 2 * xi


def _uncorrelated_frame(task: Task) -> Frame | None:
    """For typed formulas whose coordinates, or else all their logarithms, are strongly correlated at the start."""
    at, coordinates = task.at, task.coordinates
    logarithmic = all(own.positive and own.elasticity > 0.99 for own in coordinates) and bool(at.all())
    if len(at) == 1 or task.bsde.time_dependent or (not logarithmic and any(own.positive for own in coordinates)):
        return None
    loadings = task.bsde.diffusion_at(0.0, at[None])[0] / (at[:, None] if logarithmic else 1)
    sizes = np.linalg.norm(loadings, axis=1)
    if not sizes.all():
        return None
    correlation = loadings @ loadings.T / np.outer(sizes, sizes)
    if np.linalg.eigvalsh(correlation)[0] > 0.3:
        return None
    root = sizes[:, None] * np.linalg.cholesky(correlation + 1e-6 * np.eye(len(at)))
    directions = (Coordinate(f"direction {index + 1}", 0.0, positive=False) for index in range(len(at)))
    description = f"uncorrelated combinations of the {'logarithms' if logarithmic else 'coordinates'}"
    return Frame(Chart(np.linalg.inv(root), np.zeros(len(at)), logarithmic), description, tuple(directions), len(at))


def _travelling_frame(task: Task) -> Frame | None:
    """For typed formulas: each coordinate that the drift carries well past its own spread moves with its median."""
    maturity, paths, coordinates = task.bsde.maturity, task.pilot_paths, list(task.coordinates)
    left = np.linspace(maturity, 0, len(paths))[:, None]
    growth, velocity = np.zeros((2, len(task.at)))
    for index, (start, end) in enumerate(zip(task.at, np.median(paths[-1], axis=0), strict=True)):
        coordinate, own = coordinates[index], paths[..., index]
        if coordinate.positive and min(start, end) <= 0:
            continue
        rates = (math.log(end / start) / maturity, 0.0) if coordinate.positive else (0.0, (end - start) / maturity)
        power = flattening_power(coordinate, start)
        still, moved = sampled_reach(own, power), sampled_reach(own * np.exp(rates[0] * left) + rates[1] * left, power)
        if still.travel > 2 * max(still.deviation, moved.travel):
            growth[index], velocity[index] = rates
            coordinates[index] = replace(coordinate, label=f"moving {coordinate.label}")
    if not (growth.any() or velocity.any()):
        return None
    chart = TravellingChart(np.eye(len(task.at)), growth, velocity=velocity)
    return Frame(chart, "the model's own, moving with the drift", tuple(coordinates))


def _sheared_frame(task: Task) -> Frame | None:
    """For Heston's model, unless the shear is so steep that it would stretch the price axis past any use."""
    if (variance := task.model.square_root_variance() if task.model else None) is None or not task.at[0]:
        return None
    xi, rho = variance[2:]
    if not 0 < abs(rho) * task.pilot_paths[..., 1].max() < 10 * xi:
        return None
    price_drift, variance_drift = task.bsde.drift_at(0.0, np.array([[1.0, 0.0]]))[0]
    if abs(rho / xi * variance_drift) * task.bsde.maturity > 10:
        return None
    chart = ShearedChart(np.eye(2), np.array([price_drift - rho / xi * variance_drift, 0.0]), shear=rho / xi)
    description = "the forward price with the variance's part of its moves taken out"
    return Frame(chart, description, _renamed(task, "sheared"), 1)


def kink_drifts(task: Task) -> str | None:
    """Whether, back from maturity, the drift takes a call's or put's kink `away` from the exercise region or `into` it.

    In the second case the solution stays pinned to the payoff, and changes in a thin layer beside it.
    """
    if task.payoff is None or task.payoff.hedge is None or task.payoff.digital:
        return None
    return "away" if (task.price_drift > 0) == (task.payoff.kind == "call") else "into"


def _renamed(task: Task, adjective: str) -> tuple[Coordinate, ...]:
    price, *factors = task.coordinates
    return replace(price, label=f"{adjective} {price.label}"), *factors
