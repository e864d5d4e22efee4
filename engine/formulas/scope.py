"""What the names in a problem's formulas stand for."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from engine.errors import shown, suggestion
from engine.formulas.greek import spelt_out
from engine.formulas.operations import FUNCTIONS, function_named
from engine.spelling import plain

RESERVED = ("t", "T", "y", "z", "pi", "π")
_NUMBERED = re.compile(r"([xz])_?([1-9][0-9]{0,5})")
_LIBRARY = re.compile(r".*\.")
_CURES = {
    "u": "the solution is written y",
    "n": "the standard normal distribution function is Phi",
    "phi": "the standard normal distribution function is Phi, with a capital",
    "pow": "write a power as a^b",
    "power": "write a power as a^b",
    "w": "for a Brownian motion, write x with drift 0 and diffusion 1",
    "y_xx": "name the coordinates, as in y_x1x2",
}


class Meaning(NamedTuple):
    kind: str
    """number, input, parameter, definition or function."""
    name: str
    """For an input, the one spelling that programs use: x2 for `v`, y_x1x2 for `y_Sv`, y[0] for `y[Calm]`."""
    value: float = 0.0
    size: int = 0
    """A vector's length, and 0 for a number."""


@dataclass(frozen=True)
class Scope:
    """It holds no parameter's value, so that a slider changes neither it nor any program."""

    dimension: int = 0
    noises: int = 0
    coordinates: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    per_coordinate: tuple[str, ...] = ()
    """The parameters that are vectors."""
    definitions: tuple[tuple[str, str], ...] = ()
    any_dimension: bool = False
    """Whether the formulas are written for every d, so that `max(x - 1)` is no slip when d is 1."""

    @cached_property
    def _declared(self) -> dict[str, Meaning]:
        size = _size(self.dimension)
        return {
            **{name: Meaning("input", f"x{index + 1}") for index, name in enumerate(self.coordinates)},
            **{name: Meaning("parameter", name, size=size * (name in self.per_coordinate)) for name in self.parameters},
            **{name: Meaning("definition", name) for name, _ in self.definitions},
        }

    def meaning(self, name: str) -> Meaning | None:
        if name in self._declared:
            return self._declared[name]
        if built_in := self._built_in(_LIBRARY.sub("", name), from_library="." in name):
            return built_in
        return next((meant for own, meant in self._declared.items() if spelt_out(own) == spelt_out(name)), None)

    def _built_in(self, name: str, from_library: bool) -> Meaning | None:
        lower = name.lower()
        if function := function_named(name):
            return Meaning("function", function)
        if lower in ("pi", "e"):
            return Meaning("number", lower, math.pi if lower == "pi" else math.e)
        if from_library:
            return None
        if name == "T":
            return Meaning("parameter", name)
        if lower in ("t", "y", "dy", "j"):
            return Meaning("input", "J" if lower == "j" else lower)
        if lower == "d" and self.dimension:
            return Meaning("number", lower, self.dimension)
        counts = {"x": self.dimension, "z": self.noises, "y_x": self.dimension * ("x" not in self.coordinates)}
        if count := counts.get(lower):
            return Meaning("input", lower + "1" * (count == 1), size=_size(count))
        if (match := _NUMBERED.fullmatch(lower)) and int(match[2]) <= counts[match[1]]:
            return Meaning("input", match[1] + match[2])
        return self._derivative(name[2:]) if lower.startswith("y_") else None

    def _derivative(self, suffix: str) -> Meaning | None:
        splits = [(suffix,), *((suffix[:cut], suffix[cut:].removeprefix("_")) for cut in range(1, len(suffix)))]
        readings = {tuple(sorted(map(self._axis, split))) for split in splits}
        found = [axes for axes in readings if all(axes)]
        return Meaning("input", "y_" + "".join(f"x{axis}" for axis in found[0])) if len(found) == 1 else None

    def _axis(self, name: str) -> int:
        """The number of the coordinate, from 1, or 0 if there is none of that name."""
        if name in self.coordinates:
            return self.coordinates.index(name) + 1
        if match := re.fullmatch(r"[xX]_?([1-9][0-9]{0,5})", name):
            return int(match[1]) * (int(match[1]) <= self.dimension)
        return int(name.lower() == "x" and self.dimension == 1)

    def state(self, typed: str) -> int | None:
        """The place of the state that `y[typed]` names."""
        for fold in (plain, lambda name: plain(name).casefold()):
            for name in (typed, typed.strip()[1:-1] if typed.strip()[:1] in ("'", '"') else typed):
                places = [index for index, state in enumerate(self.states) if fold(state) == fold(name)]
                if len(places) == 1:
                    return places[0]
        return None

    def cure(self, name: str, called: bool) -> tuple[str, bool]:
        """Advice on a name with no meaning, and whether it could well be a parameter."""
        lower, (stem, _, suffix) = name.lower(), name.rpartition("_")
        if "." in name or (called and lower not in ("n", "phi", "pow", "power")):
            advice = suggestion(_LIBRARY.sub("", name), FUNCTIONS)
            return advice + ("" if "." in name else f"; if it is a factor, declare it and write {name}*(...)"), False
        if suffix in ("t", "T", "s") and self._is_value(stem):
            return f"write {stem}, with no time index", False
        if lower.startswith(("y_", "u_")) and lower != "y_xx":
            example = self.coordinates[0] if self.coordinates else "x" if self.dimension == 1 else "x1"
            written = f"derivatives are written y_{example} and y_{example * 2}"
            return written if self.dimension else "a chain has no derivatives", False
        if called or lower == "y_xx":
            return _CURES[lower], False
        if match := re.fullmatch(r"([xz])_?([1-9][0-9]*)?", lower):
            count = self.dimension if match[1] == "x" else self.noises
            return (
                f"the last is {match[1]}{count}" if count else "a chain has only t, y, y[State] and jumps(...)",
                False,
            )
        declare = "declare it as a parameter"
        if twin := next((own for own in self._declared if own.lower() == lower), None):
            return f"did you mean {shown(twin)}? Declared names keep their letter case; or {declare}", True
        for cut in range(1, len(name)):
            if self._is_value(name[:cut]) and self._is_value(name[cut:]):
                return f"for a product write {name[:cut]}*{name[cut:]}; or {declare}", True
        if lower in ("u", "w"):
            return f"{_CURES[lower]}; or {declare}", True
        known = [*self._declared, "t", "T", *(["x"] * bool(self.dimension)), "y", *(["z"] * bool(self.noises))]
        return f"{declare}, or {suggestion(name, known).replace('allowed:', 'use one of', 1)}", True

    def _is_value(self, name: str) -> bool:
        meant = self.meaning(name) if name else None
        return meant is not None and meant.kind != "function"


def _size(count: int) -> int:
    """A vector of one entry is a number."""
    return count if count > 1 else 0
