"""Scenario files in JSON or TOML."""

import json
import re
import tomllib
from collections.abc import Iterable
from typing import Any

from engine.errors import ScenarioError, shown
from engine.files.text import as_text, is_legacy
from engine.spelling import as_name, plain, well_formed

MAX_NESTING = 16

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
            document = json.loads(text, object_pairs_hook=lambda pairs: _table(pairs, field), strict=False)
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
    _check_tables(document, field, 1)
    if isinstance(data, bytes) and is_legacy(data):
        _refuse_guessed_names(document, field)
    return well_formed(document)


def _refuse_guessed_names(table: dict[str, Any], field: str) -> None:
    """The code page is a guess, which must not garble the name of a state."""
    for key, value in table.items():
        if isinstance(value, dict):
            _refuse_guessed_names(value, field)
        elif as_name(key, field) in ("states", "rates", "probabilities") and not str(value).isascii():
            raise ScenarioError(field, f"is not UTF-8, so the names in {key} cannot be read; save the file as UTF-8")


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


def _table(pairs: Iterable[tuple[str, Any]], field: str) -> dict[str, Any]:
    table, seen = {}, set()
    for key, value in pairs:
        if (name := as_name(key, field)) in seen:
            raise ScenarioError(field, f"the key {shown(name)} appears twice in one table; keep one")
        seen.add(name)
        table[key] = value
    return table


def _check_tables(value: object, field: str, depth: int) -> None:
    if isinstance(value, dict):
        value = list(_table(value.items(), field).values())
    if isinstance(value, list):
        if depth > MAX_NESTING:
            raise _too_deep(field)
        for item in value:
            _check_tables(item, field, depth + 1)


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
