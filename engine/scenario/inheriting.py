"""What a typed model keeps of the preset, or the earlier step, that it is laid over."""

import re
from typing import Any

from engine.models import MODELS
from engine.parameters import is_list
from engine.scenario.section import Section
from engine.spelling import as_name

_FORMULAS = ("drift", "diffusion", "driver", "terminal", "lower", "upper", "definitions")
EQUATION = {
    "model": (*_FORMULAS, "correlation", "jumps", "states", "rates", "probabilities", "period", "timing"),
    "contract": ("exercise", "dates", "barrier", "dividends"),
}
"""The keys that an exact solution belongs to. It follows the parameters and the maturity by itself."""
_ABSENT = {"exercise": "european"}


def model_section(top: Section) -> Section:
    section = top.child("model")
    given, inherited = section.given.get("type"), section.inherited.get("type")
    if isinstance(given, str) and inherited and not shares_keys(as_name(given, "model.type"), inherited):
        section.inherited = {}
    if section.given.get("rates") is not None:  # a table of one kind replaces an inherited one of the other
        section.inherited |= {"probabilities": None, "period": None, "timing": None}
    elif section.given.get("probabilities") is not None:
        section.inherited |= {"rates": None}
    naming = [section.given.get(key) for key in ("states", "rates", "probabilities")]
    renamed = naming[0] is not None or (not section.raw("states") and any(table is not None for table in naming))
    if renamed and str(section.inherited.get("start")) not in str(naming):
        section.inherited["start"] = None
    if section.inherited.get("exact") is not None and any(_overrides(top.child(name)) for name in EQUATION):
        section.inherited["exact"] = None
    return section


def shares_keys(one: str, other: str) -> bool:
    """Whether keys of the same name mean the same in two models."""
    return one == other or all(name in MODELS and MODELS[name].takes_market for name in (one, other))


def _overrides(section: Section) -> bool:
    given = {key: value for key, value in section.given.items() if key in EQUATION[section.path]}
    return any(repr(value) != repr(section.inherited.get(key, _ABSENT.get(key))) for key, value in given.items())


def widened(section: Section) -> bool:
    """Fits an inherited model of one coordinate to a given drift and diffusion of more. False if there are none."""
    drift, rows, inherited = section.raw("drift"), section.raw("diffusion"), section.inherited
    if not section.given.keys() & {"drift", "diffusion"} or not is_list(drift) or inherited.get("dimension"):
        return False
    if len(drift) == 1 and not (is_list(rows) and len(rows) and is_list(rows[0]) and len(rows[0]) > 1):
        return False
    names = inherited.get("coordinates") or []
    inherited["coordinates"] = [*names, *(f"x{i + 1}" for i in range(len(names), len(drift)))] if names else None
    for key in _FORMULAS:
        inherited[key] = _numbered(inherited.get(key), r"\bz\b" if names else r"\b[xz]\b")
    return True


def _numbered(given: Any, pattern: str) -> Any:
    if isinstance(given, dict):
        return {name: _numbered(text, pattern) for name, text in given.items()}
    if isinstance(given, list):
        return [_numbered(text, pattern) for text in given]
    return re.sub(pattern, r"\g<0>1", given) if isinstance(given, str) else given
