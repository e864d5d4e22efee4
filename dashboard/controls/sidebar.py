"""The sidebar: a control for each parameter that applies to the scenario, and for nothing else."""

import re
from base64 import b64decode
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

from dashboard.changes import Refusal, State, edited
from dashboard.components.form import Field, Form
from dashboard.controls.fields import Control, controls_of, count_options, item_at, key_of, spread, with_item
from dashboard.session import Session
from engine.api.chains import OtherKind, table_text
from engine.api.equations import NEW_NAMES, FormulaError
from engine.api.scenarios import Declared, Parameter, as_formulas, declared
from engine.api.text import ScenarioError, read_matrix

_GROUPS = ("Model", "Contract", "Grid", "Integrator")
_AS_FORMULAS = "as-formulas"
_COUNTS = {
    "strikes": Parameter("count", "Calls", "How many calls are combined.", kind="integer", low=1, high=8),
    "assets": Parameter("count", "Assets", "How many prices the model has.", kind="integer", low=1, high=8),
}


class Sidebar(Form):
    def __init__(self, session: Session) -> None:
        super().__init__(self._edit)
        self._session, self._listing = session, session.new_job()
        self._controls: dict[str, Control] = {}
        self._counts: dict[str, tuple[Declared, Parameter]] = {}
        self._last_edited: dict[tuple[str | int, ...], str] = {}
        self._ranges: dict[tuple[str | int, ...], tuple[float, float]] = {}
        self._tolerance = self._solved_to()
        session.param.watch(self._forget, "preset", precedence=0)
        session.param.watch(self._follow_tolerance, "solved", precedence=1)
        session.param.watch(self._update, ["setup", "refused"], precedence=1)
        session.param.watch(self._acknowledge, "changing")
        self._listing.param.watch(self._acknowledge, "status")
        self._update()

    def _solved_to(self) -> float | None:
        """The default tolerance, if the present scenario has been solved to it."""
        solved = self._session.solved
        if solved is None or self._session.stale or solved.setup.method.get("tolerance") is not None:
            return None
        return solved.result.choices.get("tolerance")

    def _forget(self, _event: object) -> None:
        self._ranges.clear()
        self._tolerance = self._solved_to()

    def _follow_tolerance(self, _event: object) -> None:
        if (tolerance := self._solved_to()) not in (None, self._tolerance):
            self._tolerance = tolerance
            self._update()

    def _still_working(self) -> bool:
        return bool(self._session.changing) or self._listing.busy

    def _shown(self, entry: Declared) -> Any:
        refusal = self._session.refused.get(entry.path)
        return spread(entry, self._session.setup, entry.value) if refusal is None else refusal.value

    def _edit(self, key: str, typed: Any) -> None:
        session = self._session
        try:
            if key == _AS_FORMULAS:
                session.replace(lambda: as_formulas(session.scenario))
            elif key in self._counts:
                entry, count = self._counts[key]
                size = count.read(typed, count.label)
                session.refused = {}
                session.edit(entry.path, (entry.value + entry.value[-1:] * size)[:size])
            elif control := self._controls.get(key):
                self._last_edited[control.declared.path] = key
                session.change(partial(self._with, control, typed), typed)
        except ScenarioError as error:
            session.tell(str(error), "error")

    def _with(self, control: Control, typed: Any, state: State) -> State:
        """The state once this has been typed into a control. It may run in a job."""
        entry, index, value = control.declared, control.index, typed
        if entry.parameter.optional and isinstance(typed, str) and not typed.strip():
            value = None
        elif control.field["kind"] == "matrix" and isinstance(typed, dict) and "base64" in typed:
            value = {"key": typed.get("key"), "text": table_text(b64decode(typed["base64"]), "The file")}
        elif control.field["kind"] == "area" and entry.parameter.rank:
            try:
                value = read_matrix(typed, control.field["key"])[0].tolist()
            except ScenarioError as error:
                return replace(state, refused=state.refused | {entry.path: Refusal(typed, error)})
        elif index:
            value = deepcopy(self._shown(entry))
            if not isinstance(value, list):
                value = deepcopy(spread(entry, state.setup, entry.value))
            with_item(control, value, typed)
        state = edited(state, entry.path, value)
        if not state.refused:
            return state
        # Those whose controls have gone could never be mended.
        paths = {other.path for other in declared(state.setup, None, self._tolerance)}
        return replace(state, refused={path: old for path, old in state.refused.items() if path in paths})

    def _update(self, *_events: object) -> None:
        setup = self._session.setup
        self._listing.prepare(partial(declared, setup, self._ranges, self._tolerance), self._lay_out, setup)

    def _acknowledge(self, _event: object) -> None:
        self.show(self.fields, self.state["values"], self.state["remarks"])

    def _lay_out(self, entries: list[Declared]) -> None:
        setup = self._session.setup
        fields: list[Field] = []
        values: dict[str, Any] = {}
        remarks: dict[str, dict[str, Any]] = {}
        self._controls, self._counts, heading = {}, {}, ""
        for entry in sorted(entries, key=lambda entry: _GROUPS.index(entry.group)):
            if entry.heading and entry.heading != heading:
                key = f"{entry.group}: {entry.heading}"
                fields.append({"key": key, "kind": "heading", "label": entry.heading, "section": entry.group})
            heading = entry.heading
            if count := self._count_before(entry):
                key = key_of((*entry.path, "count"))
                self._counts[key], values[key] = (entry, count), len(entry.value)
                fields.append(_count_field(key, count, entry))
            for control in controls_of(entry, setup):
                key = control.field["key"]
                self._controls[key], values[key] = control, self._value(control)
                fields.append(control.field)
                if remark := self._remark(control):
                    remarks[key] = remark
            if entry.path == ("model", "type") and setup.model.takes_market:
                fields.append(
                    {"key": _AS_FORMULAS, "kind": "button", "label": "Open this model as formulas", "section": "Model"}
                )
        for path, refusal in self._session.refused.items():
            key = self._key_at_fault(path, refusal.error)
            remarks[key] = _error_remark(refusal.error, key, values.get(key)) | self._offer(path, refusal)
        self.show(fields, values, remarks)

    def _count_before(self, entry: Declared) -> Parameter | None:
        """The control for a list's length. The model's first list sets the length of its others."""
        if entry.path == ("contract", "strikes"):
            return _COUNTS["strikes"]
        if (
            entry.path[0] == "model"
            and entry.parameter.rank == 1
            and not self._counts
            and isinstance(entry.value, list)
        ):
            return _COUNTS["assets"]
        return None

    def _value(self, control: Control) -> Any:
        value = self._shown(control.declared)
        if control.field["kind"] == "area" and isinstance(value, list):
            return "\n".join("  ".join(f"{number:.15g}" for number in row) for row in value)
        try:
            return item_at(value, control.index)
        except (LookupError, TypeError):  # a refused value of another shape
            return item_at(spread(control.declared, self._session.setup, control.declared.value), control.index)

    def _remark(self, control: Control) -> dict[str, Any]:
        entry, model = control.declared, self._session.setup.model
        remark: dict[str, Any] = {"idle": True} if entry.note else {}
        if (note := entry.note or entry.remark) and not any(control.index):
            remark["note"] = note
        if entry.removable:
            remark["offer"] = {"label": f"Remove {entry.path[-1]}", "key": control.field["key"], "value": None}
        if entry.latex:
            remark["latex"] = entry.latex
        elif entry.path == ("model", "type") and model.equations:
            remark["latex"] = r"\begin{array}{l}" + r"\\[2pt]".join(model.equations) + r"\end{array}"
        return remark

    def _offer(self, path: tuple[str | int, ...], refusal: Refusal) -> dict[str, Any]:
        """A button that reads a table as the other kind, or that declares the names that a formula lacks."""
        if isinstance(refusal.error, OtherKind) and isinstance(refusal.value, dict):
            other = "rates" if refusal.value["key"] == "probabilities" else "probabilities"
            return {
                "offer": {"label": f"Read as {other}", "key": key_of(path), "value": refusal.value | {"key": other}}
            }
        if not refusal.undeclared:
            return {}
        *others, last = names = refusal.undeclared
        label = f"Make {', '.join(others)} and {last} parameters" if others else f"Make {last} a parameter"
        # A definition that is being added in the same box has to be sent again, after the names.
        value = "&".join([*names, *[refusal.value] * (path == NEW_NAMES)])
        return {"offer": {"label": label, "key": key_of(NEW_NAMES), "value": value}}

    def _key_at_fault(self, path: tuple[str | int, ...], error: ScenarioError) -> str:
        named, own = _as_key(error.field), key_of(path)
        return named if named in self._controls and named.startswith(own) else self._last_edited.get(path, own)


def _as_key(field: str) -> str:
    return re.sub(r"\[(\d+)\]", r".\1", field)


def _count_field(key: str, count: Parameter, entry: Declared) -> Field:
    options = count_options(count, len(entry.value))
    field = {"key": key, "kind": "segments", "label": count.label, "help": count.help, "options": options}
    return field | {"section": entry.group}


def _error_remark(error: ScenarioError, key: str, text: Any) -> dict[str, Any]:
    if _as_key(error.field) != key:
        return {"error": str(error)}
    remark: dict[str, Any] = {"error": error.problem}
    if isinstance(error, FormulaError) and isinstance(text, str):
        text, at = text.strip(), error.position
        remark["error"] = re.sub(r' at character \d+ of ".*?▸.*?"(?=; |$)', "", error.problem)  # the place is drawn
        remark["place"] = [text[max(0, at - 60) : at], text[at : at + 1] or " ", text[at + 1 : at + 60]]
    return remark
