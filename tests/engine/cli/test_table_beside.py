import json

import numpy as np
import pytest

from engine.cli import main


def solve(folder, name):
    model = {"type": "chain", "rates": name, "driver": "0", "terminal": [1, 0]}
    (file := folder / "scenario.json").write_text(json.dumps({"model": model, "contract": {"maturity": 2}}))
    return main(["solve", str(file), "--json"])


def test_a_scenario_names_a_table_beside_it(tmp_path, capsys):
    (tmp_path / "rates.csv").write_text(";Sain;Défaut\r\nSain;-0,1;0,1\r\n", encoding="utf-16")
    assert solve(tmp_path, "rates.csv") == 0
    result = json.loads(capsys.readouterr().out)
    assert result["z"] == pytest.approx([0, -np.exp(-0.2)]) and "Défaut" in result["warnings"][0]


@pytest.mark.parametrize(("name", "words"), [("absent.csv", "cannot be read"), ("../rates.csv", "must lie in")])
def test_a_table_elsewhere_is_refused(tmp_path, capsys, name, words):
    (tmp_path / "rates.csv").write_text("-1,1\n0,0")
    (tmp_path / "inner").mkdir()
    assert solve(tmp_path / "inner", name) == 2
    assert words in capsys.readouterr().err
