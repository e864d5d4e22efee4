"""A formula's text, its tokens, and errors that point into it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from engine.errors import ScenarioError, shown
from engine.spelling import DASHES, INVISIBLE

MAX_LENGTH = 4000
_CONTEXT = 16

_SPELLINGS = {
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("∣‖∥", "|"),
    **{"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "π": "pi"},
}
# One character for one, so that positions still refer to the text as typed.
_PLAIN = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys(INVISIBLE, " "))
_RAISED = "⁰¹²³⁴-⁹"
NAME = rf"[^\W\d{_RAISED}₀-₉¼-¾][^\W{_RAISED}¼-¾]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?)"
    rf"|(?P<name>(?i:(?:np|numpy|math)\.(?:linalg\.)?)?{NAME})"
    rf"|(?P<power>⁻?[{_RAISED}]+)"
    r"|(?P<part>[⁺⁻])"
    r"""|(?P<index>\[(?:\s*"[^"]*"\s*|\s*'[^']*'\s*|[^\]]*)\])"""
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(){},<>|∣‖∥×·⋅∗÷∕≤≥≠])"
    r"|(?P<other>\S)"
)
_HINTS = {
    "=": "compare with ==, and leave out a left-hand side such as 'f ='",
    "√": "write sqrt(...)",
    ";": "separate arguments with commas",
    "\\": "write names without a backslash, and a fraction as (a)/(b)",
    "&": "multiply conditions: (a < b)*(c < d)",
    "½": "write (1/2)",
    "∧": "write min(a, b)",
    "∨": "write max(a, b)",
    **dict.fromkeys("?:", "write a choice as if(condition, a, b)"),
    **dict.fromkeys("[]", "use round brackets"),
}


class FormulaError(ScenarioError):
    """A formula that cannot be used. `position` is the index, from 0, of the character at fault."""

    def __init__(self, field: str, problem: str, position: int = 0) -> None:
        super().__init__(field, problem)
        self.position = position


class UnknownName(FormulaError):
    """A formula that would get further if `name` were declared as a parameter."""

    name = ""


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
            text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
            text = _SPELLINGS.get(text, text)
            if kind == "power":
                tokens += [Token("symbol", "^", position), Token("number", text, position)]
            else:
                tokens.append(Token(kind, text, position))
        return [*tokens, Token("end", "", len(self.text))]
