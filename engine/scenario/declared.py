"""The parameters that apply to a scenario as it stands, for building controls."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from engine.errors import ScenarioError
from engine.grids.axes import ends
from engine.integrators import stepping
from engine.parameters import Parameter
from engine.problem import BARRIER_KIND
from engine.scenario import keys
from engine.scenario.axes import Spec, axis_of
from engine.scenario.chain_method import CHAIN_METHOD, CHAIN_METHODS
from engine.scenario.contract import DOUBLE_OUT, MOST_DATES, contract_parameters
from engine.scenario.entry import Declared, Path
from engine.scenario.notes import method_applies, no_effect
from engine.scenario.schema import MARKET, Document
from engine.scenario.setup import Setup, build
from engine.scenario.typed.controls import TypedControls, held_range, in_a_line
from engine.scenario.typed.guesses import Range, start_range
from engine.scenario.without_grid import MOST_ON_A_SPARSE_GRID, is_gridless
from engine.solvers.chain.automatic import default_tolerance
from engine.solvers.monte_carlo.estimate import DEGREE, default_degree

NO_BARRIER = "none"
_BARRIER_CHOICE = replace(BARRIER_KIND, choices=(NO_BARRIER, *BARRIER_KIND.choices), default=NO_BARRIER)
DATE_COUNT: Path = ("contract", "dates", "count")
DIVIDEND_COUNT: Path = ("contract", "dividends", "count")
COUNTS = {
    DATE_COUNT: Parameter(
        "count",
        "Exercise dates",
        "How many; changing this spreads them evenly up to the maturity.",
        4,
        "integer",
        low=1,
        high=MOST_DATES,
        slider=(1, 24),
    ),
    DIVIDEND_COUNT: Parameter(
        "count",
        "Cash dividends",
        "How many; changing this spreads them evenly.",
        0,
        "integer",
        low=0,
        high=MOST_DATES,
        slider=(0, 8),
    ),
}
"""Controls for the length of a list, which is no key of the scenario."""
EVERY_START: Path = ("at", "all")
_MOST_LISTED, _MOST_STARTS = 12, 4


def declared(
    scenario: Document | Setup, ranges: dict[Path, Range] | None = None, last_tolerance: float | None = None
) -> list[Declared]:
    """`ranges` keeps the sliders' guessed ranges from one call to the next.

    `last_tolerance` is the default that a like problem was solved to. It stands in where finding it takes a simulation.
    """
    ranges = {} if ranges is None else ranges
    setup = scenario if isinstance(scenario, Setup) else build(scenario)
    return [*_model(setup, ranges), *_contract(setup, ranges), *_method(setup, last_tolerance)]


def _entry(setup: Setup, section: str, parameter: Parameter, group: str, fallback: Any = None) -> Declared:
    value = setup.scenario[section][parameter.name]
    if parameter.or_single and section == "market" and setup.model.assets == 1 and not isinstance(value, list):
        parameter = replace(parameter, rank=0, or_single=False)
    listed = value or fallback
    if parameter.rank == 2 and not isinstance(value, list):
        parameter = replace(parameter, rank=0, or_single=False)
    elif parameter.rank == 1 and setup.model.assets > _MOST_LISTED:  # too many for a slider each
        parameter = replace(parameter, kind="text", rank=0, or_single=False)
        value = in_a_line(listed if isinstance(listed, list) else [listed or 0.0])
    note = no_effect(setup, section, parameter.name)
    remark = setup.model.remark(parameter.name) if section == "model" else ""
    return Declared((section, parameter.name), parameter, value, group, note, fallback, remark=remark)


def _model(setup: Setup, ranges: dict[Path, Range]) -> Iterator[Declared]:
    model, market = setup.model, setup.market
    fallbacks = model.fallbacks(market) if market else {}
    yield _entry(setup, "model", keys.MODEL_TYPE, "Model")
    if model.names:
        yield from TypedControls(model, ranges)
        return
    for parameter in model.parameters:
        yield _entry(setup, "model", parameter, "Model", fallbacks.get(parameter.name))
    if market is not None:
        for parameter in MARKET:
            yield _entry(setup, "market", parameter, "Model", market.rate if parameter is keys.BORROW_RATE else None)


def _contract(setup: Setup, ranges: dict[Path, Range]) -> Iterator[Declared]:
    contract = setup.scenario["contract"]
    for parameter in contract_parameters(setup.model, contract.get("payoff"), contract.get("on")):
        yield _entry(
            setup,
            "contract",
            parameter,
            "Contract",
            list(setup.underlying.weights) if parameter is keys.WEIGHTS else None,
        )
    yield from _dates(contract)
    if setup.is_chain:
        return
    yield from _barrier(contract["barrier"], any(map(setup.scenario["model"].get, ("lower", "upper"))))
    if contract["dividends"] or (setup.market and not setup.model.why_no_dividends):
        yield from _dividends(contract)
    yield from _start(setup, ranges)


def _start(setup: Setup, ranges: dict[Path, Range]) -> Iterator[Declared]:
    at, coordinates = setup.scenario["at"], setup.model.coordinates
    places: list[tuple[Path, str]] = [(("at", index), coordinate.label) for index, coordinate in enumerate(coordinates)]
    if setup.model.one_start and len(at) > _MOST_STARTS and len(set(at)) == 1:
        places = [(EVERY_START, "of every coordinate")]
    elif len(at) > _MOST_LISTED:
        yield Declared(("at",), replace(keys.AT, kind="text", rank=0), in_a_line(at), "Contract")
        return
    for (path, label), coordinate, value in zip(places, coordinates, at, strict=False):
        start = coordinate.start
        slider = (0.5 * start, 1.5 * start) if start > 1 else (0.0, 0.8)
        if not start:
            slider = held_range(ranges, path, [value], partial(start_range, value))
        parameter = Parameter(label, f"Start {label}", "Where Y₀ is read.", start, slider=slider, required=True)
        yield Declared(path, replace(parameter, low=0) if coordinate.positive else parameter, value, "Contract")


def _dates(contract: Document) -> Iterator[Declared]:
    if (dates := contract["dates"]) is None:
        return
    yield Declared(DATE_COUNT, COUNTS[DATE_COUNT], len(dates), "Contract")
    one = replace(keys.DATE, high=contract["maturity"], slider=(0, contract["maturity"] or 1))
    for index, date in enumerate(dates if len(dates) <= _MOST_LISTED else ()):
        yield Declared(("contract", "dates", index), replace(one, label=f"Date {index + 1}"), date, "Contract")


def _dividends(contract: Document) -> Iterator[Declared]:
    dividends, maturity = contract["dividends"] or [], contract["maturity"]
    yield Declared(DIVIDEND_COUNT, COUNTS[DIVIDEND_COUNT], len(dividends), "Contract")
    time, amount = keys.CASH_DIVIDEND
    for index, dividend in enumerate(dividends if len(dividends) <= _MOST_LISTED else ()):
        note = "No effect: it is paid after the maturity." if dividend[0] > maturity else ""
        for place, part in enumerate((replace(time, slider=(0.01 * maturity, maturity or 1)), amount)):
            part = replace(part, label=f"{part.label} of dividend {index + 1}", help="" if index else part.help)
            path = ("contract", "dividends", index, place)
            yield Declared(path, part, dividend[place], "Contract", note if place else "")


def _without(parameter: Parameter, refused: Collection[str]) -> Parameter:
    """Only the choices that this problem can take."""
    return replace(parameter, choices=tuple(name for name in parameter.choices if name not in refused))


def _barrier(barrier: Document | None, obstacles: bool) -> Iterator[Declared]:
    path = ("contract", "barrier")
    kinds = _without(_BARRIER_CHOICE, ("up-in", "down-in") if obstacles else ())
    yield Declared((*path, "kind"), kinds, barrier["kind"] if barrier else NO_BARRIER, "Contract")
    if barrier is None:
        return
    if barrier["kind"] == DOUBLE_OUT:
        for index, label in enumerate(("Lower barrier", "Upper barrier")):
            level = replace(keys.BARRIER_LEVEL, label=label)
            yield Declared((*path, "level", index), level, barrier["level"][index], "Contract")
    else:
        yield Declared((*path, "level"), keys.BARRIER_LEVEL, barrier["level"], "Contract")
    yield Declared((*path, "rebate"), keys.REBATE, barrier["rebate"], "Contract")


def _method(setup: Setup, last_tolerance: float | None) -> Iterator[Declared]:
    kind = setup.method["type"]
    if setup.is_chain:
        applying = (one for one in (CHAIN_METHOD, *CHAIN_METHODS[kind]) if method_applies(setup, one.name))
        for parameter in applying:
            fallback = default_tolerance(setup.chain) if parameter.name == "tolerance" else None
            yield _entry(setup, "method", parameter, "Integrator", fallback)
        return
    no_grid_fits = len(setup.labels) > MOST_ON_A_SPARSE_GRID
    types = _without(keys.METHOD_TYPE, [other for other in keys.ON_A_GRID if no_grid_fits and other != kind])
    for parameter in (types, *keys.METHODS[kind]):
        if parameter is keys.FOLLOW:
            chips = replace(parameter, kind="choices", rank=0)
            yield Declared(("method", "follow"), chips, setup.method["follow"] or [], "Grid")
        elif method_applies(setup, parameter.name):
            in_time = parameter in stepping.PARAMETERS or parameter.name == "steps"
            fallback = 1 if parameter.optional else None
            if parameter.name == "tolerance":
                fallback = _tolerance(setup, last_tolerance)
            elif parameter is DEGREE:
                fallback = default_degree(len(setup.labels))
            yield _entry(setup, "method", parameter, "Integrator" if in_time else "Grid", fallback)
    for index, spec in enumerate(setup.method.get("axes", ())):
        yield from _axis(
            ("method", "axes", index), spec, keys.AXIS_TYPE, f"{setup.grid_labels[index]} axis", kind == "sparse"
        )


def _tolerance(setup: Setup, last: float | None) -> float | None:
    """What no tolerance amounts to, where a few paths tell. If they cannot be drawn, the solve will say why."""
    if setup.method["tolerance"] is None and not is_gridless(setup):
        with suppress(ScenarioError):
            return last if last and setup.task.payoff is None else setup.task.default_tolerance
    return None


def _axis(path: Path, spec: Spec, kind: Parameter, heading: str, sparse: bool) -> Iterator[Declared]:
    yield Declared((*path, "type"), kind, spec["type"], "Grid", heading=heading)
    if spec["type"] == "joined":
        for index, part in enumerate(spec["parts"]):
            yield from _axis((*path, "parts", index), part, keys.PART_TYPE, f"{heading}, piece {index + 1}", sparse)
        return
    # Sliders for positions follow the size of the axis in powers of ten, so that they hold still while dragged.
    size = max(map(abs, ends(axis_of(spec))))
    unit = 10.0 ** int(f"{size:e}".partition("e")[2])
    for parameter in keys.SIMPLE_AXES[spec["type"]].parameters:
        if sparse and parameter.kind == "integer":  # the level sets the node counts
            continue
        if parameter.name in ("left", "centre", "right"):
            top = unit * (5 if size < 5 * unit else 10)
            parameter = replace(parameter, slider=(-top if spec["left"] < 0 else 0.0, top))
        elif parameter.kind == "number":
            parameter = replace(parameter, slider=(unit / 1000, 2 * unit))
        yield Declared(
            (*path, parameter.name),
            parameter,
            spec[parameter.name],
            "Grid",
            "",
            spec.get("g1") if parameter.optional else None,
            heading,
        )
