"""Numbers and names as people type and paste them."""

import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from engine.errors import ScenarioError, shown

DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe58\ufe63\uff0d"
INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"
_FULL_WIDTH = {chr(ord(character) + 0xFEE0): character for character in "0123456789.+%"}
_PLAIN = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys(INVISIBLE, "") | _FULL_WIDTH)
DECLARING = ("parameters", "definitions")
"""The tables whose keys are the user's own names, in which r and R differ."""
_LONGEST_NUMBER = 400
_NUMBER = re.compile(r"([+-]?) ?([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE]([+-]?[0-9]{1,6}))? ?(%?)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


def plain(text: str) -> str:
    """The text with plain dashes and digits, no invisible marks, and single spaces."""
    return " ".join(text.translate(_PLAIN).split())


def well_formed(value: Any) -> Any:
    """JSON data with each half of a surrogate pair, which no file or address can hold, as a replacement mark."""
    if isinstance(value, str):
        return _SURROGATE.sub("\ufffd", value)
    if isinstance(value, dict):
        return {well_formed(key): well_formed(item) for key, item in value.items()}
    return [well_formed(item) for item in value] if isinstance(value, list) else value


def as_name(value: object, field: str) -> str:
    """A key or a choice: trimmed, in lower case, with plain dashes."""
    if not isinstance(value, str):
        raise ScenarioError(field, f"must be a name, not {shown(value)}")
    return plain(unicodedata.normalize("NFKC", value)).lower()


def as_path(value: object, field: str) -> str:
    """Keys joined by dots, as in a link. Each is a name, except that a declared one keeps its letter case."""
    parts = as_name(value, field).split(".")
    typed = plain(unicodedata.normalize("NFKC", str(value))).split(".")
    owners = ["", *parts]
    return ".".join(own if owner in DECLARING else part for owner, part, own in zip(owners, parts, typed, strict=False))


def as_number(value: object, field: str) -> float:
    """A finite number, from a number or from text such as ``" 0.03"``, ``"3%"`` or ``"−0,5"``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        number = _from_text(value, field)
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        try:
            number = float(value)
        except (OverflowError, ValueError):
            number = math.inf
    else:
        raise ScenarioError(field, f"must be a number, not {shown(value)}")
    if not math.isfinite(number):
        raise ScenarioError(field, f"must be a finite number, not {shown(value)}")
    return number


def _from_text(text: str, field: str) -> float:
    match = _NUMBER.fullmatch(plain(text)) if len(text) <= _LONGEST_NUMBER else None
    if match is None:
        raise ScenarioError(field, f"must be a number such as 1234.5, 1e-3 or 3%, not {shown(text)}")
    sign, digits, exponent, percent = match.groups()
    if exponent is None and _MAY_BE_THOUSANDS.fullmatch(digits):
        readings = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise ScenarioError(
            field, f"{shown(text)} is ambiguous, as a comma can mark thousands or decimals: write {readings}"
        )
    # Moving the exponent, rather than dividing by 100, makes "7%" the very same float as 0.07.
    return float(f"{sign}{digits.replace(',', '.')}e{int(exponent or 0) - 2 * len(percent)}")
