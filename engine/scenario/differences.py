"""A scenario as the least that has to be written beside a preset."""

from contextlib import suppress
from functools import cache
from typing import Any

from engine.errors import ScenarioError
from engine.scenario.inheriting import shares_keys
from engine.scenario.schema import Document, read_document
from engine.scenario.setup import resolve
from engine.spelling import DECLARING

_SHORT = 4
_resolved = cache(resolve)  # asked for at every move of a slider


def difference(scenario: Document, preset: str) -> Document:
    """`scenario` is a resolved one."""
    changes: Document = {"preset": preset}
    base, model = dict(_resolved(preset)), scenario["model"]
    if not shares_keys(model["type"], base["model"]["type"]):
        base["model"] = {}
    for key in ("model", "market", "contract", "at", "method"):
        if key in scenario and scenario[key] != base.get(key):
            changes[key] = _changed(scenario[key], base.get(key))
    if unfitted := dict.fromkeys(scenario["method"].get("follow") or ()):
        changes["method"] = {key: value for key, value in changes["method"].items() if key not in unfitted}
    for key in DECLARING:
        if model.get(key) and key in changes.get("model", ()):
            changes["model"][key] = _declared(model[key], base["model"].get(key) or {})
    if model.get("dimension") and len(at := changes.get("at", [])) > _SHORT and len(set(at)) == 1:
        changes["at"] = at[0]
    if model.get("exact") is not None and len(changes) > 1 and _read_back(changes, "model") != model:
        changes["model"] = changes.get("model", {}) | {"exact": model["exact"]}  # which other changes would drop
    if "axes" in scenario["method"] and _read_back(changes, "method") != scenario["method"] | unfitted:
        changes["method"] = scenario["method"]
    return {key: value for key, value in changes.items() if value != {}}


def _read_back(changes: Document, key: str) -> Any:
    with suppress(ScenarioError):
        return read_document(changes)[0][key]
    return None


def _changed(new: Any, old: Any) -> Any:
    if isinstance(new, dict):
        old = old if isinstance(old, dict) else {}
        return {key: _changed(value, old.get(key)) for key, value in new.items() if value != old.get(key)}
    if isinstance(new, list) and isinstance(new[0], dict):
        earlier = old if isinstance(old, list) and len(old) == len(new) else [None] * len(new)
        if earlier[0] is None:
            return new
        return [_changed(own, other) for own, other in zip(new, earlier, strict=True)]
    return new


def _declared(new: dict[str, Any], old: dict[str, Any]) -> dict[str, Any]:
    """A value alone where the range is the same, and a null for what has gone."""
    changes: dict[str, Any] = dict.fromkeys(name for name in old if name not in new)
    for name in (name for name in new if new[name] != old.get(name)):
        now, before = (entry if isinstance(entry, dict) else {"value": entry} for entry in (new[name], old.get(name)))
        differing = {key: now.get(key) for key in (*now, *before) if now.get(key) != before.get(key)}
        changes[name] = differing["value"] if differing.keys() == {"value"} else differing
    return changes
