"""The scenario and its solution as files."""

import io
import json
import unicodedata
from collections import ChainMap
from collections.abc import Container, Sequence
from pprint import pformat
from typing import Any, cast

import numpy as np

from dashboard.plots.sampled import thinned
from dashboard.solving import Solved
from engine.api.chains import ChainSolution
from engine.api.numerics import Array
from engine.api.scenarios import Document

_MOST_POINTS = {1: 120_000, 2: 120_000}  # by dimension, over all times
_MOST_POINTS_OTHERWISE = 20_000

_SCRIPT = '''"""Solves a scenario saved from BSDE Lab. It needs the bsde-lab package."""

import holoviews as hv

import engine
from dashboard.plots import plot_solution

scenario = {scenario}

result = engine.run(scenario)
print("Y0 =", result.y)
print("Z0 =", result.z)
if result.error_estimate is not None:
    print("estimated error =", result.error_estimate)
for warning in result.warnings:
    print("warning:", warning)

plot = plot_solution(result)
hv.save(plot, "bsde-lab-solution.html", resources="inline")
print("The plot is in bsde-lab-solution.html")
'''


def scenario_file(scenario: Document) -> bytes:
    return (json.dumps(scenario, indent=2) + "\n").encode()


def script(scenario: Document) -> bytes:
    return _SCRIPT.format(
        scenario=pformat(scenario, width=100, sort_dicts=False).replace("\n", "\n" + " " * 11)
    ).encode()


def tabulated(solved: Solved) -> dict[str, Array]:
    """`t`, the points `x`, and each quantity indexed by time, by state if there are `states`, and then by point.

    Outside the domain they are NaN. A chain has no points, and its z is the jump from the start state to each.
    """
    result, solution, states = solved.result, solved.result.solution, solved.setup.model.states
    if solved.setup.is_chain:
        chain = cast(ChainSolution, solution)
        return {"t": chain.times, "states": np.array(states), "y": chain.values, "z": chain.z(chain.times)}
    if solution is None:
        values = {"y": np.array([result.y]), "z": result.z[None], "delta": result.delta[None]}
        return {"t": np.zeros(1), "x": solved.setup.at[None], **{name: v[None] for name, v in values.items()}}
    dimension = len(solution.axes)
    most = _MOST_POINTS.get(dimension, _MOST_POINTS_OTHERWISE) // max(len(states), 1)
    axes = list(solution.axes)
    if solution._chart is not None:  # the nodes are not a grid in the model's coordinates
        axes = [np.linspace(low, high, len(nodes)) for (low, high), nodes in zip(solution.window, axes, strict=True)]
    while np.prod([float(len(nodes)) for nodes in axes]) > most / 2:
        longest = max(range(dimension), key=lambda axis: len(axes[axis]))
        axes[longest] = axes[longest][thinned(len(axes[longest]), (len(axes[longest]) + 1) // 2)]
    x = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    times = solution.times[thinned(len(solution.times), most * dimension // x.size)]
    quantities = {name: getattr(solution, name) for name in ("y", "z", "delta", "gamma")}
    if states:
        each = {name: [[f(t, x, "nan", state=s) for s in states] for t in times] for name, f in quantities.items()}
        return {"t": times, "states": np.array(states), "x": x, **{name: np.array(v) for name, v in each.items()}}
    return {"t": times, "x": x, **{name: np.array([f(t, x, "nan") for t in times]) for name, f in quantities.items()}}


def npz(solved: Solved) -> bytes:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {"y0": np.array(solved.result.y), "scenario": np.array(json.dumps(solved.setup.scenario))}
    arrays |= tabulated(solved)
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def csv(solved: Solved, named: bool = False) -> bytes:
    """A row for each time, state and point in the domain. Unless `named`, coordinates are x1, x2… in their order."""
    data = tabulated(solved)
    shape, states = data["y"].shape, [_as_text(name) for name in data.get("states", ())]
    columns = {"t": np.repeat(data["t"], np.prod(shape[1:]))}
    if states:
        columns["state"] = np.indices(shape, dtype=float)[1]
    columns |= (
        _on_points(data, solved.setup.labels if named else ()) if "x" in data else {"y": data["y"], "z": data["z"]}
    )
    table = np.column_stack([values.ravel() for values in columns.values()])[np.isfinite(data["y"].ravel())]
    line = ",".join("%s" if name == "state" else "%.12g" for name in columns)
    rows = ((t, states[int(rest[0])], *rest[1:]) if states else (t, *rest) for t, *rest in table.tolist())
    text = "\n".join([",".join(columns), *(line % row for row in rows), ""])
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark a spreadsheet guesses a code page


def _on_points(data: dict[str, Array], labels: Sequence[str]) -> dict[str, Array]:
    shape, dimension = data["y"].shape, data["x"].shape[-1]
    z, delta = (data[name].reshape(*shape, -1) for name in ("z", "delta"))
    names = [unicodedata.normalize("NFKC", label) for label in labels]  # S₁ as S1, which a script can type
    tags = [f"_{name}" for name in names] or [str(i + 1) for i in range(dimension)]
    columns = {"y": data["y"]} | {f"z{i + 1}": z[..., i] for i in range(z.shape[-1])}
    columns |= {f"delta{tag}": delta[..., i] for i, tag in enumerate(tags)}
    if "gamma" in data:
        gamma = data["gamma"].reshape(*shape, dimension, dimension)
        for i, j in zip(*np.triu_indices(dimension), strict=True):
            columns[_unused(f"gamma{tags[i]}{'' if names else '_'}{tags[j]}", columns)] = gamma[..., i, j]
    places: dict[str, Array] = {}
    for axis, name in enumerate(names or [f"x{tag}" for tag in tags]):
        places[_unused(name, ChainMap(places, columns, dict.fromkeys(("t", "state"), z)))] = np.broadcast_to(
            data["x"][..., axis], shape
        )
    return places | columns


def _unused(name: str, taken: Container[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _as_text(name: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return '"' + "'" * name.startswith(("=", "+", "-", "@")) + name.replace('"', '""') + '"'
