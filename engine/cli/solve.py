"""`bsde-lab solve`."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.cli.output import print_json, progress_line
from engine.errors import ScenarioError, suggestion
from engine.files import MAX_BYTES, read_scenario
from engine.files.beside import with_tables
from engine.formulas.declarations import value_of
from engine.scenario import PRESETS, build, resolve
from engine.scenario.runner import Result, run
from engine.solvers.executors import cluster
from engine.spelling import as_name

_MOST_PRINTED = 10
_FIELDS = ("y", "z", "delta", "gamma", "error_estimate", "stable", "warnings", "points", "seconds")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", metavar="FILE|PRESET", help="a JSON or TOML file, a preset, or - for standard input"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="share the work out on this Dask cluster")


def solve(options: argparse.Namespace) -> int:
    scenario = resolve(_load(options.scenario))
    executor = cluster(options.scheduler) if options.scheduler else None
    with progress_line("solving") as progress:
        result = run(scenario, progress=progress, executor=executor)
    if options.json:
        print_json({name: getattr(result, name) for name in _FIELDS})
    else:
        _print(result)
    return 0


def _load(target: str) -> dict[str, Any]:
    if target == "-":
        return with_tables(read_scenario(sys.stdin.buffer.read(MAX_BYTES + 1), "standard input"), Path())
    name = as_name(target, "preset")
    if name in PRESETS and not os.path.isfile(target):
        return {"preset": name}
    try:
        with open(target, "rb") as file:
            return with_tables(read_scenario(file.read(MAX_BYTES + 1), target), Path(target).parent)
    except FileNotFoundError:
        raise ScenarioError(target, f"is neither a file nor a preset; {suggestion(name, PRESETS)}") from None
    except OSError as error:
        raise ScenarioError(target, f"cannot be read: {error.strerror}") from None


def _print(result: Result) -> None:
    simulated = result.scenario["method"]["type"] == "lsmc"
    value = f"{result.y:.6f}" if 0.01 <= abs(result.y) < 1e9 else f"{result.y:.6g}"
    if result.error_estimate is not None:
        value += f" +/- {result.error_estimate:.2g} ({'standard error' if simulated else 'estimated error'})"
    lines = [
        ("Y0", value + ("" if result.stable else " (unstable)")),
        ("Z0", _row(result.z)),
    ]
    model = result.scenario["model"]
    if model.get("exact") is not None and (reference := build(result.scenario).reference) is not None:
        exact = float(reference(0.0, result.at))
        lines.insert(1, ("exact", f"{exact:.9g} (Y0 is off by {result.y - exact:.2g})"))
    chain = "at" not in result.scenario
    lines += [("Y", _row(result.y + result.z))] if chain else [("delta", _row(result.delta))]
    if result.gamma is not None:
        lines += [("" if index else "gamma", _row(row)) for index, row in enumerate(result.gamma)]
    counted = "paths" if simulated or "paths" in result.choices else "states" if chain else "nodes"
    lines += [(counted, f"{result.points:,}"), ("seconds", f"{result.seconds:.3g}")]
    if parameters := model.get("parameters"):
        lines.append(("with", ", ".join(f"{name} = {_row(value_of(entry))}" for name, entry in parameters.items())))
    for label, text in [*lines, *(("warning", warning) for warning in result.warnings)]:
        print(f"{label:<8} {text}")


def _row(values: Array) -> str:
    entries = [f"{value:.6g}" for value in np.ravel(values)]
    rest = f"  ... ({len(entries)} in all; --json gives them)" if len(entries) > _MOST_PRINTED else ""
    return "  ".join(entries[: _MOST_PRINTED // 2 if rest else None]) + rest
