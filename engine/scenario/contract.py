"""A scenario's `contract`: what is paid and when, on which dates it may be exercised, its barrier and dividends."""

from collections.abc import Mapping
from typing import Any

from engine.errors import ScenarioError, shown
from engine.models.base import Model
from engine.parameters import Parameter, is_list
from engine.problem import BARRIER_KIND, MATURITY
from engine.scenario import keys
from engine.scenario.section import Section

BARRIER = (BARRIER_KIND, keys.BARRIER_LEVEL, keys.REBATE)
DOUBLE_OUT = "double-out"
MOST_DATES = 1000


def contract_parameters(model: Model, payoff: str | None, on: str | None) -> list[Parameter]:
    """Those that are one number, name or plain list, and always apply."""
    if not model.takes_market:
        return [MATURITY, keys.EXERCISE]
    legs = [keys.STRIKES, keys.AMOUNTS] if payoff == "calls" else [keys.STRIKE]
    several = [keys.ON, *([keys.WEIGHTS] if on == "basket" else [])] if model.lists_assets else []
    return [keys.PAYOFF, *legs, *several, MATURITY, keys.EXERCISE]


def read_contract(section: Section, model: Model) -> dict[str, Any]:
    payoff = on = None
    extras = ["dates", "dividends", "barrier"]
    if model.takes_market:
        if section.raw("payoff") is None:
            section.allow([*extras, "strike", *(p.name for p in contract_parameters(model, "calls", "basket"))])
        payoff = section.read(keys.PAYOFF)
        on = section.read(keys.ON) if model.lists_assets else None
    parameters = contract_parameters(model, payoff, on)
    names = [parameter.name for parameter in parameters]
    context = (
        f" for the {model.name} model" + (f" with payoff {payoff}" if payoff else "") + (f" on {on}" if on else "")
    )
    section.allow([*names, *extras], context)
    section.read(*parameters)
    values = {name: section.values[name] for name in names}
    if payoff == "calls":
        require_length(values["amounts"], len(values["strikes"]), "contract.amounts", "strike")
    if values.get("weights") is not None:
        require_length(values["weights"], model.assets, "contract.weights", "asset")
        if not any(values["weights"]):
            raise ScenarioError("contract.weights", "must not all be zero")
    values["dates"] = _dates(section, values["exercise"], values["maturity"])
    values["dividends"] = _dividends(section, model)
    values["barrier"] = None if section.raw("barrier") is None else _barrier(section.child("barrier"))
    return values


def even_dates(count: int, maturity: float) -> list[float]:
    return [min(float(f"{maturity * index / count:.12g}"), maturity) for index in range(1, count)] + [maturity]


def _dates(section: Section, exercise: str, maturity: float) -> list[float] | None:
    if exercise != "bermudan":
        if section.given.get("dates") is not None:
            raise ScenarioError("contract.dates", f"needs contract.exercise bermudan, not {exercise}")
        return None
    if section.raw("dates") is None and section.fill:
        return even_dates(4, maturity)
    given = section.raw("dates")
    if not is_list(given):
        dates = section.read(keys.DATES)
    elif 1 <= len(given) <= MOST_DATES:
        dates = [keys.DATE.read(date, f"contract.dates[{index}]") for index, date in enumerate(given)]
    else:
        raise ScenarioError("contract.dates", f"must have 1 to {MOST_DATES} entries, not {len(given)}")
    for index, date in enumerate(dates):
        if date > maturity * (1 + 1e-12):
            raise ScenarioError(
                f"contract.dates[{index}]", f"must be at most the maturity, {maturity:g}, not {date:.15g}"
            )
    return [min(date, maturity) for date in dates]


def _dividends(section: Section, model: Model) -> list[list[float]] | None:
    given, field = section.raw("dividends"), section.field("dividends")
    if given is None or (is_list(given) and len(given) == 0):
        return None
    if reason := model.why_no_dividends:
        if section.given.get("dividends") is None:
            return None
        raise ScenarioError(field, f"do not apply to the {model.name} model: {reason}")
    if not is_list(given) or len(given) > MOST_DATES:
        raise ScenarioError(
            field,
            f"must be a list of up to {MOST_DATES} [time, amount] pairs, not {shown(given)}; "
            "a yield is market.dividend",
        )
    return [_dividend(entry, f"{field}[{index}]") for index, entry in enumerate(given)]


def _dividend(entry: Any, field: str) -> list[float]:
    if is_list(entry) and len(entry) == 2:
        return [part.read(entry[place], f"{field}[{place}]") for place, part in enumerate(keys.CASH_DIVIDEND)]
    if not isinstance(entry, Mapping):
        raise ScenarioError(field, f"must be a pair [time, amount], not {shown(entry)}")
    table = Section(field, entry)
    table.allow(part.name for part in keys.CASH_DIVIDEND)
    table.read(*keys.CASH_DIVIDEND)
    return list(table.values.values())


def _barrier(section: Section) -> dict[str, Any]:
    section.allow(parameter.name for parameter in BARRIER)
    if section.raw("kind") is None and not section.fill:
        raise ScenarioError("contract.barrier.kind", f"is missing; it must be {BARRIER_KIND.allowed}")
    kind, field = section.read(BARRIER_KIND), section.field("level")
    if kind != DOUBLE_OUT:
        if is_list(section.raw("level")):
            raise ScenarioError(field, f"must be one number for {kind}; two levels need the kind {DOUBLE_OUT}")
        section.read(keys.BARRIER_LEVEL)
    else:
        levels = section.read(keys.BARRIER_LEVELS)
        if len(levels) != 2 or levels[0] >= levels[1]:
            raise ScenarioError(field, f"must be [low, high] for {DOUBLE_OUT}, low below high, not {shown(levels)}")
    section.read(keys.REBATE)
    return section.values


def require_length(values: list[float], length: int, field: str, each: str) -> None:
    if len(values) != length:
        raise ScenarioError(field, f"must have {length} entries, one for each {each}, not {len(values)}")
