"""A sparse grid's components as things to click: on the diagram of levels, and in a gallery with their nodes."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import param

from dashboard.components.clickable import Clickable
from dashboard.components.component import drawn_by
from dashboard.components.layout import Card
from dashboard.plots.colours import BLUE, RED, key
from dashboard.readings.combining import lowest_levels, nodes_at, summing_order
from engine.api.numerics import Array, Levels, shape_of
from engine.api.scenarios import Setup

FINEST_DRAWN = 7
"""The nodes of a higher level lie closer than a picture's pixels."""


def name_of(levels: Levels) -> str:
    return " × ".join(map(str, shape_of(levels)))


class Tiles(Clickable):
    picture = param.Dict({})
    finished = param.List(doc="The terms that have been solved, counted from 1.")
    chosen = param.Integer(0)


class LevelDiagram(Tiles):
    _esm = drawn_by("levelDiagram")


class Gallery(Tiles):
    _esm = drawn_by("gallery")


class ComponentCards:
    def __init__(self, on_choice: Callable[[int], None]) -> None:
        self._tiles = [kind(lambda term: on_choice(int(term))) for kind in (LevelDiagram, Gallery)]
        self.diagram = Card(self._tiles[0], title="Levels", span=4, tall=0.6)
        self.gallery = Card(self._tiles[1], title="The grids", span=8, tall=0.6)
        self.gallery.legend = [key("added", BLUE, "area"), key("subtracted", RED, "area")]
        self._order: list[Levels] = []

    def show(self, setup: Setup, plane: tuple[int, int], term: int) -> None:
        """Past two dimensions the diagram holds the other axes at the levels of the chosen term."""
        self._order = order = summing_order(setup)
        labels, chosen = setup.grid_labels, order[term - 1]
        others = [axis for axis in range(len(chosen)) if axis not in plane]
        grids: list[dict[str, Any]] = [
            {"term": index, "name": name_of(levels), "coefficient": setup.components[levels]}
            | {"levels": [levels[axis] for axis in plane]}
            for index, levels in enumerate(order, start=1)
        ]
        low = [lowest_levels(setup)[axis] for axis in plane]
        high = [max(levels[axis] for levels in order) for axis in plane]
        beside = [grid for grid, own in zip(grids, order, strict=True) if all(own[i] == chosen[i] for i in others)]
        nodes = [
            {str(level): _thousandths(nodes_at(setup, axis, min(level, FINEST_DRAWN))) for level in range(a, b + 1)}
            for axis, a, b in zip(plane, low, high, strict=True)
        ]
        diagram, gallery = self._tiles
        names = [labels[axis] for axis in plane]
        diagram.param.update(picture={"grids": beside, "low": low, "high": high, "labels": names}, chosen=term)
        gallery.param.update(picture={"grids": grids, "nodes": nodes}, chosen=term)
        held = ", ".join(f"{labels[axis]} at level {chosen[axis]}" for axis in others)
        title = f"Coefficients at level {setup.method['level']}"
        self.diagram.param.update(title=title, note=held and f"With {held}.", message="")
        count = f"{len(order):,} grids" if len(order) > 1 else "one grid"
        self.gallery.param.update(title=f"The {count}, with {names[0]} across and {names[1]} up", message="")

    def light(self, finished: Collection[Levels]) -> None:
        for tiles in self._tiles:
            tiles.finished = [term for term, levels in enumerate(self._order, start=1) if levels in finished]


def _thousandths(nodes: Array) -> list[int]:
    return np.rint(1000 * (nodes - nodes[0]) / (nodes[-1] - nodes[0])).astype(int).tolist()
