"""Settings of a hand-set grid that follow the problem until they are set: `method.follow` names them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from engine.coordinates import Chart
from engine.scenario.axes import Spec
from engine.scenario.default_axes import default_axes
from engine.solvers.auto.planning.task import Task

_REACH = 3.4  # standard deviations of the log price; the paper's axis from 0 to 200 has that many
_FARTHEST = 12.0
_SHARP = 30.0  # past which ten steps, each a tenth of a year or longer, are unstable even with the Jacobian
_MOST_CARRIED = 2.5  # standard deviations; ten steps are off by 0.2% at about 5, and unstable at 9


def _one_price(task: Task) -> bool:
    return task.lognormal and task.underlying.weights == (1.0,) and len(task.at) == 1 and task.given.jumps is None


def _axes(task: Task, chart: Chart | None) -> list[Spec]:
    """For one lognormal price, the paper's axis, stretched to suit the strike and the spread of the price."""
    if not (_one_price(task) and task.payoff and min(task.payoff.strikes) > 0):
        return default_axes(task, chart)
    strikes, barrier = task.payoff.strikes, task.given.barrier
    spread = task.price_volatility * math.sqrt(task.given.maturity)
    highest = max(task.at[0], *strikes, *(barrier.levels if barrier else ()))
    right = highest * math.exp(min(max(_REACH * spread, 0.5), _FARTHEST))
    unit = 10.0 ** (math.floor(math.log10(right)) - 1)
    right, g = float(f"{unit * math.ceil(right / unit):.2g}"), 2.5 * strikes[0] * min(max(spread, 0.04), 0.2)
    shape = {"centre": strikes[0], "right": right, "n0": 1000, "g1": float(f"{g:.1g}"), "g2": None}
    return [{"type": "tavella-randall", "left": 0.0, **shape}]


def _deviations(task: Task, growth: float) -> float:
    """How many standard deviations the price moves by maturity, at this rate of growth."""
    return growth * math.sqrt(task.given.maturity) / max(task.price_volatility, 1e-12)


def _carried(task: Task) -> float:
    """The same for the drift that the driver carries, or that a hedge adds by changing between the rates."""
    own = task.given.drift_at(0.0, np.ones((1, 1)))[0, 0]
    lending, borrowing = task.given.f.rates or (0.0, 0.0)
    return _deviations(task, max(abs(task.price_drift - own) + task.drift_doubt, borrowing - lending))


def _steps(task: Task, _chart: Chart | None) -> int:
    """The paper's ten, unless early exercise, a hedge that changes sides or a sharp front calls for more."""
    fifties = 4.0 if task.given.reflected else 0.0
    if _one_price(task) and task.drift_doubt:
        fifties = max(fifties, _deviations(task, 1.5 * task.drift_doubt), task.given.maturity / 2)
    if _one_price(task) and (carried := _carried(task)) * math.sqrt(max(task.given.maturity, 1)) > _SHARP:
        fifties = max(fifties, carried / 8)
    return max(10, 50 * math.ceil(min(fifties, 20)))


def _linear_part(task: Task, _chart: Chart | None) -> str:
    """Q alone, as in the paper, unless the driver, which is then stepped explicitly, outweighs it."""
    return "jacobian" if _one_price(task) and _carried(task) > _MOST_CARRIED else "generator"


FITS: dict[str, Callable[[Task, Chart | None], Any]] = {"axes": _axes, "steps": _steps, "linear_part": _linear_part}


def follow(method: dict[str, Any], task: Task, chart: Chart | None) -> None:
    """Fills in those that are unset. One that has another value than it would be given stops following."""
    fitted = {key: FITS[key](task, chart) for key in FITS if key in method["follow"]}
    method |= {key: value for key, value in fitted.items() if method[key] is None}
    method["follow"] = [key for key, value in fitted.items() if method[key] == value] or None
