import io
import json

import numpy as np
import pytest

from dashboard import solving
from dashboard.exports import data
from engine.scenario import build, resolve

SCENARIOS = {
    "grid": {"preset": "two-rate-call", "method": {"axes": [{"n0": 50}]}},
    "formulas": "optimal-control",
    "rotated": {"preset": "basket-call", "method": {"level": 5}},
    "lsmc": {"preset": "two-rate-call", "method": {"type": "lsmc", "paths": 500, "repeats": 2}},
}


@pytest.fixture(params=SCENARIOS)
def solved(request):
    return solving.solve(build(SCENARIOS[request.param]))


def test_the_script_and_the_saved_file_give_the_same_number(solved, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert resolve(json.loads(data.scenario_file(solved.setup.scenario))) == solved.setup.scenario
    exec(data.script(solved.setup.scenario), {})
    assert capsys.readouterr().out.splitlines()[0] == f"Y0 = {solved.result.y}"
    assert "Figure" in (tmp_path / "bsde-lab-solution.html").read_text(encoding="utf-8")


def test_csv_and_npz_hold_the_solution(solved):
    table = np.atleast_1d(np.genfromtxt(io.BytesIO(data.csv(solved)), delimiter=",", names=True))
    arrays = np.load(io.BytesIO(data.npz(solved)))
    assert set(arrays) <= {"t", "x", "y", "z", "delta", "gamma", "y0", "scenario"}
    assert arrays["y0"] == solved.result.y
    assert table["y"] == pytest.approx(arrays["y"][np.isfinite(arrays["y"])], rel=1e-10, abs=1e-12)
    row, solution = table[len(table) // 3], solved.result.solution
    point = [row[f"x{index + 1}"] for index in range(len(solved.setup.at))]
    y = solution.y(row["t"], point) if solution else solved.result.y
    z = solution.z(row["t"], point) if solution else solved.result.z
    assert (row["y"], row["z1"]) == pytest.approx((y, z[0]), abs=1e-8)


@pytest.mark.parametrize(
    ("names", "header"),
    [
        (["S", "v"], "t,S,v,y,z1,delta_S,delta_v,gamma_S_S,gamma_S_v,gamma_v_v"),
        (["state", "delta_state"], "t,state_,delta_state_,y,z1,delta_state,delta_delta_state,"),
    ],
)
def test_a_csv_file_can_name_its_coordinates_and_holds_the_same_numbers(names, header):
    model = {"type": "custom", "coordinates": names, "drift": ["0", "0"], "diffusion": [["1"], ["1"]]}
    model |= {"driver": "0", "terminal": "x1*x2"}
    axes = [{"type": "uniform", "left": -2, "right": 2, "nodes": 5}] * 2
    scenario = {"model": model, "contract": {"maturity": 1}, "at": [0, 0], "method": {"type": "grid", "axes": axes}}
    solved = solving.solve(build(scenario))
    (plain, *rows), (named, *same) = (data.csv(solved, named).decode().splitlines() for named in (False, True))
    assert plain.startswith("t,x1,x2,y,") and named.startswith(header) and rows == same
