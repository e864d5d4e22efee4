import pytest

from dashboard.controls.fields import key_of
from dashboard.controls.sidebar import Sidebar
from dashboard.session import Session
from engine.models import MODELS
from engine.scenario import declared


@pytest.fixture
def unsolved(monkeypatch):
    monkeypatch.setattr(Session, "_solve", lambda self, ask: None)


def type_in(sidebar, key, value):
    assert key in [field["key"] for field in sidebar.fields]
    sidebar._handle_msg({"key": key, "value": value, "count": 1})


@pytest.mark.parametrize("model", MODELS)
def test_every_parameter_has_a_labelled_control_whose_slider_reaches_its_value(visit, unsolved, model):
    session = visit()
    sidebar = Sidebar(session)
    type_in(sidebar, "model.type", model)
    for method in ("auto", "lsmc", "sparse", "grid"):
        type_in(sidebar, "method.type", method)
        assert not session.refused
        fields = {field["key"]: field for field in sidebar.fields}
        assert len(fields) == len(sidebar.fields)
        for entry in declared(session.setup):
            own = [field for key, field in fields.items() if f"{key}.".startswith(f"{key_of(entry.path)}.")]
            assert all(field["label"] for field in own)
            later = isinstance(entry.path[-1], int) and entry.path[-1] > 0  # a list's help stands under its first entry
            assert later or any(field["help"] for field in own), entry.path
        for key, field in fields.items():
            if field["kind"] == "number":
                assert field["low"] <= sidebar.state["values"][key] <= field["high"], key


def test_a_refused_edit_stays_in_view_and_applies_once_there_is_room(visit, unsolved):
    session = visit()
    sidebar = Sidebar(session)
    type_in(sidebar, "method.axes.0.centre", "250")
    assert "strictly between" in sidebar.state["remarks"]["method.axes.0.centre"]["error"]
    assert sidebar.state["values"]["method.axes.0.centre"] == "250"
    assert session.scenario["method"]["axes"][0]["centre"] == 100
    type_in(sidebar, "method.axes.0.right", "400")
    assert not session.refused
    assert session.scenario["method"]["axes"][0]["centre"] == 250


def test_an_emptied_box_follows_its_default_again(visit, unsolved):
    session = visit()
    sidebar = Sidebar(session)
    type_in(sidebar, "market.borrow_rate", " ")
    type_in(sidebar, "market.rate", "4%")
    assert sidebar.state["values"]["market.borrow_rate"] == 0.04


def test_assets_can_be_added_and_correlations_stay_symmetric(visit, unsolved):
    session = visit(preset="basket-call")
    sidebar = Sidebar(session)
    type_in(sidebar, "model.correlation.0.1", "0.25")
    assert session.scenario["model"]["correlation"][1][0] == 0.25
    type_in(sidebar, "model.beta.count", 3)
    assert len(session.scenario["at"]) == 6
    type_in(sidebar, "model.correlation", "1 2\n3")
    assert "error" in sidebar.state["remarks"]["model.correlation"]
    type_in(
        sidebar, "model.correlation", "\n".join(";".join("1" if i == j else "0,1" for j in range(6)) for i in range(6))
    )
    assert session.scenario["model"]["correlation"][5] == [0.1] * 5 + [1]


def test_a_formula_error_points_at_its_place(visit, unsolved):
    sidebar = Sidebar(visit(preset="default-risk"))
    type_in(sidebar, "model.drift.0", " 2*x1 + $")
    assert sidebar.state["remarks"]["model.drift.0"]["place"] == ["2*x1 + ", "$", ""]
