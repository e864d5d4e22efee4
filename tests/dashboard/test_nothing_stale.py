"""Nothing of one problem shows under another's name, and what lags behind a slider is faded."""

import json
import re
from base64 import b64encode

import pytest

from dashboard.components.layout import Card
from dashboard.components.text import Text
from dashboard.gallery import heading
from dashboard.shell import Shell
from dashboard.views.equation import EquationPanel
from dashboard.views.readout import Readout
from dashboard.views.registry import TABS
from dashboard.views.switching import Tabs
from engine.scenario import PRESETS, resolve

LONG = pytest.mark.long
SMALL = {"preset": "two-rate-call", "method.axes": '[{"n0": 20}]'}
FLAT = {"preset": "sabr-call", "method.axes": '[{"n0": 6}, {"nodes": 7}]', "method.type": "sparse", "method.level": "4"}
CHAIN = {"preset": "disability-annuity"}
VIEWS = [
    ("solution", {}, SMALL),
    ("solution", {"view": "paths"}, SMALL),
    ("solution", {}, CHAIN),
    ("grid", {}, {"preset": "american-put"}),
    ("stability", {"nodes": 15}, SMALL),
    ("convergence", {"view": "sources"}, SMALL),
    ("chain", {}, SMALL),
    ("chain", {}, CHAIN),
    ("sparse", {}, FLAT),
    ("compare", {"count": 2}, SMALL),
    *(
        pytest.param(*view, marks=LONG)
        for view in [
            ("solution", {}, {"preset": "allen-cahn-100"}),
            ("grid", {}, SMALL),
            ("stability", {"view": "limits"}, SMALL),
            ("stability", {}, CHAIN),
            ("convergence", {}, SMALL),
            ("convergence", {}, CHAIN),
            ("convergence", {"view": "monte-carlo", "paths": 400}, SMALL),
            ("chain", {"view": "motion"}, SMALL),
        ]
    ),
]


def pictures(tab):
    return [item for item in tab.board.leaves() if isinstance(item, Card) and item.visible and not item.message]


def findings(tab):
    return [
        item.html for item in tab.board.leaves() if isinstance(item, Text) and item.visible and "notice" in item.html
    ]


@pytest.mark.parametrize(("name", "options", "link"), VIEWS, ids=str)
def test_a_tab_drops_the_last_problem_at_once_and_draws_it_again_on_the_way_back(
    name, options, link, open_tab, visitor
):
    tab = open_tab(TABS[name], link, **options)
    session, scenario = tab.session, tab.session.scenario | {"preset": link["preset"]}
    visitor.until(lambda: not session.busy)
    before = [card.title for card in pictures(tab)], findings(tab)
    assert before[0]

    tab.leave()  # the browser shows a tab as it was left, until the server answers
    session.load("heston-sabr-put", ask=True)
    assert (pictures(tab), findings(tab), session.solved) == ([], [], None)
    session.load(scenario)
    tab.set_options(options)
    tab.enter()
    visitor.until(lambda: not session.busy)
    assert ([card.title for card in pictures(tab)], findings(tab)) == before
    assert session.message[0] == "" and not tab.board.stale and not any(card.stale for card in pictures(tab))


def test_the_answer_its_warning_and_its_equation_go_with_the_problem(visit, visitor):
    session = visit(preset="heston-sabr-put")
    tabs, readout, equation = Tabs(session), Readout(session), EquationPanel(session)
    for is_open in (True, False):
        equation._handle_msg({"open": is_open})
    visitor.until(lambda: not session.busy)
    assert "Widen the axes" in readout.html and pictures(tabs.open) and equation.blocks
    session.load({"preset": "basket-call", "contract": {"strike": 101}}, ask=True)
    assert not re.search(r"5\.6|<button|notice ", readout.html) and not equation.blocks
    assert not pictures(tabs.open) and not tabs.open.controls.visible
    session.close()


def test_a_brief_solve_of_the_last_problem_is_not_delivered(visit, visitor):
    session, answers = visit(**SMALL), []
    session.edit(("model", "sigma"), 0.2345)
    session.param.watch(lambda event: answers.append(event.new and event.new.setup.method["type"]), "solved")
    session.load({"preset": "call-spread", "model": {"sigma": 0.2345}})
    visitor.until(lambda: not session.busy)
    assert answers == [None, "auto"]


@pytest.mark.parametrize(
    ("name", "link"), [("solution", SMALL), ("grid", {"preset": "american-put"}), ("chain", SMALL)]
)
def test_pictures_of_earlier_settings_fade_until_they_are_drawn_again(name, link, open_tab, visitor):
    tab = open_tab(TABS[name], link)
    visitor.until(lambda: not tab.session.busy)
    tab.session.edit(("model", "sigma"), 0.3141 + len(name) / 1000)
    assert pictures(tab) and all(tab.board.stale or card.stale for card in pictures(tab))
    visitor.until(lambda: not tab.session.busy)
    assert not any(tab.board.stale or card.stale for card in pictures(tab))


@pytest.mark.parametrize(
    ("link", "table"),
    [
        ({"preset": "sabr-call"}, "sabr"),
        ({"preset": "sabr-call", "method.type": "sparse", "method.level": "4"}, "sabr-sparse"),
        ({"preset": "black-scholes-call"}, "black-scholes"),
        ({"preset": "basket-call"}, "basket"),
        ({"preset": "hyphyp-calls"}, "hyphyp"),
        ({}, "two-rate"),
        ({"preset": "allen-cahn"}, "two-rate"),
    ],
)
def test_the_paper_tab_opens_on_the_table_of_the_sidebars_problem(link, table, open_tab):
    tab = open_tab(TABS["paper"], link)
    assert tab._controls.state["values"]["table"] == table and not tab.changed_options()
    assert ("another problem" in tab.card.note) == (link.get("preset") == "allen-cahn")


def test_a_chosen_table_stays_until_the_problem_changes(open_tab):
    tab = open_tab(TABS["paper"], {"preset": "sabr-call"}, table="two-rate")
    assert "Two-rate" in tab.card.title and tab.changed_options() == {"table": "two-rate"}
    tab.session.load("heston-sabr-put", ask=True)
    assert "Heston-SABR" in tab.card.title and not tab.changed_options()


def test_an_opened_file_is_another_problem_under_no_cards_name(visit, visitor):
    session = visit()
    shell = Shell(session)
    for count, driver in enumerate(("-y", "-2*y"), start=1):
        model = {"type": "custom", "drift": ["-x"], "diffusion": ["0.3"], "driver": driver, "terminal": "cos(3*x)"}
        text = json.dumps({"model": model, "contract": {"maturity": 1}, "at": [0]})
        shell.actions["open"]({"name": "mine.json", "base64": b64encode(text.encode()).decode()})
        assert (session.problem, session.solved, shell.preset["title"]) == (count, None, "Your own problem")
        visitor.until(lambda: not session.busy)
    session.load("allen-cahn")
    session.edit(("model", "driver"), "y")
    assert shell.preset["title"] == PRESETS["allen-cahn"].title


def test_every_card_keeps_its_name_through_one_edited_formula():
    for name, card in PRESETS.items():
        scenario = resolve(name)
        scenario["model"] |= {"driver": "y"} if "driver" in scenario["model"] else {}
        assert heading(scenario, name).title == card.title
