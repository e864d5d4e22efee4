"""The scenario and its solution as files."""

import io
import json
from pprint import pformat

import numpy as np

from dashboard.plots.sampled import thinned
from dashboard.solving import Solved
from engine.api.numerics import Array
from engine.api.scenarios import Document

_MOST_POINTS = {1: 120_000, 2: 120_000}  # by dimension, over all times
_MOST_POINTS_OTHERWISE = 20_000

_SCRIPT = '''"""Solves a scenario saved from BSDE Lab. It needs the bsde-lab package."""

import engine

scenario = {scenario}

result = engine.run(scenario)
print("Y0 =", result.y)
print("Z0 =", result.z)
if result.error_estimate is not None:
    print("estimated error =", result.error_estimate)
for warning in result.warnings:
    print("warning:", warning)
'''


def scenario_file(scenario: Document) -> bytes:
    return (json.dumps(scenario, indent=2) + "\n").encode()


def script(scenario: Document) -> bytes:
    return _SCRIPT.format(
        scenario=pformat(scenario, width=100, sort_dicts=False).replace("\n", "\n" + " " * 11)
    ).encode()


def tabulated(solved: Solved) -> dict[str, Array]:
    """`t`, the points `x`, and each quantity indexed by time and then by point. Outside the domain they are NaN."""
    result, solution = solved.result, solved.result.solution
    if solution is None:
        values = {"y": np.array([result.y]), "z": result.z[None], "delta": result.delta[None]}
        return {"t": np.zeros(1), "x": solved.setup.at[None], **{name: v[None] for name, v in values.items()}}
    dimension = len(solution.axes)
    most = _MOST_POINTS.get(dimension, _MOST_POINTS_OTHERWISE)
    axes = list(solution.axes)
    if solution._chart is not None:  # the nodes are not a grid in the model's coordinates
        axes = [np.linspace(low, high, len(nodes)) for (low, high), nodes in zip(solution.window, axes, strict=True)]
    while np.prod([float(len(nodes)) for nodes in axes]) > most / 2:
        longest = max(range(dimension), key=lambda axis: len(axes[axis]))
        axes[longest] = axes[longest][thinned(len(axes[longest]), (len(axes[longest]) + 1) // 2)]
    x = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    times = solution.times[thinned(len(solution.times), most * dimension // x.size)]
    quantities = {name: getattr(solution, name) for name in ("y", "z", "delta", "gamma")}
    return {"t": times, "x": x, **{name: np.array([f(t, x, "nan") for t in times]) for name, f in quantities.items()}}


def npz(solved: Solved) -> bytes:
    buffer = io.BytesIO()
    arrays = {"y0": np.array(solved.result.y), "scenario": np.array(json.dumps(solved.setup.scenario))}
    np.savez_compressed(buffer, **arrays, **tabulated(solved))
    return buffer.getvalue()


def csv(solved: Solved) -> bytes:
    """A row for each time and point in the domain. Coordinates are x1, x2… in the model's order."""
    data = tabulated(solved)
    x = data["x"].reshape(-1, data["x"].shape[-1])
    rows, dimension = len(data["t"]) * len(x), x.shape[1]
    columns = {"t": np.repeat(data["t"], len(x))}
    for name, values in {
        "x": np.tile(x, (len(data["t"]), 1)),
        "y": data["y"],
        "z": data["z"],
        "delta": data["delta"],
    }.items():
        flat = values.reshape(rows, -1)
        columns |= {name + ("" if name == "y" else str(i + 1)): flat[:, i] for i in range(flat.shape[1])}
    if "gamma" in data:
        gamma = data["gamma"].reshape(rows, dimension, dimension)
        columns |= {f"gamma{i + 1}_{j + 1}": gamma[:, i, j] for i, j in zip(*np.triu_indices(dimension), strict=True)}
    buffer = io.BytesIO()
    table = np.column_stack(list(columns.values()))[np.isfinite(columns["y"])]
    np.savetxt(buffer, table, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")
    return buffer.getvalue()
