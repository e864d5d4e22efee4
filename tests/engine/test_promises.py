"""What a release has offered stays on offer. Add to these; never change or remove an entry."""

import inspect
import json
import pickle
import pkgutil
import re
import sys
from pathlib import Path

import pytest

import engine
from engine.cli.commands import main
from engine.scenario import resolve

STEPPING = "integrator steps boundary linear_part phi krylov_size phi_tolerance progress"
ARGUMENTS = {
    "run": "scenario progress executor reuse on_component",
    "BSDE": "drift diffusion driver terminal maturity obstacle time_dependent",
    "tavella_randall": "left centre right n0 g1 g2",
    "solve": f"bsde axes {STEPPING}",
    "solve_sparse": f"bsde axes level min_levels executor reuse {STEPPING}",
    "solve_chain": "Q G driver maturity progress",
    "solve_lsmc": "bsde at paths steps degree repeats seed progress",
    "Result": "y z delta gamma error_estimate stable warnings points seconds solution scenario choices",
}
DATA = Path(__file__).parents[1] / "data"
SAVED = json.loads((DATA / "saved-version-1.json").read_text(encoding="utf-8"))
RELEASES = [DATA / "released", DATA / "released-9b8aac6"]


def rows(name):
    """Those of every release that recorded any."""
    files = [path for folder in RELEASES if (path := folder / f"{name}.json").exists()]
    return [row for path in files for row in json.loads(path.read_text(encoding="utf-8"))]


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items() if key != "version")
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", ARGUMENTS)
def test_public_arguments_remain(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(getattr(engine, name)).parameters)


@pytest.mark.parametrize("offered", rows("names"), ids=lambda offered: offered["name"])
def test_a_public_name_takes_its_arguments_in_their_order_and_needs_no_more(offered):
    found, (module, name) = pkgutil.resolve_name(offered["name"]), offered["name"].split(":")
    assert name.partition(".")[0] in sys.modules[module].__all__
    if "positional" in offered:
        signature, own = inspect.signature(found), ["self"] * name.startswith("Solution.")
        names = [*own, *offered["positional"], *offered["keywords"]]
        bound = signature.bind(*own, *offered["positional"], **{key: key for key in offered["keywords"]})
        assert bound.arguments == {key: key for key in names}
        signature.bind(*own, **dict.fromkeys(offered["required"]))


@pytest.mark.parametrize("command", rows("commands"), ids=lambda command: command["line"])
def test_a_command_keeps_its_status_and_its_keys_options_or_labels(command, capsys):
    try:
        status = main(command["line"].split())
    except SystemExit as stop:
        status = stop.code
    printed = capsys.readouterr().out
    words = json.loads(printed) if "--json" in command["line"] else re.findall(r"^\S+|--[a-z-]+", printed, re.M)
    assert status == command["status"] and set(command["words"]) <= set(words)


@pytest.mark.parametrize("saved", SAVED, ids=lambda saved: saved["model"]["type"])
def test_saved_scenarios_open_whole(saved):
    assert holds(resolve(saved), saved)


@pytest.mark.parametrize("preset", ["two-rate-call", "american-put", "heston-call", "default-risk"])
def test_a_result_can_be_pickled(preset):
    result = engine.run(preset)
    copy, at = pickle.loads(pickle.dumps(result)), result.scenario["at"]
    assert copy.y == result.y and copy.solution.z(0.1, at) == pytest.approx(result.solution.z(0.1, at), rel=1e-12)
