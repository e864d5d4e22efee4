"""The parameters that apply to a scenario as it stands, for building controls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from engine.grids.axes import ends
from engine.integrators import stepping
from engine.models.base import MarketModel
from engine.parameters import Parameter
from engine.problem import BARRIER_KIND
from engine.scenario import keys
from engine.scenario.axes import Spec, axis_of
from engine.scenario.notes import method_applies, no_effect
from engine.scenario.schema import BARRIER, MARKET, Document, contract_parameters
from engine.scenario.setup import Setup, build
from engine.solvers.monte_carlo.estimate import DEGREE, default_degree

Path = tuple[str | int, ...]

NO_BARRIER = "none"
_BARRIER_CHOICE = replace(BARRIER_KIND, choices=(NO_BARRIER, *BARRIER_KIND.choices), default=NO_BARRIER)


@dataclass(frozen=True)
class Declared:
    path: Path
    parameter: Parameter
    value: Any
    group: str
    """Model, Contract, Grid or Integrator."""
    note: str = ""
    """Why it has no effect just now."""
    fallback: Any = None
    """What a value of None amounts to."""
    heading: str = ""
    """The axis, or piece of one, that it belongs to."""


def declared(scenario: Document | Setup) -> list[Declared]:
    setup = scenario if isinstance(scenario, Setup) else build(scenario)
    return [*_model(setup), *_contract(setup), *_method(setup)]


def _entry(setup: Setup, section: str, parameter: Parameter, group: str, fallback: Any = None) -> Declared:
    value = setup.scenario[section][parameter.name]
    if parameter.or_single and section == "market" and setup.model.assets == 1 and not isinstance(value, list):
        parameter = replace(parameter, rank=0, or_single=False)
    return Declared(
        (section, parameter.name), parameter, value, group, no_effect(setup, section, parameter.name), fallback
    )


def _model(setup: Setup) -> Iterator[Declared]:
    model, market = setup.model, setup.market
    growth = model.growth(market).tolist() if isinstance(model, MarketModel) and market else [None]
    for parameter in (keys.MODEL_TYPE, *model.parameters):
        fallback = (growth if parameter.rank else growth[0]) if parameter.name == "mu" else None
        yield _entry(setup, "model", parameter, "Model", fallback)
    if market is not None:
        for parameter in MARKET:
            yield _entry(setup, "market", parameter, "Model", market.rate if parameter is keys.BORROW_RATE else None)


def _contract(setup: Setup) -> Iterator[Declared]:
    contract = setup.scenario["contract"]
    for parameter in contract_parameters(setup.model, contract.get("payoff"), contract.get("on")):
        yield _entry(
            setup,
            "contract",
            parameter,
            "Contract",
            list(setup.underlying.weights) if parameter is keys.WEIGHTS else None,
        )
    barrier = contract["barrier"] or {"kind": NO_BARRIER}
    for parameter in (_BARRIER_CHOICE, *(BARRIER[1:] if contract["barrier"] else ())):
        yield Declared(("contract", "barrier", parameter.name), parameter, barrier[parameter.name], "Contract")
    for index, (coordinate, value) in enumerate(zip(setup.model.coordinates, setup.scenario["at"], strict=True)):
        start = coordinate.start
        parameter = Parameter(
            coordinate.label,
            f"Start {coordinate.label}",
            "Where Y₀ is read.",
            start,
            slider=(0.5 * start, 1.5 * start) if start > 1 else (0.0, 0.8) if start else (-3.0, 3.0),
            required=True,
        )
        yield Declared(
            ("at", index), replace(parameter, low=0) if coordinate.positive else parameter, value, "Contract"
        )


def _method(setup: Setup) -> Iterator[Declared]:
    kind = setup.method["type"]
    for parameter in (keys.METHOD_TYPE, *keys.METHODS[kind]):
        if method_applies(setup, parameter.name):
            in_time = parameter in stepping.PARAMETERS or parameter.name == "steps"
            fallback = (
                setup.task.default_tolerance if parameter is keys.TOLERANCE else 1 if parameter.optional else None
            )
            if parameter is DEGREE:
                fallback = default_degree(len(setup.labels))
            yield _entry(setup, "method", parameter, "Integrator" if in_time else "Grid", fallback)
    for index, spec in enumerate(setup.method.get("axes", ())):
        yield from _axis(
            ("method", "axes", index), spec, keys.AXIS_TYPE, f"{setup.grid_labels[index]} axis", kind == "sparse"
        )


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
