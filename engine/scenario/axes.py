"""The axes of a hand-set grid, as a scenario writes them."""

from collections.abc import Mapping
from typing import Any

from engine.errors import ScenarioError, shown
from engine.grids.axes import Axis, Joined
from engine.parameters import LONGEST_LIST, Parameter
from engine.scenario import keys
from engine.scenario.section import Section, inside

Spec = dict[str, Any]


def read_axes(given: object, inherited: list[Spec] | None, dimension: int, fill: bool) -> list[Spec] | None:
    """Each given axis is laid over the inherited one in its place, so `[{"n0": 50}, {}]` changes one number."""
    if given is None and inherited is None:
        return None
    specs = _read_list("method.axes", [given] if isinstance(given, Mapping) else given, inherited, keys.AXIS_TYPE, fill)
    if len(specs) != dimension:
        raise ScenarioError("method.axes", f"must have {dimension} entries, one for each coordinate, not {len(specs)}")
    return specs


def axis_of(spec: Spec) -> Axis:
    if spec["type"] == "joined":
        return Joined(tuple(axis_of(part) for part in spec["parts"]))
    return keys.SIMPLE_AXES[spec["type"]](**{key: value for key, value in spec.items() if key != "type"})


def _read_list(path: str, given: object, inherited: list[Spec] | None, kind: Parameter, fill: bool) -> list[Spec]:
    inherited = inherited or []
    given = [None] * len(inherited) if given is None else given
    if not isinstance(given, list | tuple) or not 1 <= len(given) <= LONGEST_LIST:
        raise ScenarioError(path, f"must be a list of 1 to {LONGEST_LIST} axes, not {shown(given)}")
    return [
        _read_axis(Section(f"{path}[{index}]", own, inherited[index] if index < len(inherited) else None, fill), kind)
        for index, own in enumerate(given)
    ]


def _read_axis(section: Section, kind: Parameter) -> Spec:
    name = section.read(kind)
    if name == "joined":
        section.allow(["type", "parts"], " for a joined axis")
        given, inherited = section.given.get("parts"), section.inherited.get("parts")
        section.values["parts"] = _read_list(section.field("parts"), given, inherited, keys.PART_TYPE, section.fill)
    else:
        parameters = keys.SIMPLE_AXES[name].parameters
        if name == "tavella-randall" and "g" in section.given:  # the paper's shorthand for g1 = g2
            section.given = {"g1": section.given.pop("g"), "g2": None, **section.given}
        section.allow(["type", *(parameter.name for parameter in parameters)], f" for a {name} axis")
        section.read(*parameters)
    with inside(section.path):
        axis_of(section.values)
    return section.values
