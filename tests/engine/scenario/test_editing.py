import pytest

from engine.scenario import PRESETS, declared, difference, edit, estimated_seconds, resolve
from engine.scenario.presets import TOPICS

ONE_OF_EACH_TOPIC = [list(topic.presets)[-1] for topic in TOPICS]


def choices(document):
    for entry in declared(document):
        for option in entry.parameter.choices:
            if entry.parameter.kind == "choice" and option != entry.value and entry.path[-1] != "integrator":
                yield entry.path, option


@pytest.mark.parametrize(
    "name",
    dict.fromkeys([*TOPICS[0].presets, *ONE_OF_EACH_TOPIC, "game-put", "default-risk", "regime-call", "hjb-100"]),
)
def test_every_choice_leaves_a_valid_scenario_that_a_link_can_hold(name):
    start = resolve(name)
    for path, option in choices(start):
        changed = edit(start, path, option)
        assert {entry.path: entry.value for entry in declared(changed)}[path] == option
        assert resolve(changed) == changed and estimated_seconds(changed) > 0
        assert resolve(difference(changed, name)) == changed, (path, option)
    assert start == resolve(name)


@pytest.mark.parametrize("name", PRESETS)
def test_the_difference_from_another_preset_gives_the_scenario_back(name):
    document = resolve(name)
    assert difference(document, name) == {"preset": name}
    assert all(resolve(difference(document, other)) == document for other in ONE_OF_EACH_TOPIC)


def test_a_difference_holds_only_what_changed():
    changed = edit(resolve("sabr-call"), ("method", "axes", 1, "nodes"), 11)
    assert difference(changed, "sabr-call") == {"preset": "sabr-call", "method": {"axes": [{}, {"nodes": 11}]}}


def test_adding_an_asset_resizes_everything_that_matches():
    changed = edit(resolve("basket-call"), ("model", "beta"), [0.6, 0.6, 0.8])
    assert changed["at"] == [100, 100, 100, 0.4, 0.3, 0.3] and len(changed["method"]["axes"]) == 6
    assert changed["model"]["correlation"][0] == [1, 0.5, 0, 0.65, 0.3, 0]


def test_moving_a_joint_moves_both_pieces():
    parts = edit(resolve("hyphyp-calls"), ("method", "axes", 0, "parts", 0, "right"), 101)["method"]["axes"][0]["parts"]
    assert parts[1]["left"] == 101


def test_controls_with_no_effect_say_so():
    notes = {entry.path[-1] for entry in declared(resolve("heston-sabr-put")) if entry.note}
    assert notes == {"mu", "kappa", "theta"}
