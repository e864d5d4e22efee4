"""From a typed model's values to its formulas, and from those to its BSDE."""

from collections.abc import Callable, Collection
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.formulas import Formula
from engine.formulas.crossings import switch_times
from engine.formulas.declarations import COORDINATES, DEFINITIONS, PARAMETERS, Declarations
from engine.models.base import Coordinate, Model, checked_correlation
from engine.models.custom import keys
from engine.models.custom.functions import Matrix, Number, Vector
from engine.models.custom.shape import settle_shape
from engine.models.several import numbered
from engine.models.states import CHAIN_KEYS, TypedRates, read_chain
from engine.problem import BSDE, Jumps
from engine.terms.diagonal import Diagonal

_WRITTEN_OUT = 4  # up to this dimension x1 + x2 is quicker than sum(x)
_PLACE = ("t", "x")
_LAWS = {"normal": Jumps.Normal, "double-exponential": Jumps.DoubleExponential, "discrete": Jumps.Discrete}


class Custom(Model):
    name = "custom"
    label = "Your own formulas"
    parameters = (
        keys.DIMENSION,
        COORDINATES,
        keys.DRIFT,
        keys.DIFFUSION,
        keys.CORRELATION,
        *keys.PER_STATE,
        PARAMETERS,
        DEFINITIONS,
        *CHAIN_KEYS,
        keys.JUMPS,
    )
    names: Declarations

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        self.shape = settle_shape(values)
        self.states, self.start, self.transitions = read_chain(values)
        self.names = Declarations(values, self.shape.dimension, self.shape.noises, self.states)
        self.typed: dict[str, Formula] = {}
        self._read("drift", values["drift"], (*_PLACE, "y", "z"), vector=True)
        self._read("diffusion", values["diffusion"], (*_PLACE, "y"), vector=True)
        has_jumps = bool(self.transitions or values.get("jumps"))
        in_driver = (*_PLACE, "y", "z", "y[]", "y_x", *["jumps"] * has_jumps)
        for key in (key.name for key in keys.PER_STATE):
            self._read(key, self._for_each_state(key), in_driver if key == "driver" else _PLACE)
        for key, given in (values.get("jumps") or {}).items():
            if key != "law":
                allowed = {"rate": _PLACE, "to": (*_PLACE, "J")}.get(key, ())
                self._read(f"jumps.{key}", given, allowed, vector=key == "to")
        self._read("correlation", values.get("correlation"), ())
        if self.transitions:
            for cell, text in self.transitions.formulas.items():
                self._read(self.transitions.place(*cell), text, ("t",))
        # What needs no maturity is checked now, so that the fault shows as the value is typed.
        self._laws = [self._law(state) for state in self._each_state]
        self._correlations = [self._correlation(state) for state in self._each_state]

    def _for_each_state(self, key: str) -> Any:
        given = self.values.get(key)
        if isinstance(given, list) and not self.states and len(given) == 1:
            given = self.values[key] = given[0]
        if isinstance(given, list) and len(given) != len(self.states):
            wanted = f", or {len(self.states)}, one for each state," if self.states else ", as there are no states,"
            raise ScenarioError(key, f"must be one formula{wanted} not a list of {len(given)}")
        return given

    def _read(self, field: str, given: Any, allowed: Collection[str], vector: bool = False) -> None:
        if isinstance(given, list):
            for index, entry in enumerate(given):
                self._read(f"{field}[{index}]", entry, allowed)
        elif isinstance(given, str):
            self.typed[field] = self.names.parse(given, field, allowed, vector)

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        count = self.shape.dimension
        labels = self.values.get("coordinates") or ([numbered("x", i) for i in range(count)] if count > 1 else ["x"])
        return tuple(Coordinate(label, 0.0, positive=False, elasticity=0.0) for label in labels)

    @property
    def one_start(self) -> bool:
        return self.values.get("dimension") is not None

    @property
    def _each_state(self) -> list[int | None]:
        return list(range(len(self.states))) or [None]

    def _uses(self, *keys: str) -> set[str]:
        return {use for field, formula in self.typed.items() if field.startswith(keys) for use in formula.uses}

    @property
    def coupled(self) -> bool:
        return bool(self._uses("drift", "diffusion") & {"y", "z"})

    def bsde(self, maturity: float, american: bool, /) -> BSDE:
        coupled, time_dependent = self.coupled, "t" in self._uses("drift", "diffusion")
        parts = [self._functions(maturity, state, coupled or time_dependent) for state in self._each_state]
        own: dict[str, Any] = {
            key: tuple(part[key] for part in parts) if self.states else parts[0][key] for key in parts[0]
        }
        obstacle = own.pop("obstacle")
        lasting = ("drift", "diffusion", "driver", "lower", "upper", "jumps", "rates", *["terminal"] * american)
        return BSDE(
            **own,
            maturity=maturity,
            obstacle=obstacle if american else None,
            time_dependent=time_dependent,
            switches=switch_times(self.formulas(maturity, *lasting), maturity),
            states=self.states,
            rates=self._rates(maturity),
            start=self.start,
            coupled=coupled,
            second_order="y_x" in self._uses("driver"),
        )

    def _functions(self, maturity: float, state: int | None, timed: bool) -> dict[str, Any]:
        """The BSDE's functions in one state."""
        bound, dimension = partial(self._bound, self.names.values(maturity, state)), self.shape.dimension

        def vector(field: str, count: int = dimension) -> Vector:
            if field in self.typed:
                return Vector((bound(field),), for_all=True)
            return Vector(tuple(bound(f"{field}[{index}]") for index in range(count)))

        def dynamics(function: Callable[..., Array]) -> Callable[..., Array]:
            return function if timed else partial(function, 0.0)

        given = [key for key in ("driver", "terminal", "lower", "upper") if self.values.get(key) is not None]
        functions: dict[str, Any] = {key: Number(bound(self._field(key, state))) for key in given}
        functions |= {"obstacle": functions["terminal"], "terminal": partial(functions["terminal"], maturity)}
        functions["drift"] = dynamics(vector("drift"))
        if self.shape.diagonal:
            functions["diffusion"] = Diagonal(dynamics(vector("diffusion")), self._correlations[state or 0])
        else:
            rows = tuple(vector(f"diffusion[{index}]", self.shape.noises) for index in range(dimension))
            functions["diffusion"] = dynamics(Matrix(rows))
        if jumps := self.values.get("jumps"):
            rate = jumps["rate"]
            if isinstance(rate, str):
                rate = Number(formula) if (formula := bound("jumps.rate")).uses else formula.at()
            functions["jumps"] = Jumps(rate, vector("jumps.to").landing, self._laws[state or 0])
        return functions

    def _field(self, key: str, state: int | None) -> str:
        return key if key in self.typed else f"{key}[{state}]"

    def _bound(self, numbers: dict[str, Any], field: str) -> Formula:
        formula = self.typed[field].bind(numbers)
        return formula.entries[0] if self.shape.dimension <= _WRITTEN_OUT and not formula.size else formula

    def _rates(self, maturity: float) -> Any:
        if self.transitions is None:
            return None
        rates = TypedRates(self.transitions, self.typed, self.names, maturity)
        return rates if rates.varies else rates(0.0)

    def _constant(self, field: str, given: Any, state: int | None) -> Any:
        """Numbers, for numbers and formulas in the parameters."""
        if isinstance(given, list):
            return [self._constant(f"{field}[{index}]", entry, state) for index, entry in enumerate(given)]
        if not isinstance(given, str):
            return given
        formula = self.typed[field].bind(self.names.values(np.nan, state))
        if "T" in dict(formula.parameters) or not np.isfinite(value := formula.at()):
            raise ScenarioError(field, "must come to a finite number from the parameters alone, without T")
        return value

    def _law(self, state: int | None) -> Any:
        if not (jumps := self.values.get("jumps")):
            return None
        own = (key.name for key in keys.LAWS[jumps["law"]])
        return _LAWS[jumps["law"]](*(self._constant(f"jumps.{key}", jumps[key], state) for key in own))

    def _correlation(self, state: int | None) -> Any:
        given, dimension = self._constant("correlation", self.values.get("correlation"), state), self.shape.dimension
        if isinstance(given, list):
            return checked_correlation([row if isinstance(row, list) else [row] for row in given], dimension)
        least = -1 / max(dimension - 1, 1)
        if given is not None and not least <= given <= 1:
            problem = f"must be from {least:.4g} to 1 to hold between all {dimension} coordinates, not {given:g}"
            raise ScenarioError("correlation", problem)
        return given or None

    def exact(self, maturity: float) -> Callable[[Array, Array], Array] | None:
        if self.values.get("exact") is None:
            return None
        state = self.start if self.states else None
        formula = self._bound(self.names.values(maturity, state), self._field("exact", state))
        return lambda t, x: formula.at(t, x) + np.zeros(np.broadcast_shapes(t.shape, x.shape[:-1]))
