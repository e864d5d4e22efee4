"""A built-in model, its market and its payoff as the keys of a typed model."""

from copy import copy
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.models.base import Market
from engine.models.slv import RHO
from engine.parameters import Parameter
from engine.scenario import keys
from engine.scenario.setup import Setup
from engine.scenario.symbolic.symbols import Symbols
from engine.scenario.symbolic.terms import Term
from engine.scenario.symbolic.tracing import Traced

MOST_WRITTEN_OUT = 8
_MOST_NAMED = 4
_LEAST_VOLATILITY = 1e-8


def typed_model(setup: Setup, turn: Array | None = None, to_read: bool = False) -> dict[str, Any]:
    """`turn` is the matrix from the model's state to the formulas'.

    A version `to_read` leaves out the guards that a solver needs where a price or a volatility reaches zero.
    """
    for named in (True, False):  # code that needs its parameters as floats can still be traced in the state
        try:
            return _Writer(setup, turn, to_read, Symbols(named)).model()
        except (TypeError, AttributeError):
            continue
    raise ScenarioError("model", "cannot be written as formulas: its code uses a function that they do not have")


class _Writer:
    def __init__(self, setup: Setup, turn: Array | None, to_read: bool, symbols: Symbols) -> None:
        self._setup, self._turn, self._to_read, self._symbols = setup, turn, to_read, symbols
        model, dimension = setup.model, len(setup.at)
        self._as_vector = dimension == model.assets > _MOST_NAMED and turn is None
        if dimension > MOST_WRITTEN_OUT and not self._as_vector:
            raise ScenarioError("model", f"has {dimension} coordinates; at most {MOST_WRITTEN_OUT} can be written out")
        self._names = ["x"] if self._as_vector else [symbols.fresh(label) for label in setup.labels]
        positive = [to_read and coordinate.positive for coordinate in model.coordinates]
        self._x: Any = Traced([Term.symbol(name, positive=p) for name, p in zip(self._names, positive, strict=False)])
        self._market = self._symbolic_market()
        self._model: Any = copy(model)
        for name in [name for name in vars(model) if isinstance(getattr(type(model), name, None), cached_property)]:
            delattr(self._model, name)  # it was worked out from the numbers
        self._numeric: Any = model
        self._model.values = model.values | {key.name: self._symbolic(key) for key in model.parameters}
        self._definitions: dict[str, str] = {}

    def _each_asset(self, key: Parameter, value: Any, name: str = "") -> Any:
        values = np.broadcast_to(value, self._setup.model.assets).tolist()
        if self._as_vector:
            return _stacked([self._symbols.number(key, values if len(set(values)) > 1 else values[0], name=name)])
        if len(values) == 1 or not isinstance(value, list):
            return _stacked([self._symbols.number(key, values[0], name=name)] * len(values))
        return _stacked([self._symbols.number(key, own, str(i + 1), name) for i, own in enumerate(values)])

    def _symbolic(self, key: Parameter) -> Any:
        value = self._setup.model.values[key.name]
        if value is None or key.kind != "number" or key.rank == 2:
            return value
        return self._each_asset(key, value) if key.rank else self._symbols.number(key, value)

    def _symbolic_market(self) -> Market:
        given, market = self._setup.scenario["market"], self._setup.market
        assert market is not None
        rate = self._symbols.number(keys.RATE, market.rate)
        two_rates = market.borrow_rate != market.rate
        paid = self._each_asset(keys.DIVIDEND, given["dividend"], "q") * market.dividend.any()
        borrow_rate = self._symbols.number(keys.BORROW_RATE, market.borrow_rate) if two_rates else rate
        return replace(market, rate=rate, borrow_rate=borrow_rate, dividend=paid)

    def model(self) -> dict[str, Any]:
        volatility, drift, driver = self._equation()
        model: dict[str, Any] = {"type": "custom", "driver": str(driver), "terminal": str(self._terminal())}
        if self._turn is not None:
            model |= self._turned(self._turn, drift, volatility)
        elif self._as_vector:
            model |= {"dimension": len(self._setup.at), "drift": str(drift), "diffusion": str(volatility)}
        else:
            model |= {"coordinates": self._names, "drift": _texts(drift), "diffusion": _texts(volatility)}
        if self._turn is None and len(self._setup.at) > 1:
            model["correlation"] = self._correlation()
        if jumps := self._model.typed_jumps:
            values = {name: str(value) for name, value in self._model.values.items()}
            model["jumps"] = {key: text.format(*self._names, **values) for key, text in jumps.items()}
            model["jumps"]["to"] = [model["jumps"]["to"], *self._names[1:]]
        elif self._setup.bsde.jumps is not None:
            raise ScenarioError("model", "has jumps that it does not state as formulas")
        used = self._symbols.used_in(map(str, [*model.values(), *self._definitions.values()]))
        return model | {"parameters": used, "definitions": self._definitions}

    def _equation(self) -> tuple[Any, Any, Any]:
        """The volatilities, the drift, and the driver −r·y + (R − r)·cash⁻ − (carry − r·position)·∇u."""
        x, market, count = self._x, self._market, len(self._names)
        hedging = self._model.hedging(market)
        volatility: Any = Traced(self._model.volatilities(x))
        position = hedging.position(x)
        excess = hedging.carry(x) - market.rate * position
        # Each coordinate's volatility times ∂u/∂x, which is z unless the diffusion is written as a matrix.
        exposure: Any = Traced([Term.symbol("z" if count == 1 else f"z{i + 1}") for i in range(count)])
        if self._turn is not None:
            exposure = _times(np.linalg.inv(self._numeric.cholesky).T, exposure)
        y: Any = Traced(Term.symbol("y"))
        driver = -market.rate * y

        if market.borrow_rate is not market.rate:
            # Z has to carry the hedge even where a volatility is zero.
            floored = ~(self._proportional(position, volatility) | self._to_read)
            for index in np.flatnonzero(floored):
                name = self._symbols.fresh(f"vol_{self._names[index]}")
                self._definitions[name] = str(np.maximum(volatility[index], _LEAST_VOLATILITY))
                volatility.terms[index] = Term.symbol(name)
            cash = y - self._total(_ratio(position, volatility) * exposure)
            if str(cash) != "y":
                name = self._symbols.fresh("cash")
                self._definitions[name], cash = str(cash), name
            driver = driver + (market.borrow_rate - market.rate) * Traced(Term.symbol(f"{cash}^-"))
        # A constant price of risk stays in the driver, where the grid methods step it for the built-in model too.
        by_hand = self._setup.method["type"] in keys.ON_A_GRID
        in_driver = (self._proportional(excess, volatility) & by_hand) | self._to_read
        driver = driver - self._total(in_driver * _ratio(excess, volatility) * exposure)
        return volatility, self._model.drift(x, market) - excess * ~in_driver, driver

    def _proportional(self, top: Any, volatility: Any) -> Array:
        """Where top / volatility is made of parameters alone, and the volatility is not zero at the start."""
        at = self._setup.at
        moving = self._numeric.volatilities(np.where(at == 0, 1.0, at)) != 0
        steady = np.array([not term.varies for term in _ratio(top, volatility).terms])
        return np.array([not term.parts for term in top.terms]) | (
            steady & (moving.all() if self._as_vector else moving)
        )

    def _total(self, entries: Any) -> Any:
        total = _times(np.ones((1, len(self._names))), entries)[0]
        return Traced(Term.symbol(f"sum({total})")) if self._as_vector and str(total) != "0" else total

    def _correlation(self) -> Any:
        matrix, values = self._numeric.correlation, self._model.values
        pairs = matrix[np.triu_indices(len(matrix), 1)]
        if "rho" in values and len(pairs) == 1 and self._setup.model.values["rho"] == pairs[0]:
            return str(values["rho"])
        if len(set(pairs)) == 1:
            least = replace(RHO, slider=(-1 / (len(matrix) - 1), 1))
            return str(self._symbols.number(least, float(pairs[0])))
        rows = matrix.tolist()
        for i, j in zip(*np.triu_indices(len(matrix) * (len(matrix) <= _MOST_NAMED), 1), strict=True):
            rows[i][j] = rows[j][i] = str(self._symbols.number(RHO, rows[i][j], f"{i + 1}{j + 1}"))
        return rows

    def _turned(self, turn: Array, drift: Any, volatility: Any) -> dict[str, Any]:
        """The basket and the differences are the coordinates, and the prices are defined from them."""
        assets = self._setup.model.assets
        names = [*map(self._symbols.fresh, ["B", *(f"D{i}" for i in range(1, assets))]), *self._names[assets:]]
        prices = _texts(_times(np.linalg.inv(turn), Traced([Term.symbol(name) for name in names])))
        self._definitions = dict(zip(self._names[:assets], prices, strict=False)) | self._definitions
        rows = _times(turn, volatility[:, None] * self._numeric.cholesky)
        return {"coordinates": names, "drift": _texts(_times(turn, drift)), "diffusion": [_texts(row) for row in rows]}

    def _terminal(self) -> Any:
        payoff = self._setup.payoff
        assert payoff is not None
        level, call, several = self._underlying(), payoff.kind.endswith("call"), len(payoff.strikes) > 1

        def leg(index: int, value: float) -> Any:
            reach = abs(value) / 2 or 1.0
            key = replace(keys.STRIKE, slider=(value - reach, value + reach))
            strike = self._symbols.number(key, value, str(index + 1) * several)
            if not payoff.digital:
                return np.maximum(level - strike if call else strike - level, 0)
            tie = 0.5 if value and not self._to_read else 0.0
            return (level > strike if call else level < strike) + tie * (level == strike)

        return sum(amount * leg(i, payoff.strikes[i]) for i, amount in enumerate(payoff.amounts))

    def _underlying(self) -> Any:
        weights, on = self._setup.underlying.weights, self._setup.underlying.on
        if self._as_vector:
            if on == "basket" and np.allclose(weights, 1 / len(weights), rtol=1e-14, atol=0):
                return Traced(Term.symbol("mean(x)"))
            weighted = (
                "x" if set(weights) == {1} else f"{self._symbols.number(keys.WEIGHTS, list(weights), name='w')}*x"
            )
            return Traced(Term.symbol(f"{on.replace('basket', 'sum')}({weighted})"))
        prices = [weight * self._x[asset] for asset, weight in enumerate(weights)]
        if on == "basket" or len(prices) == 1:
            return reduce(np.add, prices)
        return Traced(Term.symbol(f"{on}({', '.join(map(str, prices))})"))


def _stacked(entries: list[Any]) -> Traced:
    return Traced([Traced(entry).terms.item() for entry in entries])


def _texts(entries: Traced) -> list[str]:
    return [str(term) for term in entries.terms]


def _ratio(top: Any, volatility: Any) -> Any:
    return top / (volatility + np.array([not term.parts for term in volatility.terms]))


def _times(matrix: Array, rows: Any) -> Any:
    weights = np.where(np.abs(matrix) > 1e-14 * np.abs(matrix).max(axis=1, keepdims=True), matrix, 0.0)
    weights = weights.reshape(weights.shape + (1,) * (rows.terms.ndim - 1))
    return sum(weights[:, index] * rows[index] for index in range(matrix.shape[1]))
