"""Turns a scenario as given into one that is checked, complete and plain JSON."""

from collections.abc import Mapping
from typing import Any

from engine.errors import ScenarioError, shown
from engine.models import MODELS
from engine.models.base import Model
from engine.parameters import Parameter, choice
from engine.scenario import keys
from engine.scenario.axes import read_axes
from engine.scenario.chain_method import read_chain_method, refuse_diffusion_keys
from engine.scenario.contract import read_contract, require_length
from engine.scenario.inheriting import model_section, widened
from engine.scenario.presets import PRESETS
from engine.scenario.section import Section, inside
from engine.spelling import as_number

Document = dict[str, Any]

PRESET = choice("preset", "Preset", "A named scenario that the other keys override.", list(PRESETS))
MARKET = (keys.RATE, keys.BORROW_RATE, keys.DIVIDEND, keys.TRADED)
_TOP = ("version", "preset", "model", "market", "contract", "at", "method")


def read_document(scenario: Mapping[str, Any] | str, base: Document | None = None) -> tuple[Document, Model]:
    """The scenario over its preset. Over `base` instead, it is an edit: what it leaves missing is filled in.

    `method.axes` is None if none were given, and so is whatever else `method.follow` names.
    """
    top = Section("", {"preset": scenario} if isinstance(scenario, str) else scenario, base, fill=base is not None)
    top.allow(_TOP)
    version = top.given.get("version")
    if version is not None and as_number(version, "version") != keys.VERSION:
        raise ScenarioError(
            "version", f"must be {keys.VERSION}, not {shown(version)}; a later release may have written this"
        )
    if top.given.get("preset") is not None:
        top.inherited = PRESETS[PRESET.read(top.given["preset"], "preset")].scenario

    model_values, model = _model(model_section(top))
    document: Document = {"version": keys.VERSION, "model": model_values}
    if model.takes_market:
        document["market"] = _market(top.child("market"), model)
    elif top.child("market").given:
        raise ScenarioError("market", f"does not apply to a {model.name} model: put the rates in its driver")
    document["contract"] = read_contract(top.child("contract"), model)
    if not model.coordinates:
        refuse_diffusion_keys(top, document["contract"])
        return document | {"method": read_chain_method(top.child("method"))}, model
    if top.child("method").inherited.get("type") == "steps":  # a chain's, which this model has replaced
        top.inherited = {**top.inherited, "method": None}
    document["at"] = _start_point(top, model)
    document["method"] = _method(top.child("method"), model, document["contract"])
    return document, model


def _names(parameters: list[Parameter] | tuple[Parameter, ...]) -> list[str]:
    return [parameter.name for parameter in parameters]


def _model(section: Section) -> tuple[dict[str, Any], Model]:
    if section.raw("type") is None:
        section.allow({"type": 0} | {p.name: 0 for model in MODELS.values() for p in model.parameters})
    kind = MODELS[section.read(keys.MODEL_TYPE)]
    section.allow(["type", *_names(kind.parameters)], f" for the {kind.name} model")
    try:
        return _built(kind, section)
    except ScenarioError:
        if not section.inherited or not widened(section):
            raise
    return _built(kind, section)


def _built(kind: type[Model], section: Section) -> tuple[dict[str, Any], Model]:
    section.read(*kind.parameters)
    with inside("model"):
        return section.values, kind(section.values)


def _market(section: Section, model: Model) -> dict[str, Any]:
    if section.given.get("dividends") is not None:
        raise ScenarioError("market.dividends", "a yield is market.dividend, and cash on dates is contract.dividends")
    section.allow(_names(MARKET))
    section.read(*MARKET)
    rate, borrow_rate, dividend = (section.values[key] for key in ("rate", "borrow_rate", "dividend"))
    if borrow_rate is not None and borrow_rate < rate:
        raise ScenarioError(
            "market.borrow_rate",
            f"must be at least market.rate, {rate:g}, not {borrow_rate:g}: that would be free money",
        )
    if isinstance(dividend, list):
        require_length(dividend, model.assets, "market.dividend", "asset")
    return section.values


def _start_point(top: Section, model: Model) -> list[float]:
    coordinates = model.coordinates
    if top.raw("at") is None and top.fill:
        return [coordinate.start for coordinate in coordinates]
    at: list[float] = top.read(keys.AT)
    if model.one_start and (len(at) == 1 or ("at" not in top.given and len(set(at)) == 1)):
        at = at[:1] * len(coordinates)
    labels = [coordinate.label for coordinate in coordinates]
    require_length(at, len(labels), "at", "of " + ", ".join(labels) if len(labels) <= 8 else "coordinate")
    for index, (value, coordinate) in enumerate(zip(at, coordinates, strict=True)):
        if coordinate.positive and value < 0:
            raise ScenarioError(f"at[{index}]", f"{coordinate.label} must be at least 0, not {value:g}")
    return at


def _method(section: Section, model: Model, contract: dict[str, Any]) -> dict[str, Any]:
    kind = section.read(keys.METHOD_TYPE)
    parameters = keys.METHODS[kind]
    allowed = ["type", *_names(parameters), *(["axes"] if kind in keys.ON_A_GRID else [])]
    for key, value in section.given.items():
        owners = [
            name
            for name, own in keys.METHODS.items()
            if key in _names(own) or (key == "axes" and name in keys.ON_A_GRID)
        ]
        if owners and kind not in owners and value is not None:
            raise ScenarioError(section.field(key), f"needs method.type {' or '.join(owners)}, not {kind}")
    section.allow(allowed, f" for method {kind}")
    section.read(*parameters)
    for key in section.values.get("follow") or ():
        if "follow" in section.given:
            section.inherited[key] = None
        if section.raw(key) is None:
            section.values[key] = None
    if kind in keys.ON_A_GRID:
        if section.values["coordinates"] == "basket" and contract.get("on") != "basket":
            if section.given.get("coordinates") is not None:
                raise ScenarioError("method.coordinates", "can be basket only for a payoff on a weighted sum of assets")
            section.values["coordinates"], section.inherited["axes"] = "model", None
        inherited = section.inherited.get("axes")
        if inherited is not None and len(inherited) != len(model.coordinates):
            inherited = None
        unset = "axes" in section.given and section.given["axes"] is None
        section.values["axes"] = (
            None if unset else read_axes(section.given.get("axes"), inherited, len(model.coordinates), section.fill)
        )
    return section.values
