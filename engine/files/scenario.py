"""Scenario files in JSON or TOML."""

import json
import re
import tomllib
from typing import Any

from engine.errors import ScenarioError, shown
from engine.files.text import as_text, is_legacy
from engine.spelling import DECLARING, as_name, plain, well_formed

MAX_NESTING = 16
_NAMING = ("states", "rates", "probabilities", "coordinates", *DECLARING)

_STRING = r'"(?:[^"\\\n]|\\.)*+"?' + r"|'[^'\n]*+'?"
_LONG_STRING = r'"""(?s:.*?)(?:"""|\Z)' + r"|'''(?s:.*?)(?:'''|\Z)"
_COMMENT = r"(?:#|//)[^\n]*+"
_NUMBER = r"(?<![\w.+-])[+-]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?(?: ?%)?(?![\w.:-])"
_LEXEME = re.compile(f"(?P<string>{_LONG_STRING}|{_STRING})|(?P<comment>{_COMMENT})|(?P<number>{_NUMBER})")
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_LOOSE_NUMBER = re.compile(r"^\+|^-?\.|\.(?![0-9])|%")


def read_scenario(data: bytes | str, name: str = "") -> dict[str, Any]:
    """The document in a JSON or TOML file, told apart by content. `name` is the file's, for messages."""
    field = plain(name) or "scenario"
    text = _LEXEME.sub(_standard_spelling, as_text(data, field))
    _check_nesting(text, field)
    is_json = re.match(r'\s*(\{|\[\s*[\[\]{0-9]|"[^"\n]*"\s*:)', text) is not None
    try:
        if is_json:
            text = _LAST_COMMA.sub(lambda match: match[1] or " ", text)
            document = json.loads(text, object_pairs_hook=_Table, strict=False)
        else:
            document = tomllib.loads(text)
    except ScenarioError:
        raise
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise ScenarioError(field, _syntax_problem(error, text)) from None
    except ValueError:
        raise ScenarioError(field, "holds a number with thousands of digits") from None
    if not isinstance(document, dict) or not document:
        raise ScenarioError(field, f'must hold a table such as {{"preset": "two-rate-call"}}, not {shown(document)}')
    document = _checked(document, field)
    if isinstance(data, bytes) and is_legacy(data):
        _refuse_guessed_names(document, field)
    return well_formed(document)


def _refuse_guessed_names(table: dict[str, Any], field: str) -> None:
    """The code page is a guess, which must not garble a name."""
    for key, value in table.items():
        if as_name(key, field) in _NAMING and not str(value).isascii():
            raise ScenarioError(field, f"is not UTF-8, so the names in {key} cannot be read; save the file as UTF-8")
        if isinstance(value, dict):
            _refuse_guessed_names(value, field)


def _standard_spelling(match: re.Match[str]) -> str:
    """Drop comments, and put in quotes what neither format allows bare: ``3%``, ``.5``, ``+1.``."""
    if match["comment"]:
        return ""
    return f'"{match[0]}"' if match["number"] and _LOOSE_NUMBER.search(match[0]) else match[0]


def _too_deep(field: str) -> ScenarioError:
    return ScenarioError(field, f"is nested more deeply than the limit of {MAX_NESTING} levels")


def _check_nesting(text: str, field: str) -> None:
    """Before parsing, as the parsers recurse on brackets and slow down on long dotted keys."""
    depth = dots = 0
    for mark in re.findall(r"[\[\]{}.,=\n]", _LEXEME.sub(lambda match: "" if match["string"] else match[0], text)):
        depth += (mark in "[{") - (mark in "]}")
        dots = dots + 1 if mark == "." else 0
        if max(depth, dots) > MAX_NESTING:
            raise _too_deep(field)


class _Table(dict[str, Any]):
    """A JSON object that remembers all its keys, as a second one would silently replace the first."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.given = [key for key, _ in pairs]


def _checked(value: Any, field: str, path: tuple[str, ...] = ()) -> Any:
    if isinstance(value, dict | list) and len(path) >= MAX_NESTING:
        raise _too_deep(field)
    if isinstance(value, list):
        return [_checked(item, field, (*path, "")) for item in value]
    if not isinstance(value, dict):
        return value
    seen = set()
    for key in getattr(value, "given", value):
        name = plain(key) if path[-1:] and path[-1] in DECLARING else as_name(key, field)
        if name in seen:
            table = ".".join(filter(None, path))[:60] or "one table"
            raise ScenarioError(field, f"the key {shown(name)} appears twice in {table}; keep one")
        seen.add(name)
    return {key: _checked(item, field, (*path, as_name(key, field))) for key, item in value.items()}


def _syntax_problem(error: ValueError, text: str) -> str:
    language = "JSON" if isinstance(error, json.JSONDecodeError) else "TOML"
    problem = f"is not valid {language}: {plain(str(error))[:160]}"
    if (place := re.search(r"line ([0-9]+),? column ([0-9]+)", problem)) is None:
        return problem
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    problem += f", near {shown(line[max(column - 25, 0) : column + 25].strip())}"
    if re.search(r"[0-9],[0-9]", line[max(column - 2, 0) : column + 2]):
        return problem + "; write numbers with a decimal point and no commas"
    if re.search("overwrite|twice", str(error)):
        return problem + "; a key appears twice, keep one"
    return problem
