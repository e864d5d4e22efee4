"""A formula's text, its tokens, and errors that point into it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from engine.errors import ScenarioError, shown
from engine.spelling import DASHES, INVISIBLE

MAX_LENGTH = 4000
_CONTEXT = 16

_SPELLINGS = {"**": "^", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "∕": "/", "≤": "<=", "≥": ">=", "≠": "!="}
# One character for one, so that positions still refer to the text as typed.
_PLAIN = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys(INVISIBLE, " "))
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?)"
    r"|(?P<name>[A-Za-z_][A-Za-z0-9_₀-₉]*|π)"
    r"|(?P<power>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>×·⋅∗÷∕≤≥≠])"
    r"|(?P<other>\S)"
)
_HINTS = {
    "=": "compare with ==",
    "|": "write abs(...) for an absolute value",
    "√": "write sqrt(...)",
    ";": "separate arguments with commas",
    **dict.fromkeys("[]{}", "use round brackets"),
}


class FormulaError(ScenarioError):
    """A formula that cannot be used. `position` is the index, from 0, of the character at fault."""

    def __init__(self, field: str, problem: str, position: int = 0) -> None:
        super().__init__(field, problem)
        self.position = position


class Token(NamedTuple):
    kind: str
    text: str
    position: int


@dataclass(frozen=True)
class Source:
    text: str
    field: str

    def error(self, position: int, problem: str, advice: str = "") -> FormulaError:
        start, end = max(position - _CONTEXT, 0), position + _CONTEXT
        excerpt = f"{self.text[start:position]}▸{self.text[position:end]}"
        excerpt = "".join(character if character.isprintable() else " " for character in excerpt)
        excerpt = ("…" if start else "") + excerpt + ("…" if end < len(self.text) else "")
        message = f'{problem} at character {position + 1} of "{excerpt}"' + (f"; {advice}" if advice else "")
        return FormulaError(self.field, message, position)

    def tokens(self) -> list[Token]:
        if len(self.text) > MAX_LENGTH:
            problem = f"the formula has {len(self.text):,} characters; the limit is {MAX_LENGTH:,}"
            raise FormulaError(self.field, problem, MAX_LENGTH)
        tokens = []
        for match in _TOKEN.finditer(self.text.translate(_PLAIN)):
            kind, text, position = str(match.lastgroup), match.group(), match.start()
            if kind == "other":
                raise self.error(position, f"{shown(text)} is not allowed", _HINTS.get(text, ""))
            text = unicodedata.normalize("NFKC", _SPELLINGS.get(text, text)).translate(_PLAIN)
            if kind == "power":
                tokens += [Token("symbol", "^", position), Token("number", text, position)]
            else:
                tokens.append(Token(kind, "pi" if text == "π" else text, position))
        return [*tokens, Token("end", "", len(self.text))]
