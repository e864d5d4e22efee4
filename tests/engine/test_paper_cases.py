import pytest

import engine
from tests.reference_cases import PAPER

IN_THE_BENCHMARK = {"basket-call-sparse-10", "basket-call-sparse-11"}


@pytest.mark.parametrize("name", [name for name in PAPER if name not in IN_THE_BENCHMARK])
def test_gives_the_reference_value(name):
    case = PAPER[name]
    result = engine.run(case["scenario"])
    assert result.y == pytest.approx(case["value"], abs=case["tolerance"])
    assert result.stable
    assert result.points == case.get("points", result.points)
    assert any("Arnoldi" in warning for warning in result.warnings) == name.endswith("arnoldi")
