"""Changing one value of a scenario while keeping the rest coherent."""

from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

from engine.errors import ScenarioError
from engine.formulas import UnknownName
from engine.grids.axes import ends
from engine.models import MODELS
from engine.models.custom.reshaping import fitted
from engine.problem import MATURITY
from engine.scenario import keys
from engine.scenario.axes import Spec, axis_of
from engine.scenario.chain_method import STARTING_CHAIN
from engine.scenario.contract import DOUBLE_OUT, even_dates
from engine.scenario.declared import COUNTS, DATE_COUNT, EVERY_START, NO_BARRIER, Path
from engine.scenario.inheriting import EQUATION
from engine.scenario.presets import PRESETS
from engine.scenario.schema import Document
from engine.scenario.setup import build
from engine.scenario.typed.edits import NEW_NAMES, edit_typed, listed

_BARRIER_KIND = ("contract", "barrier", "kind")
_FOLLOW = ("method", "follow")
_MOST_UNDECLARED = 8


def edit(scenario: Document, path: Path, value: Any) -> Document:
    """A resolved scenario with the value at `path` changed. What the change makes necessary is filled in or reset."""
    edited = _settled(drafted(scenario, path, value), refit_axes=path == _BARRIER_KIND)
    if (exact := edited["model"].get("exact")) is not None and _equation(edited) != _equation(scenario):
        # A preset's solution is wrong for another equation. One that the user typed is theirs to keep.
        known = (preset.scenario["model"].get("exact") for preset in PRESETS.values())
        edited["model"]["exact"] = None if exact in known else exact
    return edited


def drafted(scenario: Document, path: Path, value: Any) -> Document:
    """The same before it is checked and filled in."""
    draft = deepcopy(scenario)
    if path == _FOLLOW:
        return draft | {"method": _to_be_fitted(draft["method"], value)}
    if (following := draft["method"].get("follow")) and path[:2] != ("method", "type"):
        draft["method"] = _to_be_fitted(draft["method"], [key for key in following if path[:2] != ("method", key)])
    if path == _BARRIER_KIND:
        _set_barrier(draft, value)
        return draft
    if path in COUNTS:
        _set_count(draft, path, COUNTS[path].read(value, ".".join(map(str, path))))
        return draft
    if edit_typed(draft, path, value):
        if len(draft.get("at", ())) != len(scenario.get("at", ())):
            _reset_grid(draft)
        return draft
    if path == EVERY_START:
        return draft | {"at": [value] * len(draft["at"])}
    parent: Any = draft
    for key in path[:-1]:
        parent = parent[key]
    before = parent[int(path[-1])] if isinstance(parent, list) else parent.get(path[-1])
    if isinstance(value, str) and isinstance(before, list) and isinstance(before[0], float):
        value = listed(value)
    if value == before:
        return draft
    if path[:2] == ("method", "axes") and path[-1] == "type":
        _retype_axis(parent, value)
        return draft
    parent[path[-1]] = value
    if path[:2] == ("method", "axes") and "parts" in path and path[-1] in ("left", "right"):
        _move_joint(draft["method"]["axes"][path[2]]["parts"], int(path[4]), str(path[-1]))
    elif path == ("model", "type"):
        _switch_model(draft, scenario)
    elif path[0] == "model" and isinstance(value, list) and isinstance(before, list) and len(value) != len(before):
        _resize(draft, str(path[1]), len(before))
    elif path == ("method", "type"):
        _switch_method(draft)
    elif path == ("method", "coordinates"):
        draft["method"]["axes"] = None
    elif path == ("contract", "strikes") and isinstance(value, list):
        draft["contract"]["amounts"] = fitted(draft["contract"]["amounts"], len(value))
    elif path == ("contract", "amounts") and isinstance(value, list):
        draft["contract"]["strikes"] = fitted(draft["contract"]["strikes"], len(value))
    elif path == ("contract", "maturity") and draft["contract"]["dates"]:
        _stretch_dates(draft["contract"], before)
    elif path == ("contract", "payoff"):
        contract = draft["contract"]
        strike = contract.setdefault("strike", float(np.mean(contract.get("strikes", 0))))
        contract.setdefault("strikes", [float(f"{share * strike:.6g}") for share in (0.95, 1.05)])
    return draft


def _to_be_fitted(method: Document, names: Any) -> Document:
    following = keys.FOLLOW.read(names, "method.follow") if names else None
    return method | dict.fromkeys(following or ()) | {"follow": following}


def undeclared(scenario: Document, path: Path, value: Any) -> list[str]:
    """The names that have to become parameters before this edit can be made."""
    names: list[str] = []
    with suppress(ScenarioError, LookupError, TypeError):
        while len(names) < _MOST_UNDECLARED:
            try:
                edit(edit(scenario, NEW_NAMES, "&".join(names)) if names else scenario, path, value)
                break
            except UnknownName as error:
                names.append(error.name)
    return names


def _equation(scenario: Document) -> list[Any]:
    return [scenario[section].get(key) for section, own in EQUATION.items() for key in own]


def _settled(draft: Document, refit_axes: bool = False) -> Document:
    try:
        return build({}, draft).scenario
    except ScenarioError:
        if not refit_axes or "axes" not in draft["method"]:
            raise
    on_basket = draft["contract"].get("on") == "basket" and draft["contract"]["barrier"]
    draft["method"].update(axes=None, coordinates="basket" if on_basket else draft["method"]["coordinates"])
    return build({}, draft).scenario


def _set_barrier(draft: Document, kind: str) -> None:
    contract = draft["contract"]
    if kind == NO_BARRIER:
        contract["barrier"] = None
        return
    setup, old = build(draft), contract["barrier"]
    barrier = contract["barrier"] = {**(old or {}), "kind": kind}
    if old is None or old["kind"].partition("-")[0] != kind.partition("-")[0]:
        spot = float(setup.underlying(setup.at))
        low, high = (float(f"{spot + share * (abs(spot) or 3):.3g}") for share in (-0.2, 0.3))
        barrier["level"] = [low, high] if kind == DOUBLE_OUT else high if kind.startswith("up") else low


def _set_count(draft: Document, path: Path, count: int) -> None:
    contract = draft["contract"]
    old, maturity = contract[str(path[1])] or [], contract["maturity"]
    if count == len(old):
        return
    if path == DATE_COUNT:
        contract["dates"] = even_dates(count, maturity)
        return
    amounts = [amount for _, amount in old] or [float(f"{0.02 * abs(draft['at'][0]):.1g}")]
    times = even_dates(count + 1, maturity or 1.0)[:-1]
    contract["dividends"] = [list(pair) for pair in zip(times, fitted(amounts, count), strict=True)]


def _stretch_dates(contract: Document, old_maturity: float) -> None:
    """Exercise dates keep their share of the maturity, so that its slider never runs into them."""
    maturity, dates = MATURITY.read(contract["maturity"], "contract.maturity"), contract["dates"]
    if dates == even_dates(len(dates), old_maturity):
        contract["dates"] = even_dates(len(dates), maturity)
    else:
        contract["dates"] = [float(f"{date / old_maturity * maturity:.13g}") for date in dates]


def _switch_model(draft: Document, old: Document) -> None:
    """Parameters that share a name seldom share a meaning, so the new model starts from its own values."""
    name = keys.MODEL_TYPE.read(draft["model"]["type"], "model.type")
    draft["model"] = {"type": name}
    if name == STARTING_CHAIN["type"]:
        draft.update(model=deepcopy(STARTING_CHAIN), method={})
        return
    if "at" not in old:
        draft["method"] = {}
    model = MODELS[name]({parameter.name: parameter.default for parameter in MODELS[name].parameters})
    draft["at"] = [coordinate.start for coordinate in model.coordinates]
    if "market" in old and model.takes_market:
        draft["at"][: model.assets] = fitted(old["at"][:1], model.assets)
        draft["market"]["dividend"] = float(np.ravel(old["market"]["dividend"])[0])
    else:
        draft["contract"].update(barrier=None, dividends=None)
    draft["contract"]["weights"] = None
    draft["method"]["tolerance"] = None
    _reset_grid(draft)


def _resize(draft: Document, key: str, old_size: int) -> None:
    """After an entry is added to or taken from one list of the model, does the same to everything that matches it."""
    model = draft["model"]
    size, kind = len(model[key]), MODELS[model["type"]]
    if not size:
        return
    if kind.lists_assets and key != "correlation":
        for section, name in [*(("model", p.name) for p in kind.parameters if p.rank == 1), ("market", "dividend")]:
            if isinstance(draft[section][name], list):
                draft[section][name] = fitted(draft[section][name], size)
        blocks = range(len(draft["at"]) // old_size)  # the prices, then any variances
        source = [block * old_size + asset if asset < old_size else None for block in blocks for asset in range(size)]
        if isinstance(old := model["correlation"], list):
            model["correlation"] = [
                [float(i == j) if one is None or other is None else old[one][other] for j, other in enumerate(source)]
                for i, one in enumerate(source)
            ]
        draft["at"] = [
            x for block in blocks for x in fitted(draft["at"][block * old_size : (block + 1) * old_size], size)
        ]
        draft["contract"]["weights"] = None
    else:
        return
    _reset_grid(draft)


def _reset_grid(draft: Document) -> None:
    method = draft["method"]
    on_basket = MODELS[draft["model"]["type"]].lists_assets and draft["contract"].get("on", "basket") == "basket"
    method.update(axes=None, min_levels=None, coordinates="basket" if on_basket else "model")
    method["level"] = len(draft["at"]) + (5 if len(draft["at"]) < 4 else 4)


def _switch_method(draft: Document) -> None:
    method = draft["method"]
    if "at" not in draft:  # a chain has no grid to reset
        return
    kept = {key: method[key] for key in ("axes", "coordinates") if key in method}
    if not kept or method["type"] == "lsmc":
        method.pop("steps", None)
    _reset_grid(draft)
    method.update(kept)


def _retype_axis(spec: Spec, kind: str) -> None:
    axis = axis_of(spec)
    (left, right), n0 = ends(axis), max(1, axis.size // 2)
    middle = spec.get("centre", (left + right) / 2)

    def gathered(low: float, high: float, n0: int) -> Spec:
        g = float(f"{(high - low) / 10:.1g}")
        return {"type": "tavella-randall", "left": low, "centre": (low + high) / 2, "right": high, "n0": n0, "g1": g}

    spec.clear()
    if kind == "joined":
        spec.update(
            type=kind, parts=[gathered(left, middle, max(1, n0 // 2)), gathered(middle, right, max(1, n0 // 2))]
        )
    else:
        spec.update(gathered(left, right, n0), type=kind, nodes=2 * n0 + 1)


def _move_joint(parts: list[Spec], index: int, end: str) -> None:
    if end == "right" and index + 1 < len(parts):
        parts[index + 1]["left"] = parts[index]["right"]
    if end == "left" and index > 0:
        parts[index - 1]["right"] = parts[index]["left"]
