"""The reference problems in tests/data, by id."""

import json
import math
from pathlib import Path


def _cases(name):
    text = (Path(__file__).parent / "data" / f"{name}.json").read_text(encoding="utf-8")
    return {case["id"]: case for case in json.loads(text)}


REPAIRS = _cases("repairs")
PAPER, MARKET = _cases("paper"), _cases("market")
EQUATIONS, MATRICES, TABLES = _cases("equations"), _cases("matrices"), _cases("tables")


def equations(group):
    return {name: case for name, case in EQUATIONS.items() if case["group"] == group}


def assert_passes(case, result):
    error = abs(result.y - case["value"]) - case["value_accuracy"]
    assert result.stable and math.isfinite(result.error_estimate), result.warnings
    assert error <= min(case["scenario"]["method"]["tolerance"], 3 * result.error_estimate)
