"""A card with a surface that can be turned. Plotly draws it, and is fetched when one first comes into view."""

from base64 import b64encode
from typing import Any

import numpy as np
import param
from numpy.typing import ArrayLike

from dashboard.components.component import Component, drawn_by
from dashboard.components.layout import Card
from dashboard.plots.colours import ColourScale
from dashboard.plots.figure import single, thinned

_MOST_NODES = 121


class Scene(Component):
    surface = param.Dict({})

    _esm = drawn_by("scene")


class SurfacePlot(Card):
    def __init__(self, title: str, **card: Any) -> None:
        scene = Scene(sizing_mode="stretch_both")
        super().__init__(scene, title=title, **card)
        self.scene = scene

    def show(
        self,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        labels: tuple[str, str, str],
        scale: ColourScale | None = None,
        z_range: tuple[float, float] | None = None,
        **card: Any,
    ) -> None:
        """`values[i, j]` belongs to `x[i]` and `y[j]`. More than 121 nodes on an axis are thinned. The camera stays."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        along_x, along_y = thinned(x.size, _MOST_NODES), thinned(y.size, _MOST_NODES)
        heights = single(np.asarray(values)[np.ix_(along_x, along_y)].T)
        scale = scale or ColourScale.over(heights, limits=z_range)
        self.scene.surface = {
            "x": _packed(x[along_x]),
            "y": _packed(y[along_y]),
            "z": _packed(heights),
            "labels": list(labels),
            "colours": scale.bar("")["colours"],
            "limits": [scale.low, scale.high],
            "range": [float(end) for end in z_range] if z_range else None,
        }
        self.param.update({"message": ""} | card)


def _packed(values: ArrayLike) -> dict[str, str]:
    """Plotly's own format for a typed array."""
    array = single(values).astype("<f4")
    return {"dtype": "f4", "bdata": b64encode(array.tobytes()).decode(), "shape": ",".join(map(str, array.shape))}
