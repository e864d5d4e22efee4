import re
from functools import partial
from pathlib import Path

import pytest

from dashboard.lessons.library import FOLDER_VARIABLE, read_library
from dashboard.views.registry import LearnTab


@pytest.fixture
def learn(open_tab):
    return partial(open_tab, LearnTab)


@pytest.fixture
def own_lesson(learn, tmp_path, monkeypatch):
    def enter(text):
        (tmp_path / "mine.md").write_text(text, encoding="utf-8")
        monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
        return learn(lesson="mine")

    return enter


def has_pictures(tab):
    cards = [card for card in tab.exhibit.source(tab._shown.tab).cards if card.visible]
    return bool(cards) and not any(card.message for card in cards)


@pytest.mark.parametrize("name", read_library().lessons)
def test_every_step_sets_the_sidebar_and_draws_its_plot_unasked(learn, visitor, name):
    tab = learn()
    tab._act(f"lesson:{name}")
    for place, step in enumerate(tab.library.lessons[name].steps, start=1):
        for action, scene in ((f"step:{place}", step.before), ("guess:0", step.after)):
            tab._act(action)
            visitor.until(lambda: not tab.session.job.busy and (has_pictures(tab) or not tab.session.busy))
            assert not tab._fault.visible, tab._fault.html
            # Timing three methods against each other is the one plot long enough to wait for Run, as its step says.
            waits = scene.options.get("view") == "dimension"
            assert any(job.status == "waiting" for job in tab.exhibit.tab._jobs) if waits else has_pictures(tab)
            assert tab.session.solved.setup.scenario == scene.scenario
            assert {key: getattr(tab.exhibit.tab, key) for key in scene.options} == scene.options
            assert (step.answer in tab._text.html) == (action == "guess:0")
    assert tab.session.message == ("", "info")


def test_a_step_keeps_an_option_that_the_problem_before_it_did_not_offer(own_lesson, visitor):
    tab = own_lesson(
        "# T\n## No closed form\n```toml\npreset = 'american-put'\n```\n"
        "## A closed form\n```toml\npreset = 'two-rate-call'\nmodel.sigma = 0.213\noptions.quantity = 'error'\n```"
    )
    visitor.until(lambda: not tab.session.busy)
    tab._act("step:2")
    visitor.until(lambda: not tab.session.busy)
    assert not tab._fault.visible
    assert tab.exhibit.tab.surface.slice.title == "Error at t = 0"


def test_the_list_leaves_the_sidebar_alone_and_offers_it_back_after_a_lesson(learn):
    tab = learn({"model.sigma": "0.27"})
    own = tab.session.scenario
    assert own["model"]["sigma"] == 0.27
    for action in ("lesson:chain", "lesson:", "return:"):
        tab._act(action)
        assert (tab.session.scenario == own) == (action == "return:")


def test_a_written_link_sets_the_step_but_a_copied_one_keeps_the_students_changes(learn):
    written = learn(lesson="bsde", step=2)
    assert written.session.preset == "black-scholes-call"
    written.exhibit.tab.quantity = "gamma"
    copied = learn({"preset": "black-scholes-call", "model.sigma": "0.27"}, **written.changed_options())
    assert (copied.session.scenario["model"]["sigma"], copied.exhibit.tab.quantity) == (0.27, "gamma")
    copied._act("reset:")
    assert (copied.session.scenario["model"]["sigma"], copied.exhibit.tab.quantity) == (0.2, "z")


def test_a_link_starts_no_long_solve(own_lesson):
    slow = "# Slow\n## Step\n```toml\npreset = 'basket-call'\nmethod.level = 10\n```"
    assert own_lesson(slow).session.job.status == "waiting"


def test_an_unknown_lesson_is_named_and_the_list_is_shown(learn):
    tab = learn(lesson="stifness")
    assert "did you mean 'stiffness'" in tab.session.message[0]
    assert "Placing nodes" in tab._top.html


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("tab = 'learn'\nplot = 'Slice'", "tab: .*is not known"),
        ("plot = 'Slise'", "did you mean .*Slice"),
        ("options.quantity = 'theta'", "quantity: .*is not known"),
        ("controls = 'tim'", "did you mean .*time"),
        ("tab = 'chain'\nplot = 'The law'", "set options.view"),
    ],
)
def test_a_wrong_plot_is_reported_with_its_file_and_the_text_stays(own_lesson, settings, message):
    tab = own_lesson(f"# T\n## S\n```toml\n{settings}\n```\nStill here.")
    assert re.search(f"mine.md, line 3: .*{message}", tab._fault.html)
    assert "Still here." in tab._text.html
    tab._act("lesson:bsde")
    assert not tab._fault.visible


def test_the_manual_lists_the_plots_that_there_are(learn):
    manual = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")
    listed = {}
    for name, plots in re.findall(r"^\| `(\w+)` \|[^|]*\| (.*) \|$", manual.partition("| `tab` | `opt")[2], re.M):
        listed.setdefault(name, set()).update(plots.split("; "))
    exhibit = learn().exhibit
    assert listed == {name: set(exhibit.source(name).titles.values()) for name in exhibit._kinds}
