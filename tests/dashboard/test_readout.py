import math
from dataclasses import replace

import pytest

from dashboard import solving
from dashboard.views.readout import readout
from engine.scenario import build


@pytest.mark.parametrize(
    "fault", [{"stable": False, "error_estimate": math.inf}, {"error_estimate": math.nan}, {"y": math.nan}], ids=str
)
def test_a_number_that_cannot_be_trusted_is_not_shown_as_an_answer(fault):
    solved = solving.solve(build("black-scholes-call"))
    digits = f"{solved.result.y:.6f}"[:4]
    assert digits in readout(solved) and "No answer" not in readout(solved)
    shown = readout(replace(solved, result=replace(solved.result, warnings=["It did not settle."], **fault)))
    assert "No answer" in shown and "It did not settle." in shown
    assert digits not in shown and "Z₀" not in shown and "±" not in shown
