"""A finite chain: its graph, its law, its paths and its spectrum."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from dashboard.formatting import number
from dashboard.plots.colours import BLUE, CYCLE, GREEN, GREY, ORANGE
from dashboard.plots.curves import Area, Curve, Mark, curve_plot, layers_of
from dashboard.plots.layers import Limits, axes, layer, overlay
from dashboard.plots.sampled import thinned
from engine.api.chains import ChainPath, ChainSolution
from engine.api.numerics import Array
from engine.api.studies import TolerancePoint

MOST_ARROWS = 200
_MOST_NAMED, _MOST_RATES, _LONGEST_NAME = 24, 3, 14
_MOST_DRAWN_JUMPS = 400


def colour_of(state: int) -> str:
    return CYCLE[state % len(CYCLE)]


def graph_plot(Q: Array, states: Sequence[str], start: int) -> hv.Overlay:
    """The states on a circle, and an arrow for each rate, in the colour of the state that it leaves."""
    count = len(states)
    places = np.exp(1j * np.pi * (0.5 + (count == 2) / 2 - 2 * np.arange(count) / count))
    pairs = np.argwhere(Q > 0)[np.argsort(Q[Q > 0], kind="stable")[-MOST_ARROWS:]].tolist()
    room = min(0.12, 1 / count)
    curves, heads = [], []
    texts = [(_beside(place, count), _short(name)) for place, name in zip(places, states, strict=True)]
    texts = texts[:: -(-count // _MOST_NAMED)]
    for source, target in pairs:
        arc = _arc(places[source], places[target], room)
        strength = np.sqrt(Q[source, target] / Q.max())
        curves.append(Curve("", arc[:-1].real, arc[:-1].imag, colour_of(source), width=0.75 + 2.75 * strength))
        back = (arc[-3] - arc[-1]) / abs(arc[-3] - arc[-1]) * room * (0.9 + 0.4 * strength)
        head = arc[-1] + back * np.array([0, 1 + 0.4j, 1 - 0.4j])
        heads.append(Area("", head.real, head.imag, colour_of(source)))
        if len(pairs) <= _MOST_RATES:
            middle = arc[len(arc) // 2]
            outwards = middle - (places[source] + places[target]) / 2
            texts.append((middle + 0.15 * outwards / abs(outwards), number(Q[source, target], 2)))
    for state, place in enumerate(places):
        size, marker = float(np.clip(200 / count, 4, 16)), "square" if state == start else "circle"
        curves.append(Curve("", [place.real], [place.imag], colour_of(state), "points", size=size, marker=marker))
    keys, where = axes(("", ""), (-1.6, 1.6), (-1.5, 1.5)), np.array([place for place, _ in texts])
    data = {"x": where.real, "y": where.imag, "label": np.array([text for _, text in texts])}
    lettering = layer("Texts", data, keys, text_align="center", text_font_size="13px")
    return overlay([*layers_of(keys, curves, areas=heads), lettering], show_grid=False, xaxis=None, yaxis=None)


def _arc(source: complex, target: complex, room: float) -> Array:
    """Bowed to one side, so that the arrows there and back stay apart."""
    chord = target - source
    share = np.linspace(0, 1, 25) * (1 - 2 * room / abs(chord)) + room / abs(chord)
    return source + chord * (share + 0.4j * share * (1 - share))


def _beside(place: complex, count: int) -> complex:
    """Where a name goes: above or below its state while they are few, which keeps a long one clear of the arrows."""
    return 1.25 * place if count > 8 else 1.15 * place + (0.17j if place.imag > 0.01 else -0.2j)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def by_state_plot(
    times: Array, values: Array, states: Sequence[str], label: str, limits: Limits = None, now: float | None = None
) -> hv.Overlay:
    """A curve for each state, or for some spread among many. `limits` holds a wild solution in view."""
    drawn = thinned(len(states), len(CYCLE)).tolist()
    values = values if limits is None else np.clip(values, *limits)
    curves = [Curve(states[state], times, values[:, state], CYCLE[rank]) for rank, state in enumerate(drawn)]
    return curve_plot(
        curves, [] if now is None else [Mark("", now)], ("t", label), x_limits=(0, times[-1] or 1), y_limits=limits
    )


def profile_plot(names: tuple[str, ...], values: Array, start: int, up: str) -> hv.Overlay:
    """A chain's value in each state at one time."""
    places, few = np.arange(len(names)), len(names) <= len(CYCLE)
    if few:
        curves = [Curve("", [place] * 2, [0, values[place]], CYCLE[place], width=14) for place in places]
    else:
        curves = [Curve("", places, values, BLUE, "joined" if len(names) <= 60 else "solid", size=5)]
    curves.append(Curve("start", [start], [values[start]], GREY if few else GREEN, "points", size=10))
    ticks = tuple((int(place), _short(names[place])) for place in thinned(len(names), len(CYCLE)))
    return curve_plot(curves, (), ("state", up), xticks=ticks, x_limits=(-0.6, len(names) - 0.4))


def _upright(path: ChainPath) -> Array:
    """Times that draw each jump upright, unless there are too many to see."""
    if path.jumps > _MOST_DRAWN_JUMPS:
        return np.linspace(0, path.end, 2 * _MOST_DRAWN_JUMPS)
    return np.sort(np.concatenate([np.linspace(0, path.end, 60), path.times[1:], np.nextafter(path.times[1:], 0)]))


def state_paths_plot(paths: Sequence[ChainPath], states: Sequence[str]) -> hv.Overlay:
    """Each path is moved a little off its state's line, so that none hides another."""
    curves = []
    for index, path in enumerate(paths):
        times, shift = _upright(path), 0.06 * (index - (len(paths) - 1) / 2)
        curves.append(Curve("", times, path.state_at(times) + shift, colour_of(index), width=1.5))
    curves.append(Curve("", [0, 0], [-0.5, len(states) - 0.5], GREY, "points", size=0))  # keeps every state in view
    ticks = tuple((state, _short(name)) for state, name in enumerate(states))[:: -(-len(states) // 12)]
    return curve_plot(curves, (), ("t", "State"), invert_yaxis=True, yticks=ticks)


def value_paths_plot(paths: Sequence[ChainPath], solution: ChainSolution) -> hv.Overlay:
    curves = []
    for index, path in enumerate(paths):
        dates = np.outer(solution.switches[:_MOST_DRAWN_JUMPS], [1, 1 - 1e-9])  # Y may jump there in any state
        times = np.union1d(_upright(path), dates.clip(0, path.end))
        curves.append(Curve("", times, solution.y(times, path.state_at(times)), colour_of(index), width=1.5))
    return curve_plot(curves, (), ("t", "Y"))


def decay_plot(eigenvalues: Array) -> hv.Overlay:
    """The sizes of the eigenvalues in order, whose spread is the stiffness."""
    sizes = np.sort(np.abs(eigenvalues))
    sizes[sizes < 1e-9 * sizes[-1]] = np.nan
    curve = Curve("", np.arange(1, len(sizes) + 1), sizes, GREEN, "points", size=8 if len(sizes) < 40 else 5)
    return curve_plot([curve], (), ("Mode, from slow to fast", "|λ|"), logy=True)


def tolerance_plot(points: Sequence[TolerancePoint]) -> hv.Overlay:
    asked = [point.tolerance for point in points]
    curves = [
        Curve("asked for", asked, asked, GREY, "dashed", width=1.5),
        Curve("estimated", asked, [point.estimate for point in points], ORANGE, "joined"),
        Curve("error", asked, [point.error for point in points], BLUE, "joined"),
    ]
    return curve_plot(curves, (), ("Tolerance", "Largest error at t = 0"), logx=True, logy=True)
