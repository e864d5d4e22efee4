"""Any built-in scenario, written out as a `custom` one to edit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.coordinates import basket_chart
from engine.errors import ScenarioError
from engine.scenario.schema import Document
from engine.scenario.setup import Setup, build, resolve
from engine.scenario.symbolic.market import typed_model
from engine.scenario.without_grid import is_gridless

_KEPT = ("maturity", "exercise", "dates", "dividends", "barrier")


def as_formulas(scenario: Mapping[str, Any] | str) -> Document:
    """The same equation as formulas in the model's own names, with the same method.

    A typed driver sees Z rather than the gradient, so terms that would divide by a vanishing volatility go into the
    drift instead; that changes a hand-set grid's answer by no more than its time error. Where the grid or a barrier
    follows a basket, the first coordinate is the basket and the next are differences of prices.
    """
    setup = build(scenario)
    if not setup.model.takes_market:
        return setup.scenario
    turn = _turn(setup)
    method = {key: value for key, value in setup.method.items() if key != "coordinates"}
    if method["type"] == "auto" and method["tolerance"] is None and not is_gridless(setup):
        method["tolerance"] = float(f"{setup.task.default_tolerance:.3g}")
    return resolve(
        {
            "model": typed_model(setup, turn),
            "contract": {key: setup.scenario["contract"][key] for key in _KEPT},
            "at": (setup.at if turn is None else turn @ setup.at).tolist(),
            "method": method,
        }
    )


def _turn(setup: Setup) -> Array | None:
    """The matrix from the model's state to the formulas', if they differ. A typed model's barrier watches `x1`."""
    underlying = setup.underlying
    if setup.bsde.barrier is not None and underlying.on != "basket" and len(underlying.weights) > 1:
        raise ScenarioError(
            "contract.barrier", f"on the {underlying.on} of several prices cannot be written as formulas"
        )
    if setup.chart is None and (setup.bsde.barrier is None or underlying.weights == (1.0,)):
        return None
    return basket_chart(np.array(underlying.weights), len(setup.at)).matrix
