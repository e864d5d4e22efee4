"""Changing the names in a formula's text, and nothing else in it."""

import re
from collections.abc import Mapping

from engine.formulas.scope import Scope
from engine.formulas.source import NAME

_WORD = re.compile(rf"\[[^\]]*\]|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?P<name>{NAME})")


def renamed(text: str, scope: Scope, names: Mapping[str, str]) -> str:
    """`names` gives new spellings for x1, x2… and z1…, however `text` spells them. Derivatives follow suit."""

    def spelt(match: re.Match[str]) -> str:
        meant = scope.meaning(match["name"]) if match["name"] else None
        if meant is None or meant.kind != "input":
            return match[0]
        axes = re.findall("x[0-9]+", meant.name) if meant.name.startswith("y_") else []
        if axes and all(axis in names for axis in axes):
            return "y_" + "".join(names[axis] for axis in axes)
        return names.get(meant.name, match[0])

    return _WORD.sub(spelt, text)
