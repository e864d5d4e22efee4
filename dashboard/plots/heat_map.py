"""A function of two variables in colour."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from dashboard.plots.colours import ColourScale
from dashboard.plots.curves import Area, Curve, Mark, layers_of
from dashboard.plots.layers import axes, dimension, image_layer, overlay
from dashboard.plots.sampled import Sampled, single

_MOST_PIXELS = 240


def heat_map(
    sampled: Sampled,
    curves: Sequence[Curve] = (),
    marks: Sequence[Mark] = (),
    smooth: bool = False,
    regions: Sequence[str] = (),
) -> hv.Overlay:
    """`regions` names each of the scale's colours, for a legend in place of the colour bar."""
    colours = sampled.scale.colours if sampled.scale else ()
    named = [Area(name, [np.nan], [np.nan], colour) for name, colour in zip(regions, colours, strict=False)]
    return over_image(image_of(sampled, smooth, bar=not regions), curves, marks, named)


def over_image(
    image: hv.Image, curves: Sequence[Curve] = (), marks: Sequence[Mark] = (), areas: Sequence[Area] = ()
) -> hv.Overlay:
    return overlay([image, *layers_of(image.kdims, curves, marks, areas)], show_grid=False)


def image_of(sampled: Sampled, smooth: bool = False, bar: bool = True) -> hv.Image:
    """Each pixel shows its nearest node or, if `smooth`, a blend of those round it.

    An image with even pixels is painted several times faster than a mesh on the nodes themselves.
    """
    x, y, values, labels = sampled.x, sampled.y, sampled.values, sampled.labels
    if smooth and min(x.size, y.size) > 1:
        pixels = _blended(y, _blended(x, single(values), _MOST_PIXELS).T, _MOST_PIXELS // 2)
    else:
        pixels = single(values[np.ix_(_nearest(x), _nearest(y))].T)
    scale = sampled.scale or ColourScale.over(pixels)
    colour = dimension("z", labels[2] + "   " * (labels[2] in labels[:2]), (scale.low, scale.high))
    return image_layer(pixels, axes(labels, _ends(x), _ends(y)), colour, cmap=scale.colours, colorbar=bar)


def _ends(nodes: NDArray[np.float64]) -> tuple[float, float]:
    low, high = float(nodes[0]), float(nodes[-1])
    return (low, high) if high > low else (low - 0.5, low + 0.5)


def _nearest(nodes: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each pixel along an axis, the node that it shows."""
    gaps = np.diff(nodes)
    if nodes.size <= _MOST_PIXELS and np.allclose(gaps, gaps[:1], rtol=1e-6, atol=0):
        return np.arange(nodes.size)
    return np.searchsorted(nodes[:-1] + gaps / 2, _centres(nodes, _MOST_PIXELS))


def _blended(nodes: NDArray[np.float64], values: NDArray[np.float32], count: int) -> NDArray[np.float32]:
    """Linear interpolation along the first axis, onto `count` pixels."""
    share, below = np.modf(np.interp(_centres(nodes, count), nodes, np.arange(nodes.size)))
    low, high = values[below.astype(np.intp)], values[below.astype(np.intp) + 1]
    return low + share[:, None].astype(np.float32) * (high - low)


def _centres(nodes: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    return nodes[0] + (np.arange(count) + 0.5) / count * (nodes[-1] - nodes[0])
