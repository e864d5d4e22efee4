"""The paper's thirteen tables, each cell with the scenario that recomputes it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from engine.integrators import INTEGRATORS
from engine.paper import measures
from engine.paper.cells import Cell, Figure, Measure
from engine.scenario import PRESETS

_PUBLISHED = json.loads(files("engine.paper").joinpath("published.json").read_text(encoding="utf-8"))
SOURCE: str = _PUBLISHED["source"]

_STEPS = (10, 20, 50, 100, 200)
_PATHS, _REPEATS = 8192, 4

_BLOW_UP = "An instability grows out of rounding errors, so its size differs from one program to the next."
_SMALL_BASIS = (
    "The 100-vector Arnoldi basis is far from converged here, and what is left of its error can depend on rounding "
    "and on how a program arranges the stages."
)
_BASKET_OFFSET = (
    "The published values are 2e-5 to 5e-5 above ours at 10 steps, and up to 6e-6 at 20. The cause is not known."
)
_SAMPLING = (
    "Monte Carlo figures depend on the random numbers and on the scheme. Ours takes the hedge's gains out of each "
    "path and averages the drift over a step, so its spread and its time-step bias are not the paper's."
)


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    number: int
    """Its number in the paper."""
    title: str
    description: str
    cells: tuple[Cell, ...]

    @property
    def preset(self) -> str:
        return str(self.cells[0].scenario["preset"])

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(cell.row for cell in self.cells))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(cell.column for cell in self.cells))


def _figures(published: dict[str, str], index: int, caveat: str) -> tuple[tuple[Figure, ...], float | None]:
    entries = {label: line.split()[index] for label, line in published.items()}
    seconds = entries.pop("seconds", None)
    return tuple(Figure(label, text, caveat) for label, text in entries.items()), None if seconds is None else float(
        seconds
    )


def _table(name: str, title: str, description: str, cells: list[Cell]) -> Table:
    return Table(name, list(_PUBLISHED["tables"]).index(name) + 1, title, description, tuple(cells))


def _stepped(
    name: str,
    title: str,
    description: str,
    preset: str,
    measure: Measure,
    converged_from: int | dict[str, int],
    steps: Sequence[int] = _STEPS,
    caveat: Callable[[str, int], str] = lambda row, steps: "",
) -> Table:
    """Rows are integrators or sparse levels.

    From `converged_from` steps on, the paper's basis has converged to the printed digits, and the much faster
    evaluator that works to a tolerance stands in for it.
    """
    cells = []
    for row, published in _PUBLISHED["tables"][name].items():
        method: dict[str, Any] = {"type": "sparse", "level": int(row)} if row.isdigit() else {"integrator": row}
        label = f"level {row}" if row.isdigit() else INTEGRATORS[row].label
        for index, count in enumerate(steps):
            converged = count >= (converged_from[row] if isinstance(converged_from, dict) else converged_from)
            phi = {"phi_tolerance": 1e-10} if converged else {"phi": "arnoldi", "krylov_size": 100}
            scenario = {"preset": preset, "method": {**method, "steps": count, **phi}}
            cells.append(
                Cell(label, f"{count:,} steps", *_figures(published, index, caveat(row, count)), scenario, measure)
            )
    return _table(name, title, description, cells)


def _simulated(name: str, title: str, preset: str, factors: list[float], paths: int) -> Table:
    cells = []
    for spot, published in _PUBLISHED["tables"][name].items():
        for index, size in enumerate(range(6, 10)):
            method = {"type": "lsmc", "paths": _PATHS, "repeats": _REPEATS, "steps": size, "degree": size}
            scenario = {"preset": preset, "at": [float(spot), *factors], "method": method}
            figures, seconds = _figures(published, index, _SAMPLING)
            cells.append(
                Cell(
                    f"S = {spot}",
                    f"steps and degree {size}",
                    figures,
                    seconds,
                    scenario,
                    measures.mean_and_spread,
                    paths,
                )
            )
    description = (
        f"Mean and standard deviation of the price over the repeats. The paper has 50 repeats of {paths:,} paths; "
        f"unless asked for those, we take fewer: {_REPEATS} of {_PATHS:,}."
    )
    return _table(name, f"{title}, Monte Carlo", description, cells)


def _counted(name: str, title: str, preset: str, first: int) -> Table:
    published, cells = _PUBLISHED["tables"][name]["nodes"], []
    for index, level in enumerate(range(first, first + 4)):
        scenario = {"preset": preset, "method": {"type": "sparse", "level": level}}
        cells.append(Cell("nodes", f"level {level}", *_figures(published, index, ""), scenario, measures.node_counts))
    return _table(
        name, f"{title}, node counts", "The sparse grid's nodes beside those of an equally fine full grid.", cells
    )


def _few_steps(row: str, steps: int) -> str:
    return _SMALL_BASIS if steps <= 20 else ""


def _four_stages(row: str, steps: int) -> str:
    return _few_steps(row, steps) if row == "etdrk4" else ""


def _basket(row: str, steps: int) -> str:
    return _BASKET_OFFSET if steps == 10 or (steps == 20 and row in ("10", "11")) else ""


_PRICE = "The price at the start point."
_FORMULA = "Errors against the Black-Scholes formula: the largest for S from 80 to 120, and that at S = 100 and t = 0."
_HAGAN = (
    "Errors against Hagan's formula: the largest for F from 80 to 120 and v strictly between 0.32 and 0.48, "
    "and that at the start point."
)

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        _stepped(
            "explicit",
            "Black-Scholes call, explicit steps",
            _FORMULA,
            "black-scholes-call",
            measures.errors,
            0,
            (57_990, 57_995, 58_000, 58_005),
            lambda row, steps: _BLOW_UP,
        ),
        _stepped(
            "black-scholes",
            "Black-Scholes call, exponential steps",
            _FORMULA,
            "black-scholes-call",
            measures.errors,
            200,
            (*_STEPS, 500, 1000),
            _few_steps,
        ),
        _stepped("two-rate", "Two-rate call", _PRICE, "two-rate-call", measures.price, 200, caveat=_few_steps),
        _simulated("two-rate-lsmc", "Two-rate call", "two-rate-call", [], 2**22),
        _stepped("heston-sabr", "Heston-SABR put", _PRICE, "heston-sabr-put", measures.price, 200, caveat=_four_stages),
        _simulated("heston-sabr-lsmc", "Heston-SABR put", "heston-sabr-put", [0.4], 2**20),
        _stepped(
            "hyphyp", "HypHyp call combination", "The price at three spots.", "hyphyp-calls", measures.three_prices, 20
        ),
        _simulated("hyphyp-lsmc", "HypHyp call combination", "hyphyp-calls", [0.4], 2**20),
        _stepped("sabr", "SABR call, full grid", _HAGAN, "sabr-call", measures.errors, 200, caveat=_four_stages),
        _stepped(
            "sabr-sparse",
            "SABR call, sparse grids",
            f"{_HAGAN} Past 100 steps the largest is over 100 of the times.",
            "sabr-call",
            measures.errors,
            {"7": 10, "8": 20, "9": 200, "10": 1000},
            (*_STEPS, 500),
            lambda row, steps: _SMALL_BASIS if row == "10" and steps <= 100 else "",
        ),
        _counted("sabr-nodes", "SABR call", "sabr-call", 7),
        _stepped(
            "basket",
            "Basket call, sparse grids",
            _PRICE,
            "basket-call",
            measures.price,
            {"8": 10, "9": 10, "10": 50, "11": 200},
            caveat=_basket,
        ),
        _counted("basket-nodes", "Basket call", "basket-call", 8),
    )
}


def table_for(preset: str, scenario: Mapping[str, Any]) -> str:
    """The name of the table that is nearest to a scenario: by its preset or its model, and then by its method."""

    def nearness(table: Table) -> tuple[bool, ...]:
        model, method = PRESETS[table.preset].scenario["model"]["type"], table.cells[0].scenario["method"]
        same_model = model == scenario["model"]["type"]
        explicit = scenario["method"].get("integrator") == "dp5"
        return (
            same_model,
            same_model and table.preset == preset,
            table.preset == "two-rate-call",
            same_model and method.get("type", "grid") == scenario["method"]["type"],
            (table.name == "explicit") == explicit,
        )

    return max(TABLES.values(), key=nearness).name
