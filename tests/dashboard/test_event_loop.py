"""Work that grows with the input is left to jobs. The test's own thread stands for the event loop."""

import asyncio
import json
import sys
import threading
from base64 import b64encode
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from dashboard import address, page
from dashboard.controls.sidebar import Sidebar
from dashboard.exports.exporter import Exporter
from dashboard.jobs.size import is_large
from dashboard.shell import Shell
from dashboard.views.equation import EquationPanel
from dashboard.views.pins import pin
from dashboard.views.readout import Readout
from dashboard.views.switching import Tabs
from engine.grids import axes
from engine.scenario import PRESETS, build

STATES = 40
GROWING = {"read_document", "read_transitions", "declared", "difference", "equation_of", "urlencode", "pformat"}


def table(seed):
    rates = np.random.default_rng(seed).uniform(0, 1, (STATES, STATES)).round(3) * (1 - np.eye(STATES))
    return "\n".join(",".join(f"{rate:.3f}" for rate in row) for row in rates - np.diag(rates.sum(axis=1)))


def as_file(scenario):
    return {"name": "big.json", "base64": b64encode(json.dumps(scenario).encode()).decode()}


CHAIN = {
    "model": {"type": "chain", "rates": table(0), "terminal": list(range(STATES)), "driver": "-0.05*y"},
    "contract": {"maturity": 1},
}


@contextmanager
def none_of(names):
    """Fails if a function of one of these names is called on this thread."""
    called = set()
    sys.setprofile(lambda frame, event, _arg: called.add(frame.f_code.co_name) if event == "call" else None)
    try:
        yield
    finally:
        sys.setprofile(None)
    assert not called & names


@pytest.fixture
def whole(visit, visitor):
    session = visit()
    parts = {"shell": Shell(session), "tabs": Tabs(session), "sidebar": Sidebar(session), "readout": Readout(session)}
    yield SimpleNamespace(session=session, settle=lambda: visitor.until(lambda: not session.busy), **parts)
    session.close()


def test_no_card_of_the_gallery_is_large():
    assert not any(is_large(build(name)) for name in PRESETS) and is_large(build(CHAIN)) and is_large(CHAIN)


def test_a_large_table_is_read_edited_pinned_compared_and_saved_in_jobs(whole):
    session, sidebar, files = whole.session, whole.sidebar, {}
    equation, export = EquationPanel(session), Exporter(session, whole.tabs, files.__setitem__)
    for tab in ("compare", "solution"):  # drawn once beforehand, which is slow under the profiler
        session.open(tab, **({"count": 2} if tab == "compare" else {}))
        whole.settle()
    with none_of(GROWING):
        for act in (
            lambda: whole.shell._open(as_file(CHAIN)),
            lambda: pin(session),
            lambda: sidebar._edit("model.table", {"key": "rates", "text": table(1)}),
            lambda: sidebar._edit("model.driver", "-k*y"),
            lambda: equation._handle_msg({"open": True}),
            lambda: session.open("compare"),
            lambda: export("script"),
        ):
            act()
            whole.settle()
        assert session.scenario["model"]["rates"] == table(1) and not session.stale and equation.blocks and files
        assert sidebar.state["remarks"]["model.driver"]["offer"]["label"] == "Make k a parameter"
        query = whole.shell.query
        session.replace(CHAIN)
        whole.tabs.go(query)
        whole.settle()
    assert session.scenario["model"]["rates"] == table(1) and len(whole.tabs.open.pins) == 1


def test_changes_keep_their_order_and_an_edit_is_not_acknowledged_before_it_is_made(whole):
    session, sidebar = whole.session, whole.sidebar
    session.load(CHAIN)
    session.edit(("contract", "maturity"), 2)
    whole.settle()
    sidebar._handle_msg({"key": "contract.maturity", "value": 3, "count": 1})
    assert (sidebar.state["seen"], session.scenario["contract"]["maturity"]) == (0, 2)
    whole.settle()
    assert (sidebar.state["seen"], sidebar.state["values"]["contract.maturity"]) == (1, 3)

    whole.shell._open(as_file(CHAIN | {"contract": {"maturity": -1}}))
    whole.settle()
    assert "contract.maturity" in session.message[0] and session.scenario["contract"]["maturity"] == 3
    assert not session.changing


@pytest.mark.parametrize("tab", ["grid", "compare", "stability", "chain"])
def test_the_nodes_of_a_large_grid_are_placed_in_jobs(tab, whole, monkeypatch):
    placed, place = [], axes.TavellaRandall.place

    def watched(axis, index, cells):
        placed.append(len(index) * (threading.current_thread() is threading.main_thread()))
        return place(axis, index, cells)

    monkeypatch.setattr(axes.TavellaRandall, "place", watched)
    whole.session.load({"preset": "two-rate-call", "method": {"axes": [{"n0": 20_000}], "steps": 10_000}})
    whole.session.open(tab)
    whole.settle()
    whole.session.edit(("model", "sigma"), 0.3)
    whole.settle()
    assert max(placed) < 10_000 and whole.session.message[0] == ""


def test_a_sweep_is_built_in_a_job(whole):
    with none_of({"cases"}):
        whole.session.open("compare", count=2)
        whole.settle()
    assert len(whole.tabs.open.sweep_panel._plot.data("points")["x"]) >= 2


def test_a_link_is_read_on_a_thread_before_the_page_is_built():
    class Context:
        request = SimpleNamespace(arguments={"preset": [b"rating-migration"], "model.rates": [b"-1 1\n2 -2"]})

    with none_of(GROWING):
        asyncio.run(page.LinkReader().on_session_created(context := Context()))
    assert isinstance(page._READ[context], address.Address) and page._READ[context].setup.is_chain
