"""Typing an equation in the sidebar, and what becomes of it in links and sweeps."""

import param
import pytest

import engine
from dashboard import address
from dashboard.controls import options
from dashboard.controls.sidebar import Sidebar
from dashboard.exports.data import script
from dashboard.lessons.settings import OPENING, read_scene
from dashboard.session import Session
from dashboard.tabs.compare.differences import differing_rows
from dashboard.tabs.compare.sweep import sweeps
from dashboard.views.pins import pin
from engine.files import read_scenario
from engine.scenario import PRESETS, build, difference

HEAT = {"type": "custom", "drift": "0", "diffusion": "1", "driver": "0", "terminal": "x^2"}


class Typist:
    def __init__(self, session):
        self.session, self.sidebar = session, Sidebar(session)

    def types(self, key, value):
        assert key in self.fields
        self.sidebar._handle_msg({"key": key, "value": value, "count": 1})
        assert len(self.fields) == len(self.sidebar.fields)
        assert linked(difference(self.session.scenario, self.session.preset)) == self.session.scenario
        return self

    def accepts(self, key):
        offer = self.remark(key)["offer"]
        self.types(offer["key"], offer["value"])
        return offer["label"]

    def remark(self, key):
        return self.sidebar.state["remarks"].get(key, {})

    @property
    def fields(self):
        return {field["key"]: field for field in self.sidebar.fields}

    @property
    def model(self):
        assert not self.session.refused, self.session.refused
        return {key: value for key, value in self.session.scenario["model"].items() if value is not None}


def linked(changes):
    found = address.read(address.arguments_of(address.write(changes, "solution", {})), ["solution"])
    assert not found.problems
    return found.setup.scenario


@pytest.fixture
def user(visit, monkeypatch):
    monkeypatch.setattr(Session, "_solve", lambda self, ask: None)
    session = visit(preset="default-risk")
    session.replace({"model": HEAT, "contract": {"maturity": 1}, "at": [0]})
    return Typist(session)


def test_undeclared_names_become_sliders_that_keep_their_case(user):
    user.types("model.driver", "-r*y + (R - r)*y^-")
    assert user.accepts("model.driver") == "Make r and R parameters"
    assert user.types("model.parameters.R", 0.1).model["parameters"] == {"r": 0.05, "R": 0.1}
    [(_, swept)], _ = sweeps(user.session.setup)["model.parameters.R"].cases(0.3, 0.3, 1)
    assert swept.scenario["model"]["parameters"] == {"r": 0.05, "R": 0.3}
    user.types("model.driver", "-r*y")
    assert user.accepts("model.parameters.R") == "Remove R"
    assert user.model["parameters"] == {"r": 0.05}


def test_a_range_holds_still_and_can_be_edited(user):
    def span():
        return tuple(user.fields["model.parameters.k"][end] for end in ("low", "high"))

    user.types("model.declare", "k = 0.3")
    assert span() == (0, 1)
    user.types("model.parameters.k", 0.01)
    assert span() == (0, 1)
    user.types("model.parameters.k.max", "4").types("model.parameters.k.min", "5")
    assert "below max" in user.remark("model.parameters.k.min")["error"]
    assert (user.sidebar.state["values"]["model.parameters.k.min"], span()) == ("5", (0, 4))
    assert user.types("model.parameters.k.max", "6").model["parameters"]["k"] == {"value": 0.01, "min": 5, "max": 6}


def test_a_definition_brings_its_own_names_and_a_circle_keeps_its_text(user):
    user.types("model.declare", "cash = y - z/sigma").accepts("model.declare")
    assert (user.model["definitions"], user.model["parameters"]) == ({"cash": "y - z/sigma"}, {"sigma": 0.2})
    user.types("model.definitions.cash", "1 + cash")
    assert "circle" in user.remark("model.definitions.cash")["error"]
    assert user.sidebar.state["values"]["model.definitions.cash"] == "1 + cash"
    assert "declared already" in user.types("model.declare", "sigma = 1").remark("model.declare")["error"]


def test_formulas_follow_their_coordinates(user):
    user.types("model.driver", "2x*z + y_xx").types("model.coordinates", "S")
    assert (user.model["driver"], user.model["terminal"]) == ("2S*z + y_SS", "S^2")
    user.types("model.coordinates", "F, v")
    assert (user.model["driver"], user.model["drift"]) == ("2F*z1 + y_FF", ["0", "0"])
    user.types("model.parts", ["correlation"])
    assert (user.model["diffusion"], user.model["correlation"]) == (["1", "1"], "rho")
    user.types("model.drift.count", 3)
    assert (user.model["coordinates"], len(user.session.scenario["at"])) == (["F", "v", "x3"], 3)


@pytest.mark.parametrize("part", ["lower", "upper", "states", "jumps", "dimension", "exact"])
def test_a_part_works_at_once_and_leaves_nothing_behind(user, part):
    before, controls = user.model, set(user.fields)
    assert user.types("model.parts", [part]).model[part]
    assert set(user.fields) - controls
    assert user.session.setup.bsde
    assert user.types("model.parts", []).model == before


def test_each_state_gets_its_own_slider_and_formula(user):
    user.types("model.parts", ["states"]).types("model.declare", "s = 0.1, 0.3").types("model.diffusion.0.0", "s")
    user.types("model.parameters.s.1", 0.4).types("model.terminal.each", True).types("model.terminal.1", "0")
    assert (user.model["parameters"], user.model["terminal"]) == ({"s": [0.1, 0.4]}, ["x^2", "0"])
    assert user.fields["model.parameters.s.1"]["label"] == "s in B"


def test_the_dimension_waits_for_formulas_that_allow_it(user):
    user.types("model.parts", ["dimension"]).types("model.dimension", 50)
    assert "reduce it" in user.remark("model.dimension")["error"]
    assert user.types("model.terminal", "sum(x^2)").types("at.all", 2).model["dimension"] == 50
    assert difference(user.session.scenario, "default-risk")["at"] == 2


def test_a_preset_s_solution_goes_with_its_equation_but_the_user_s_stays(user):
    name = next(name for name, preset in PRESETS.items() if preset.scenario["model"].get("exact"))
    assert build({"preset": name, "contract": {"maturity": 0.5}}).reference
    assert build({"preset": name, "model": {"driver": "1"}}).reference is None
    user.session.load(name)
    assert "exact" not in user.types("model.driver", "1").model
    user.types("model.parts", ["exact"]).types("model.exact", "t").types("model.driver", "2")
    assert user.model["exact"] == "t"


@pytest.mark.parametrize(
    "query",
    [
        "preset=default-risk&model.driver=-0.05*y%2B0*x1*z1",
        'preset=default-risk&model.drift=["0.05*x1"]',
        'preset=default-risk&model.drift=["0.02*x1","0"]&model.diffusion=[["0.2*x1","0"],["0","1"]]&at=[65,65]',
        'preset=optimal-control&model.drift=["0","0"]&model.diffusion=[["1","0"],["0","1"]]&at=[0,0]',
        'preset=optimal-control&model.diffusion=[["1","1"]]',
        'preset=basket-call&model.type=custom&model.drift=["0"]&model.diffusion=[["1"]]&model.driver=0'
        "&model.terminal=x1&at=[0]&method.type=auto",
    ],
)
def test_links_from_before_the_presets_had_names_still_open_whole(query):
    assert address.read(address.arguments_of(query), ["solution"]).problems == []


def test_files_and_links_tell_r_from_R():
    assert read_scenario("[model.parameters]\nr = 1\nR = 2")["model"]["parameters"] == {"r": 1, "R": 2}
    found = address.read({"preset": "default-risk", "Model.Parameters": '{"a": 1, "A": 2}'}, ["solution"])
    assert {"a": 1, "A": 2}.items() <= found.setup.scenario["model"]["parameters"].items()
    with pytest.raises(ValueError, match=r"'r' appears twice in model\.parameters"):
        read_scenario('{"model": {"parameters": {"r": 1, "r": 2}}}')


def test_a_lesson_and_a_swept_key_tell_r_from_R():
    first = read_scene('preset = "default-risk"\nmodel.parameters = { R = 0.5 }', 1, OPENING)
    parameters = read_scene("model.parameters.r = 0.1", 2, first).scenario["model"]["parameters"]
    assert (parameters["R"], parameters["r"]["value"]) == (0.5, 0.1)
    choices = param.Selector(objects=["model.parameters.r", "model.parameters.R"])
    assert options.read(choices, "Model.parameters.R") == "model.parameters.R"


def test_pins_and_the_exported_script_keep_typed_parameters(visit, capsys, tmp_path, monkeypatch):
    session = visit(preset="optimal-control", **{"model.terminal": "x", "model.driver": "0"})
    typist = Typist(session).types("model.driver", "κ*|z|")
    typist.accepts("model.driver")
    for value in (0.5, 0.25):
        typist.types("model.parameters.κ", value)
        pin(session)
    query = address.write({"preset": session.preset}, "compare", session.options)
    pins = address.read(address.arguments_of(query), ["compare"]).options["compare"]["pins"]
    assert [engine.run(one).y for one in pins] == pytest.approx([0.5 * 2**0.5, 0.25 * 2**0.5], abs=1e-4)
    (row,) = differing_rows([build(one) for one in pins])
    assert "κ" in row[0] and row[1:] == ["0.5", "0.25"]

    monkeypatch.chdir(tmp_path)
    exec(script(session.scenario), {})
    assert float(capsys.readouterr().out.split()[2]) == pytest.approx(0.25 * 2**0.5, abs=1e-4)


def test_the_default_tolerance_is_shown_from_the_solve_and_an_edit_simulates_nothing(visit, visitor):
    session = visit(preset="vasicek-bond")
    sidebar = Sidebar(session)
    session.edit(("contract", "maturity"), 3)
    assert "pilot_paths" not in vars(session.setup.task)
    visitor.until(lambda: not session.busy)
    assert sidebar.state["values"]["method.tolerance"] == session.setup.task.default_tolerance
    session.edit(("method", "tolerance"), 1e-3)
    assert "pilot_paths" not in vars(session.setup.task)
