"""How many coordinates and Brownian motions a typed model has, with its lists put in one normal form."""

from typing import Any, NamedTuple

from engine.errors import ScenarioError

_MOST_NOISES = 8


class Shape(NamedTuple):
    dimension: int
    noises: int
    diagonal: bool
    """Whether `diffusion` gives one volatility for each coordinate, rather than a matrix."""


def settle_shape(values: dict[str, Any]) -> Shape:
    """Afterwards `drift`, `diffusion` and `jumps.to` are lists, except for one formula that serves a `dimension`."""
    stated = values.get("dimension")
    values["drift"] = _listed(values["drift"], stated)
    dimension = stated or len(values["drift"])
    _check_length(values["drift"], dimension, "drift")
    if (names := values.get("coordinates")) and len(names) != dimension:
        source = "dimension" if stated else "the number of entries in drift"
        raise ScenarioError("coordinates", f"must have as many names as {source}, {dimension}, not {len(names)}")
    if jumps := values.get("jumps"):
        jumps["to"] = _listed(jumps["to"], stated)
        _check_length(jumps["to"], dimension, "jumps.to")
        jumps |= {key: _listed(jumps[key], None) for key in ("values", "weights") if jumps.get(key) is not None}
    rows = _listed(values["diffusion"], stated)
    if not stated and dimension == len(rows) == 1 and isinstance(rows[0], str):
        rows = [rows]
    values["diffusion"] = rows
    if isinstance(rows, str) or isinstance(rows[0], str):
        _check_length(rows, dimension, "diffusion")
        return Shape(dimension, dimension, diagonal=True)
    most = max(_MOST_NOISES, dimension)
    if len(rows) != dimension or len({len(row) for row in rows}) != 1 or len(rows[0]) > most:
        raise ScenarioError(
            "diffusion",
            f"must have {dimension} rows, one for each entry of drift, all of one length up to {most}; "
            f"not rows of {', '.join(str(len(row)) for row in rows[:12])} entries",
        )
    if values.get("correlation") is not None:
        problem = "ties the coordinates' own Brownian motions, so diffusion must be one formula for each, not a matrix"
        raise ScenarioError("correlation", problem)
    return Shape(dimension, len(rows[0]), diagonal=False)


def _listed(given: Any, dimension: int | None) -> Any:
    if not dimension:
        return given if isinstance(given, list) else [given]
    single = given
    while isinstance(single, list) and len(single) == 1:
        single = single[0]
    return given if isinstance(single, list) else single


def _check_length(given: Any, dimension: int, field: str) -> None:
    if isinstance(given, list) and len(given) != dimension:
        advice = "; one formula serves them all once dimension is set" if len(given) == 1 else ""
        raise ScenarioError(field, f"must have {dimension} entries, one for each coordinate, not {len(given)}{advice}")
