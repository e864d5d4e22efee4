"""The parts that a typed model may have or lack, and a working example of each for when it is switched on."""

from typing import Any

from engine.models.base import Model
from engine.models.custom.keys import LAWS, PER_STATE
from engine.models.custom.reshaping import Values, name_coordinates, resize
from engine.models.states import CHAIN_KEYS

PART_LABELS = {
    "lower": "lower obstacle",
    "upper": "upper obstacle",
    "states": "states",
    "jumps": "jumps",
    "dimension": "dimension d",
    "correlation": "correlation",
    "exact": "exact solution",
}
_LAW_NAMES = {"mean": "m", "sd": "delta"}


def present(model: Model) -> list[str]:
    assert model.names is not None
    given = model.values | {"states": model.names.scope.states or None}
    return [part for part in offered(model) if given.get(part) is not None]


def offered(model: Model) -> list[str]:
    values, dimension = model.values, len(model.coordinates)
    fits = {
        "states": dimension > 0,
        "dimension": dimension == 1 and len(values["diffusion"][0]) == 1,
        "correlation": dimension > 1 and _volatilities(values["diffusion"]) is not None,
    }
    return [part for part in PART_LABELS if part in values and (fits.get(part, True) or (values[part] and dimension))]


def _volatilities(diffusion: Any) -> Any:
    """One formula for each coordinate, if that is what the diffusion amounts to."""
    if isinstance(diffusion, str) or isinstance(diffusion[0], str):
        return diffusion
    beside = {cell for i, row in enumerate(diffusion) for j, cell in enumerate(row) if i != j}
    square = len(diffusion) == len(diffusion[0])
    return [row[index] for index, row in enumerate(diffusion)] if square and beside <= {"0", "0.0"} else None


def add(values: Values, model: Model, part: str, at: list[float]) -> None:
    assert model.names is not None
    if part in ("lower", "exact"):
        values[part] = values["terminal"]
    elif part == "upper":
        floor, gap = values["terminal"], f"{0.05 * max(map(abs, at), default=0):.1g}"
        above = f"({{}}) + {max(float(gap), 1):g}".format
        values[part] = list(map(above, floor)) if isinstance(floor, list) else above(floor)
    elif part == "states":
        values |= {"states": ["A", "B"], "rates": [[0, 1], [1, 0]]}
    elif part == "dimension":
        name_coordinates(values, model.names.scope, None)
        values[part] = 1
    elif part == "correlation":
        values |= {"diffusion": _volatilities(values["diffusion"]), part: declare(values, "rho", 0.5)}
    else:
        names = values["coordinates"] or [f"x{index + 1}" for index in range(len(at))]
        first = "x" if values["dimension"] or names == ["x1"] else names[0]
        moved = f"{first}*exp(J)" if at[0] > 3 else f"{first} + J"
        values[part] = {"rate": declare(values, "lambda", 1.0), "to": moved if first == "x" else [moved, *names[1:]]}
        set_law(values, "normal")


def set_law(values: Values, law: str) -> None:
    """Its numbers become parameters, so that they have sliders."""
    own = {
        key.name: key.default if key.rank else declare(values, _LAW_NAMES.get(key.name, key.name), key.default)
        for key in LAWS[law]
    }
    values["jumps"] = {key: values["jumps"][key] for key in ("rate", "to")} | {"law": law} | own


def remove(values: Values, model: Model, part: str) -> None:
    assert model.names is not None
    if part == "dimension":
        resize(values, model.names.scope, 1)
    if part == "states":  # the start state's values stay
        start = getattr(model, "start", 0)
        values |= {key.name: None for key in CHAIN_KEYS}
        values |= {key.name: values[key.name][start] for key in PER_STATE if isinstance(values[key.name], list)}
        for name in model.names.per_state:
            values["parameters"][name] = model.names.numbers[name][start]
    values[part] = None


def declare(values: Values, name: str, value: float) -> str:
    """Adds a parameter under this name, or under one like it that is free."""
    taken = {*(values.get("coordinates") or ()), *(values["parameters"] or ()), *(values["definitions"] or ())}
    free = next(spelt for spelt in (name, *(f"{name}{n}" for n in range(2, len(taken) + 3))) if spelt not in taken)
    values["parameters"] = (values["parameters"] or {}) | {free: value}
    return free
