"""A card with a surface that can be turned. Plotly draws it, and is fetched when one first comes into view."""

from base64 import b64encode
from typing import Any

import numpy as np
import param
from numpy.typing import ArrayLike

from dashboard.batching import assign
from dashboard.components.component import Component, drawn_by
from dashboard.components.layout import Card
from dashboard.plots.colours import ColourScale
from dashboard.plots.sampled import Sampled, single, thinned

_MOST_NODES = 121
_CLEARANCE = 0.1  # under the surface, which keeps its lowest label off those of the floor


class Scene(Component):
    surface = param.Dict({})

    _esm = drawn_by("scene")


class SurfacePlot(Card):
    def __init__(self, title: str, **card: Any) -> None:
        scene = Scene(sizing_mode="stretch_both")
        super().__init__(scene, title=title, **card)
        self.scene = scene

    def show(self, sampled: Sampled, z_range: tuple[float, float] | None = None, **card: Any) -> None:
        """More than 121 nodes on an axis are thinned. A camera that has been turned stays."""
        x, y = sampled.x, sampled.y
        along_x, along_y = thinned(x.size, _MOST_NODES), thinned(y.size, _MOST_NODES)
        heights = single(sampled.values[np.ix_(along_x, along_y)].T)
        extent = ColourScale.over(heights, limits=z_range)
        scale, span = sampled.scale or extent, extent.high - extent.low
        self.scene.surface = {
            "x": _packed(x[along_x]),
            "y": _packed(y[along_y]),
            "z": _packed(heights),
            "labels": list(sampled.labels),
            "colours": scale.bar("")["colours"],
            "limits": [scale.low, scale.high],
            "range": [float(extent.low - _CLEARANCE * span), float(extent.high + 0.01 * span)],
            "falls": bool(np.nan_to_num(heights[:, 0] - heights[:, -1]).mean() > 0.25 * span),
        }
        assign(self, **{"message": ""} | card)


def _packed(values: ArrayLike) -> dict[str, str]:
    """Plotly's own format for a typed array."""
    array = single(values).astype("<f4")
    return {"dtype": "f4", "bdata": b64encode(array.tobytes()).decode(), "shape": ",".join(map(str, array.shape))}
