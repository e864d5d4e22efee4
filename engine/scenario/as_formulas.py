"""Any built-in scenario, written out as a `custom` one to edit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.coordinates import basket_chart
from engine.errors import ScenarioError
from engine.models.base import MarketModel
from engine.models.payoffs import Payoff
from engine.problem import Hedging
from engine.scenario import keys
from engine.scenario.schema import Document
from engine.scenario.setup import Setup, build, resolve
from engine.scenario.tracing import Term, Traced

_LEAST_VOLATILITY = 1e-8
MAX_DIMENSION = 4
_KEPT = ("maturity", "exercise", "dates", "dividends", "barrier")


def as_formulas(scenario: Mapping[str, Any] | str) -> Document:
    """The same equation as formulas, with the same method.

    A typed driver sees Z rather than the gradient, so terms that would divide by a vanishing volatility go into the
    drift instead; that changes a hand-set grid's answer by no more than its time error. Where the grid or a barrier
    follows a basket, `x1` is the basket and the next coordinates are differences of prices.
    """
    setup = build(scenario)
    model, hedging, payoff = setup.model, setup.bsde.driver, setup.payoff
    if not isinstance(model, MarketModel):
        return setup.scenario
    assert isinstance(hedging, Hedging) and payoff is not None
    dimension = len(setup.at)
    if dimension > MAX_DIMENSION:
        raise ScenarioError("model", f"has {dimension} coordinates; formulas can have at most {MAX_DIMENSION}")

    turn = _coordinates(setup)
    x = _times(np.linalg.inv(turn), Traced.variables("x", dimension))
    volatility, drift, driver = _equation(setup, model, hedging, x)
    diffusion = _times(turn, volatility[:, None] * model.cholesky)
    method = {key: value for key, value in setup.method.items() if key != "coordinates"}
    if method["type"] == "auto" and method["tolerance"] is None:
        method["tolerance"] = float(f"{setup.task.default_tolerance:.3g}")
    return resolve(
        {
            "model": {
                "type": "custom",
                "drift": [str(term) for term in _times(turn, drift).terms],
                "diffusion": [[str(term) for term in row] for row in diffusion.terms],
                "driver": str(driver),
                "terminal": str(_terminal(payoff, x)),
            },
            "contract": {key: setup.scenario["contract"][key] for key in _KEPT},
            "at": (turn @ setup.at).tolist(),
            "method": method,
        }
    )


def _coordinates(setup: Setup) -> Array:
    """The matrix from the model's state to the formulas'. A custom model's barrier watches `x1`."""
    underlying = setup.underlying
    if setup.bsde.barrier is not None and underlying.on != "basket" and len(underlying.weights) > 1:
        raise ScenarioError(
            "contract.barrier", f"on the {underlying.on} of several prices cannot be written as formulas"
        )
    if setup.chart is None and (setup.bsde.barrier is None or underlying.weights == (1.0,)):
        return np.eye(len(setup.at))
    return basket_chart(np.array(underlying.weights), len(setup.at)).matrix


def _equation(setup: Setup, model: MarketModel, hedging: Hedging, x: Any) -> tuple[Any, Any, Any]:
    """The volatilities, the drift, and the driver −r·y − (R − r)·min(cash, 0) − (carry − r·position)·∇u."""
    volatility: Any = Traced(model.volatilities(x))
    position = hedging.position(x)
    excess = hedging.carry(x) - hedging.rate * position
    y, z = Traced(Term({"y": 1.0})), Traced.variables("z", len(setup.at))
    exposure = _times(np.linalg.inv(model.cholesky).T, z)  # each coordinate's volatility times ∂u/∂x
    driver: Any = -hedging.rate * y

    if not hedging.linear:
        # Z has to carry the hedge even where a volatility is zero.
        floored = ~_proportional(position, volatility)
        volatility.terms[floored] = np.maximum(volatility[floored], _LEAST_VOLATILITY).terms
        held = _times(np.ones((1, len(setup.at))), _ratio(position, volatility) * exposure)[0]
        driver = driver - (hedging.borrow_rate - hedging.rate) * np.minimum(y - held, 0)
    # A constant price of risk stays in the driver, where the grid methods step it for the built-in model too.
    in_driver = _proportional(excess, volatility) & (setup.method["type"] in keys.ON_A_GRID)
    driver = driver - _times(in_driver[None], _ratio(excess, volatility) * exposure)[0]
    return volatility, setup.bsde.drift(x) - excess * ~in_driver, driver


def _ratio(top: Any, volatility: Any) -> Any:
    return top / (volatility + np.array([not term.parts for term in volatility.terms]))


def _proportional(top: Any, volatility: Any) -> Array:
    """Where top / volatility is a constant."""
    pairs = zip(top.terms, volatility.terms, strict=True)
    return np.array([not a.parts or (bool(b.parts) and a.split()[1] == b.split()[1]) for a, b in pairs])


def _times(matrix: Array, rows: Any) -> Any:
    weights = np.where(np.abs(matrix) > 1e-14 * np.abs(matrix).max(axis=1, keepdims=True), matrix, 0.0)
    weights = weights.reshape(weights.shape + (1,) * (rows.terms.ndim - 1))
    return sum(weights[:, index] * rows[index] for index in range(matrix.shape[1]))


def _terminal(payoff: Payoff, x: Any) -> Any:
    level, call = payoff.underlying(x), payoff.kind.endswith("call")

    def leg(strike: float) -> Any:
        if not payoff.digital:
            return np.maximum(level - strike if call else strike - level, 0)
        return (level > strike if call else level < strike) + (0.5 if strike else 0.0) * (level == strike)

    return sum(amount * leg(strike) for strike, amount in zip(payoff.strikes, payoff.amounts, strict=True))
