"""Controls for the parameters of a tab, made from their `param` declarations."""

from collections.abc import Sequence
from typing import Any

import param

from dashboard.components.form import Field, Form
from engine.api.text import ScenarioError, as_number, as_path, shown, suggestion

_MOST_SEGMENTS = 6
_SLOTS = ("objects", "bounds", "softbounds", "step", "label", "precedence")


class Controls(Form):
    """A toolbar that follows the named parameters of `owner`, and sets them.

    Selector: buttons, or a menu. ListSelector: chips. Number and Integer: a slider over `softbounds` (or `bounds`)
    and a box. Boolean: a switch. String: a box. Event: a button. A negative `precedence` hides a control.
    `extras` adds to a field, as in `time={"play": True}`, `steps={"log": True}`,
    `matrix={"kind": "area"}`, `method={"kind": "select"}` or `methods={"colours": {value: colour}}`.
    """

    def __init__(self, owner: param.Parameterized, names: Sequence[str], inline: bool = True, **extras: Field) -> None:
        super().__init__(self._edit, inline=inline)
        self._owner, self._names, self._extras = owner, list(names), extras
        self._errors: dict[str, str] = {}
        owner.param.watch(self._changed, self._names)
        for name in names:
            for slot in _SLOTS:
                if hasattr(owner.param[name], slot):
                    owner.param.watch(self._update, name, what=slot)
        self._update()

    def extend(self, **extras: Field) -> None:
        """Replaces the extras of some fields."""
        self._extras |= extras
        self._update()

    def _edit(self, name: str, typed: Any) -> None:
        self._errors.pop(name, None)
        try:
            setattr(self._owner, name, read(self._owner.param[name], typed))
        except ScenarioError as error:
            self._errors[name] = error.problem
        self._update()

    def _changed(self, *events: param.parameterized.Event) -> None:
        for event in events:
            self._errors.pop(event.name, None)
        self._update()

    def _contents(self) -> tuple[list[Field], dict[str, Any]]:
        shown_now = [p for name in self._names if ((p := self._owner.param[name]).precedence or 0) >= 0]
        return (
            [_field(p) | self._extras.get(p.name, {}) for p in shown_now],
            {p.name: getattr(self._owner, p.name) for p in shown_now if not isinstance(p, param.Event)},
        )

    def _update(self, *_events: object) -> None:
        self.show(*self._contents(), {name: {"error": problem} for name, problem in self._errors.items()})


def offer(owner: param.Parameterized, name: str, choices: dict[str, Any]) -> None:
    """Gives a Selector new choices, by label, keeping its value if it can. Its control is hidden if there is no choice.

    Declare such a Selector with `check_on_set=False`, so that a link can set it before its choices are known.
    """
    selector = owner.param[name]
    if choices and dict(selector.get_range()) != choices:
        selector.objects = choices
    if choices and getattr(owner, name) not in choices.values():
        default = type(owner).param[name].default
        setattr(owner, name, default if default in choices.values() else next(iter(choices.values())))
    show_control(owner, name, len(choices) > 1)


def show_control(owner: param.Parameterized, name: str, visible: bool) -> None:
    if (owner.param[name].precedence or 0) != (precedence := 0 if visible else -1):
        owner.param[name].precedence = precedence


def _field(declared: param.Parameter) -> Field:
    field: Field = {"key": declared.name, "label": declared.label, "help": " ".join((declared.doc or "").split())}
    if isinstance(declared, param.Selector):
        options = [[value, str(label)] for label, value in declared.get_range().items()]
        single = "segments" if len(options) <= _MOST_SEGMENTS else "select"
        return field | {"kind": "chips" if isinstance(declared, param.ListSelector) else single, "options": options}
    if isinstance(declared, param.Number):
        low, high = declared.get_soft_bounds()
        integer = isinstance(declared, param.Integer)
        return field | {"kind": "number", "low": low, "high": high, "step": declared.step, "integer": integer}
    if isinstance(declared, param.Event):
        return field | {"kind": "button"}
    return field | {"kind": "switch" if isinstance(declared, param.Boolean) else "text"}


def read(declared: param.Parameter, typed: Any) -> Any:
    """The value for a parameter, from what was typed into its control or into the address."""
    name = str(declared.name)
    if isinstance(declared, param.ListSelector):
        items = typed if isinstance(typed, list) else [item for item in str(typed).split(",") if item]
        return [_choice(declared, item) for item in items]
    if isinstance(declared, param.Selector):
        return _choice(declared, typed)
    if isinstance(declared, param.Number):
        return None if declared.allow_None and typed in (None, "") else _number(declared, typed)
    if isinstance(declared, param.Boolean):
        if str(typed).lower() not in ("true", "false"):
            raise ScenarioError(name, f"must be true or false, not {shown(typed)}")
        return str(typed).lower() == "true"
    if isinstance(declared, param.String):
        return str(typed)
    if isinstance(declared, param.List) and not isinstance(typed, list):
        raise ScenarioError(name, f"must be a list, not {shown(typed)}")
    return typed


def _choice(declared: param.Selector, typed: Any) -> Any:
    name = str(declared.name)
    for value in declared.objects:
        if value == typed or as_path(str(value), name) == as_path(str(typed), name):
            return value
    if not declared.check_on_set:  # its choices are offered later
        return _whole(typed, name) if isinstance(declared.default, int) else as_path(typed, name)
    raise ScenarioError(name, f"{shown(typed)} is not known; {suggestion(typed, map(str, declared.objects))}")


def _whole(typed: Any, name: str) -> int:
    if not (value := as_number(typed, name)).is_integer():
        raise ScenarioError(name, f"must be a whole number, not {value:g}")
    return int(value)


def _number(declared: param.Number, typed: Any) -> float:
    name = str(declared.name)
    value = _whole(typed, name) if isinstance(declared, param.Integer) else as_number(typed, name)
    low, high = declared.bounds or (None, None)
    with_low, with_high = declared.inclusive_bounds
    if low is not None and (value < low or (value == low and not with_low)):
        raise ScenarioError(name, f"must be {'at least' if with_low else 'above'} {low:g}, not {value:g}")
    if high is not None and (value > high or (value == high and not with_high)):
        raise ScenarioError(name, f"must be {'at most' if with_high else 'below'} {high:g}, not {value:g}")
    return value
