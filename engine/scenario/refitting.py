"""Changes to a hand-set grid's axes that cure a warning or make a refused value fit."""

from copy import deepcopy
from typing import Any

import numpy as np

from engine.errors import ScenarioError
from engine.grids.axes import ends
from engine.scenario.axes import Spec, axis_of
from engine.scenario.declared import Path
from engine.scenario.schema import Document, read_document
from engine.scenario.setup import Setup, build
from engine.spelling import as_number


def resized_axis(spec: Spec, factor: float) -> Spec:
    """With about `factor` times as many cells."""
    if spec["type"] == "joined":
        return {**spec, "parts": [resized_axis(part, factor) for part in spec["parts"]]}
    if spec["type"] == "tavella-randall":
        return {**spec, "n0": max(1, round(spec["n0"] * factor))}
    # An even number of cells keeps a node in the middle, where the strike or the start point often is.
    return {**spec, "nodes": 1 + 2 * max(1, round((spec["nodes"] - 1) * factor / 2))}


def refined(scenario: Document, factor: int) -> Document:
    """With `factor` times the cells along each axis, or else the next level."""
    method = scenario["method"]
    if method["type"] == "sparse":
        return {**scenario, "method": {**method, "level": method["level"] + 1}}
    return {**scenario, "method": {**method, "axes": [resized_axis(spec, factor) for spec in method["axes"]]}}


def widened(scenario: Document) -> Document:
    """With axes that take in the start, the strikes, the barriers and the paths; or twice as long, if they did."""
    fitted = build({}, {**scenario, "method": {**scenario["method"], "axes": None}})
    old = [ends(axis_of(spec)) for spec in scenario["method"]["axes"]]
    needed = [ends(axis) for axis in fitted.axis_maps]
    new = [(min(own[0], need[0]), max(own[1], need[1])) for own, need in zip(old, needed, strict=True)]
    if new == old:
        new = [(low - (high - low) / 2, high + (high - low) / 2) for low, high in old]
        new = [
            (max(low, 0.0) if coordinate.positive and own[0] >= 0 else low, high)
            for (low, high), own, coordinate in zip(new, old, fitted.model.coordinates, strict=True)
        ]
    draft = deepcopy(scenario)
    for spec, (low, high) in zip(draft["method"]["axes"], new, strict=True):
        parts = spec.get("parts", [spec])
        _extend(parts[0], "left", low)
        _extend(parts[-1], "right", high)
    return draft


def _extend(part: Spec, end: str, to: float) -> None:
    """With nodes for the new stretch: few where they thin out anyway, and up to twice as many where they are even."""
    length = part["right"] - part["left"]
    part[end] = to
    growth = (part["right"] - part["left"]) / length
    part.update(resized_axis(part, min(growth, 2.0) ** (1 if part["type"] == "uniform" else 0.25)))


def make_room(draft: Document, path: Path) -> Document:
    """After an end or a centre was moved past its neighbours: pushes them on, and keeps the start on the grid."""
    draft, index = deepcopy(draft), int(path[2])
    spec = draft["method"]["axes"][index]
    parts = spec.get("parts", [spec])
    moved = (parts[int(path[4])] if "parts" in path else spec, path[-1])
    marks = [(part, key) for part in parts for key in ("left", "centre", "right") if key in part]
    places = [as_number(part[key], key) for part, key in marks]
    fixed = next((n for n, (part, key) in enumerate(marks) if part is moved[0] and key == moved[1]), None)
    if fixed is None:
        raise ScenarioError("method.axes", "only a position can be made room for")
    gap = float(f"{np.ptp(places) / len(places) or 1:.1g}")
    for side, others in ((1, range(fixed + 1, len(marks))), (-1, range(fixed - 1, -1, -1))):
        for n in others:
            before = places[n - side]
            if marks[n][0] is not marks[n - side][0]:  # the two sides of a joint
                places[n] = before
            elif side * (places[n] - before) <= 0:
                places[n] = before / 2 if side < 0 < before else before + side * gap
    for (part, key), place in zip(marks, places, strict=True):
        part[key] = place
    draft["at"] = _start_within(Setup(*read_document({}, draft)), index, places[0], places[-1])
    return draft


def _start_within(setup: Setup, index: int, low: float, high: float) -> Any:
    chart = setup.chart
    point = setup.at if chart is None else chart.to_grid(0.0, setup.at)
    if not low <= point[index] <= high:
        point[index] = (low + high) / 2
    return (point if chart is None else chart.to_model(0.0, point)).tolist()
