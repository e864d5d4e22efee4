"""What a release has offered stays on offer. Add to these; never change or remove an entry."""

import inspect
import json
import pickle
from pathlib import Path

import pytest

import engine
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
SAVED = json.loads((Path(__file__).parents[1] / "data" / "saved-version-1.json").read_text(encoding="utf-8"))


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items() if key != "version")
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", ARGUMENTS)
def test_public_arguments_remain(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(getattr(engine, name)).parameters)


@pytest.mark.parametrize("saved", SAVED, ids=lambda saved: saved["model"]["type"])
def test_saved_scenarios_open_whole(saved):
    assert holds(resolve(saved), saved)


@pytest.mark.parametrize("preset", ["two-rate-call", "american-put", "heston-call", "default-risk"])
def test_a_result_can_be_pickled(preset):
    result = engine.run(preset)
    copy, at = pickle.loads(pickle.dumps(result)), result.scenario["at"]
    assert copy.y == result.y and copy.solution.z(0.1, at) == pytest.approx(result.solution.z(0.1, at), rel=1e-12)
