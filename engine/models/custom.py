"""A model typed as formulas."""

from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.formulas import Formula, Scope, parse
from engine.models.base import Coordinate, Model
from engine.models.several import numbered
from engine.parameters import Parameter
from engine.problem import BSDE

MAX_DIMENSION = 4
MAX_NOISES = 8


class Custom(Model):
    name = "custom"
    label = "Your own formulas"
    parameters = (
        Parameter("drift", "Drift", "A formula in t, x1… for each x.", ["0"], "formula", rank=1, required=True),
        Parameter(
            "diffusion",
            "Diffusion",
            "A row for each coordinate and a column for each Brownian motion.",
            [["1"]],
            "formula",
            rank=2,
            required=True,
        ),
        Parameter("driver", "Driver f", "A formula in t, x1…, y and z1….", "-0.05*y", "formula", required=True),
        Parameter(
            "terminal",
            "Terminal value g",
            "A formula in x1…; also what early exercise pays at time t.",
            "max(x1, 0)",
            "formula",
            required=True,
        ),
    )

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        dimension, rows = len(values["drift"]), values["diffusion"]
        if dimension > MAX_DIMENSION:
            raise ScenarioError("drift", f"must have 1 to {MAX_DIMENSION} entries, not {dimension}")
        if len(rows) != dimension or len({len(row) for row in rows}) != 1 or len(rows[0]) > MAX_NOISES:
            raise ScenarioError(
                "diffusion",
                f"must have {dimension} rows, one for each entry of drift, all of one length up to {MAX_NOISES}; "
                f"not rows of {', '.join(str(len(row)) for row in rows)} entries",
            )
        scope, state = Scope(dimension, len(rows[0])), ("t", "x")

        def read(text: str, field: str, allowed: tuple[str, ...] = state) -> Formula:
            return parse(text, scope, field, allowed).entries[0]

        self.drift = [read(text, f"drift[{i}]") for i, text in enumerate(values["drift"])]
        self.diffusion = [
            [read(text, f"diffusion[{i}][{j}]") for j, text in enumerate(row)] for i, row in enumerate(rows)
        ]
        self.driver = read(values["driver"], "driver", (*state, "y", "z"))
        self.terminal = read(values["terminal"], "terminal")

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return tuple(Coordinate(numbered("x", i), 0.0, positive=False, elasticity=0.0) for i in range(len(self.drift)))

    @property
    def _dynamics(self) -> list[Formula]:
        return [*self.drift, *(entry for row in self.diffusion for entry in row)]

    @property
    def coefficients(self) -> list[Formula]:
        return [*self._dynamics, self.driver]

    def bsde(self, maturity: float, american: bool) -> BSDE:
        time_dependent = any("t" in formula.variables for formula in self._dynamics)
        return BSDE(
            self._drift_at if time_dependent else partial(self._drift_at, 0.0),
            self._diffusion_at if time_dependent else partial(self._diffusion_at, 0.0),
            self._driver_at,
            partial(self._payoff_at, maturity),
            maturity,
            obstacle=self._payoff_at if american else None,
            time_dependent=time_dependent,
        )

    def _drift_at(self, t: float, x: Array) -> Array:
        return _columns(self.drift, t, x)

    def _diffusion_at(self, t: float, x: Array) -> Array:
        return np.stack([_columns(row, t, x) for row in self.diffusion], axis=1)

    def _driver_at(self, t: float, x: Array, y: Array, z: Array) -> Array | float:
        return self.driver(arguments(t, x, y, z))

    def _payoff_at(self, t: float, x: Array) -> Array | float:
        return self.terminal(_state(t, x))


def _state(t: float | Array, x: Array) -> dict[str, float | Array]:
    return {"t": t, **{f"x{index + 1}": column for index, column in enumerate(x.T)}}


def arguments(t: float | Array, x: Array, y: Array, z: Array) -> dict[str, float | Array]:
    """What the names in a formula stand for."""
    return {**_state(t, x), "y": y, **{f"z{index + 1}": column for index, column in enumerate(z.T)}}


def _columns(formulas: list[Formula], t: float, x: Array) -> Array:
    state, values = _state(t, x), np.empty((len(formulas), len(x)))
    for row, formula in zip(values, formulas, strict=True):
        row[:] = formula(state)
    return values.T
