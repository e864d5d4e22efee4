"""The page's state as the query of its address: `preset=sabr-call&model.nu=0.6&tab=grid&grid.axis=1`."""

import json
import operator
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Collection, Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from param.parameterized import Comparator

from dashboard.old_links import own_chain
from engine.api.scenarios import PRESET, Document, Setup, build, difference
from engine.api.text import MAX_BYTES, ScenarioError, as_name, as_path, read_scenario, shown, suggestion, well_formed

OPENING = "two-rate-call"
_FOLLOWING = {"method.follow": ["axes", "steps", "linear_part"]}
LONGEST_QUERY = 24_000
"""The request for the WebSocket holds the query twice, and the server takes 64 KB with all the other headers."""
_LONGEST_PLAIN = 2_000
_MOST_UNPACKED = 4 * MAX_BYTES  # a file's worth, with each character escaped
_MOST_KEYS = 120
_NOT_OURS = ("theme", "partial", "bokeh-", "utm_", "fbclid", "gclid")  # the browser's, Bokeh's, other sites'


class Pin(dict[str, Any]):
    """A scenario among a tab's options. Param would compare a plain one's table entry by entry, at every change."""


Comparator.equalities[Pin] = operator.eq


@dataclass
class Address:
    preset: str
    setup: Setup
    tab: str
    options: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each tab, the options that are not at their defaults."""
    problems: list[str] = field(default_factory=list)
    """What was left out on reading, and why."""


def write(changes: Document, tab: str, options: Mapping[str, Mapping[str, Any]]) -> str:
    """`changes` is the scenario as its difference from a preset."""
    pairs = [*flattened(changes), ("tab", tab), *flattened(options)]
    if len(pairs) > _MOST_KEYS:  # more than `read` takes, so each table goes whole
        pairs = [*changes.items(), ("tab", tab), *flattened(options)]
    query = urlencode([(key, text_of(value)) for key, value in pairs], quote_via=quote, safe=",:/")
    if len(query) <= _LONGEST_PLAIN:
        return query
    packed = urlsafe_b64encode(zlib.compress(query.encode())).decode().rstrip("=")
    return min(query, urlencode({"preset": changes["preset"], "packed": packed}), key=len)


def arguments_of(query: str) -> dict[str, str]:
    return dict(parse_qsl(query, keep_blank_values=True))


def size_of(query: str) -> Sized:
    """As long as the query can be once it is unpacked."""
    return range(_MOST_UNPACKED) if "packed=" in query else query


def _unpacked(text: str) -> dict[str, str]:
    with suppress(ValueError, zlib.error):
        stream = zlib.decompressobj()
        query = stream.decompress(urlsafe_b64decode(text + "=="), _MOST_UNPACKED)
        if stream.eof:
            return arguments_of(query.decode())
    raise ScenarioError("packed", "is cut short or damaged, so only the preset is shown; copy the whole link again")


def read(arguments: Mapping[str, str], tabs: Collection[str]) -> Address:
    """Applies every key that can be applied, and names the others."""
    problems, arguments = [], dict(arguments)
    try:
        if "packed" in arguments:
            arguments = _unpacked(arguments.pop("packed")) | arguments
    except ScenarioError as error:
        problems.append(str(error))
    if len(arguments) > _MOST_KEYS:
        problems.append(f"keys after the first {_MOST_KEYS}")
    tab, preset = next(iter(tabs)), None
    changes: dict[str, Any] = {}
    options: dict[str, dict[str, Any]] = {}
    for typed, text in list(arguments.items())[:_MOST_KEYS]:
        key = as_path(typed, "key")
        owner, _, option = key.partition(".")
        try:
            if key == "preset":
                preset = PRESET.read(text, key)
            elif key == "tab":
                if as_name(text, key) not in tabs:
                    raise ScenarioError(key, f"{shown(text)} is not known; {suggestion(text, tabs)}")
                tab = as_name(text, key)
            elif owner in tabs and option:
                if isinstance(value := _value_of(text, key), list):
                    value = [Pin(item) if isinstance(item, dict) else item for item in value]
                options.setdefault(owner, {})[option] = value
            elif not key.startswith(_NOT_OURS):
                changes[key] = _value_of(text, key)
        except ScenarioError as error:
            problems.append(str(error))
    try:
        if (chain := own_chain(options.get("chain", {}))) is not None:
            if tab == "chain":
                return Address(chain["preset"], build(chain), tab, options, problems)
            options.setdefault("compare", {}).setdefault("pins", [chain])  # the sidebar has the link's own problem
    except ScenarioError as error:
        problems.append(str(error))
    if preset is None:
        # A link that changes the opening problem has always been solved on the preset's own grid.
        preset, changes = OPENING, dict(changes or _FOLLOWING)
        if as_name(str(changes.get("method.type", "grid")), "method.type") in ("grid", "sparse"):
            changes = {"method.boundary": "linear"} | changes
    return Address(preset, _most_of(preset, changes, problems), tab, options, problems)


def nearest_preset(scenario: Document) -> str:
    """The preset from which a scenario differs least."""
    return min(PRESET.choices, key=lambda name: len(json.dumps(difference(scenario, name))) - len(name))


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def text_of(value: Any) -> str:
    if isinstance(value, str) and not _is_structured(value):
        return value
    return json.dumps(_short(value), separators=(",", ":"), ensure_ascii=False)


def _short(value: Any) -> Any:
    """With 100.0 as 100."""
    if isinstance(value, list):
        return [_short(item) for item in value]
    if isinstance(value, dict):
        return {key: _short(item) for key, item in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _is_structured(text: str) -> bool:
    return text == "null" or text.lstrip().startswith(("[", "{", '"'))


def _value_of(text: str, key: str) -> Any:
    """Numbers stay text, which the engine reads as people type it."""
    if not _is_structured(text):
        return text
    with suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(text), str):
            return well_formed(value)
    last = key.rpartition(".")[2]  # which tells the reader whether the names inside keep their case
    return read_scenario(f"{{{json.dumps(last)}: {text}}}", key)[last]


def _attempt(preset: str, changes: Mapping[str, Any]) -> Setup | ScenarioError:
    scenario: Document = {"preset": preset}
    for key, value in changes.items():
        *parents, last = key.split(".", 3)
        table = scenario
        for parent in parents:
            inner = table.get(parent, {})
            if not isinstance(inner, dict):
                return ScenarioError(key, f"cannot be set as well as {parent}")
            table[parent] = table = dict(inner)
        table[last] = value
    try:
        return build(scenario)
    except ScenarioError as error:
        return error


def _most_of(preset: str, changes: dict[str, Any], problems: list[str]) -> Setup:
    while isinstance(outcome := _attempt(preset, changes), ScenarioError):
        field_name = outcome.field.partition("[")[0]
        named = [key for key in changes if f"{key}.".startswith(f"{field_name}.") or field_name.startswith(f"{key}.")]
        # The field at fault need not be in the link: a lending rate can rise above the preset's borrowing rate.
        causes = (key for key in changes if _without(preset, changes, key) != str(outcome))
        culprit = named[-1] if named else next(causes, list(changes)[-1])
        problems.append(str(outcome) if named else f"{culprit[:60]}: with it, {outcome}")
        del changes[culprit]
    return outcome


def _without(preset: str, changes: Mapping[str, Any], left_out: str) -> str | None:
    """The error that remains."""
    outcome = _attempt(preset, {key: value for key, value in changes.items() if key != left_out})
    return str(outcome) if isinstance(outcome, ScenarioError) else None
