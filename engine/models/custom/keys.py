"""The keys of a typed model, and the shapes that their formulas may come in."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from engine.errors import ScenarioError, shown, suggestion
from engine.parameters import Parameter, choice, is_list
from engine.spelling import as_name, as_number

MAX_DIMENSION = 10_000
_LONGEST = 1000


@dataclass(frozen=True)
class Formulas(Parameter):
    """One formula, or lists of them up to `rank` deep. The model says which shapes fit."""

    keeps_numbers: bool = False

    def read(self, value: Any, field: str) -> Any:
        depth, inner = 0, value
        while depth < self.rank and is_list(inner):
            depth, inner = depth + 1, inner[0] if len(inner) else None
        return replace(self, rank=depth)._read_nested(value, field, depth)

    def _read_one(self, value: object, field: str) -> Any:
        if self.keeps_numbers:
            with suppress(ScenarioError):
                return as_number(value, field)
        if value is None or is_list(value) or isinstance(value, Mapping | bool):
            raise ScenarioError(field, f"must be a formula, not {shown(value)}")
        text = super()._read_one(value, field)
        return text if isinstance(value, str) else text.removesuffix(".0")


def _formulas(name: str, label: str, help: str, default: Any = None, rank: int = 1, **more: Any) -> Formulas:
    return Formulas(name, label, help, default, "formula", rank, longest=_LONGEST, **more)


DIMENSION = Parameter(
    "dimension",
    "Dimension d",
    "Lets one formula in drift, or in diffusion, serve every coordinate, each with its own Brownian motion.",
    kind="integer",
    low=1,
    high=MAX_DIMENSION,
    slider=(1, 100),
)
DRIFT = _formulas("drift", "Drift", "In t and the state, for each coordinate. With y or z it is coupled.", ["0"])
DIFFUSION = _formulas(
    "diffusion",
    "Diffusion",
    "A row for each coordinate and a column for each Brownian motion; or one formula for each coordinate.",
    [["1"]],
    rank=2,
)
CORRELATION = _formulas(
    "correlation",
    "Correlation",
    "Between the coordinates' own Brownian motions: one value for every pair, or a matrix.",
    rank=2,
    keeps_numbers=True,
)
DRIVER = _formulas("driver", "Driver f", "In t, the state, y and z. Discounting at the rate r is -r*y.", "-0.05*y")
TERMINAL = _formulas(
    "terminal", "Terminal value g", "In the state; also what early exercise pays at time t.", "max(x1, 0)"
)
DRIFT, DIFFUSION, DRIVER, TERMINAL = (replace(key, required=True) for key in (DRIFT, DIFFUSION, DRIVER, TERMINAL))
LOWER = _formulas("lower", "Lower obstacle", "In t and the state. Y is pushed up so as to stay above it.")
UPPER = _formulas("upper", "Upper obstacle", "In t and the state. Y is pushed down so as to stay below it.")
EXACT = _formulas("exact", "Exact solution", "If known, in t and the state. The error is then measured against it.")
PER_STATE = (DRIVER, TERMINAL, LOWER, UPPER, EXACT)
"""Each is one formula, or a list with one for each state."""


def _of_jumps(name: str, label: str, help: str, default: Any, rank: int = 0) -> Formulas:
    return _formulas(name, label, help, default, rank, keeps_numbers=name != "to", required=name != "weights")


JUMP_RATE = _of_jumps("rate", "Jump rate", "Jumps per unit of time, in t and the state.", 1.0)
JUMP_TO = _of_jumps("to", "Lands at", "Where each coordinate goes, in t, the state and the jump's size J.", None, 1)
LAWS: dict[str, tuple[Formulas, ...]] = {
    "normal": (
        _of_jumps("mean", "Mean of J", "For the normal law.", -0.1),
        _of_jumps("sd", "Deviation of J", "The normal law's standard deviation.", 0.2),
    ),
    "double-exponential": (
        _of_jumps("p", "Chance of going up", "For the double-exponential law.", 0.4),
        _of_jumps("up", "Decay upwards", "An upward J has the mean size 1/up.", 10.0),
        _of_jumps("down", "Decay downwards", "A downward J has the mean size 1/down.", 5.0),
    ),
    "discrete": (
        _of_jumps("values", "Values of J", "For the discrete law.", [-0.2, 0.1], 1),
        _of_jumps("weights", "Weights", "In proportion to the values' probabilities; equal unless set.", None, 1),
    ),
}
JUMP_LAW = replace(choice("law", "Law of J", "How the jump's size is drawn.", list(LAWS)), required=True)


@dataclass(frozen=True)
class _Jumps(Parameter):
    @property
    def allowed(self) -> str:
        return "a table of rate, to, law and the law's own keys"

    def over(self, given: Any, inherited: Any, field: str) -> Any:
        if not isinstance(given, Mapping) or not isinstance(inherited, Mapping):
            return given
        keyed = self._keyed(given, field)
        law = JUMP_LAW.read(keyed.get("law") or inherited["law"], f"{field}.law")
        return {key.name: inherited.get(key.name) for key in jump_keys(law)} | keyed

    def read(self, value: Any, field: str) -> dict[str, Any]:
        keyed = self._keyed(value, field)
        law = None if keyed.get("law") is None else JUMP_LAW.read(keyed["law"], f"{field}.law")
        keys = jump_keys(law) if law else (JUMP_LAW, JUMP_RATE, JUMP_TO, *(k for own in LAWS.values() for k in own))
        names = [key.name for key in keys]
        for name in (name for name, entry in keyed.items() if name not in names and entry is not None):
            context = f" for the {law} law" if law else ""
            raise ScenarioError(field, f"has the unknown key {shown(name)}{context}; {suggestion(name, names)}")
        for key in (key for key in keys if key.required and keyed.get(key.name) is None):
            raise ScenarioError(f"{field}.{key.name}", f"is missing; it must be {key.allowed}")
        given = [(key, keyed.get(key.name)) for key in keys]
        return {key.name: None if own is None else key.read(own, f"{field}.{key.name}") for key, own in given}

    def _keyed(self, value: Any, field: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise ScenarioError(field, f"must be {self.allowed}, not {shown(value)}")
        return {as_name(key, field): entry for key, entry in value.items()}


def jump_keys(law: str) -> tuple[Parameter, ...]:
    return JUMP_RATE, JUMP_TO, JUMP_LAW, *LAWS[law]


JUMPS = _Jumps("jumps", "Jumps", "The generator gains rate · E[u(to) − u]; compensate in the drift.", kind="keys")
