import math
import re
from dataclasses import replace

import numpy as np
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


def shown_as(name, preset, **changes):
    """With the dimmed digits in brackets."""
    solved = solving.solve(build(preset))
    html = readout(replace(solved, result=replace(solved.result, **changes)))
    html = re.sub(r'<span class="unsure">(.*?)</span>', r"[\1]", html)
    return re.search(f'readout-{name}">([^<]*)', html)[1]


@pytest.mark.parametrize(
    ("y", "estimate", "shown"),
    [
        (57.303424, 0.13, "57.3[03424]"),
        (-57.303424, 2.0, "-57[.303424]"),
        (5730.3424, 40.0, "573[0.342400]"),
        (2.958455, 5.5e-5, "2.95845[5]"),
        (2.958455, 1e-9, "2.958455"),
        (2.958455, None, "2.958455"),
        (-1.2e-8, 3e-6, "0.000000"),
        (1.23456e12, 3e9, "1.234[6]e12"),
    ],
)
def test_digits_beyond_the_estimate_are_dimmed(y, estimate, shown):
    assert shown_as("y0", "optimal-control", y=y, error_estimate=estimate) == shown


def test_a_z_that_is_noise_reads_zero_and_one_that_is_not_keeps_its_value():
    assert shown_as("z0", "optimal-control") == "0"
    assert shown_as("z0", "optimal-control", z=np.array([0.0123456]), error_estimate=2e-4) == "0.0123[46]"
    for size, shown in ((1e-3, "0, 0, 0, 0, …"), (0.114, "0.1[14], " * 4 + "…")):
        noisy = {"z": np.full(100, size), "choices": {"z_noise": 1.4}, "error_estimate": 0.17}
        assert shown_as("z0", "optimal-control", **noisy) == shown
