"""The typeset equation says what is solved."""

import re

import pytest

from engine.scenario import PRESETS
from engine.scenario.equation import equation_of
from tests.reference_cases import EQUATIONS


def text(name):
    return re.sub(
        r"\\,|\\left|\\right|[{} ]", "", equation_of(EQUATIONS[name]["scenario"] if name in EQUATIONS else name).latex
    )


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("two-rate-call", [r"dS_t=\muS_tdt+\sigmaS_tdW_t", r"\mathrmcash=y-\fracz\sigma", "g(S)=(S-K)^+", "R=0.3"]),
        ("heston-call", [r"\kappa(\theta-v)\partial_vu", r"\rho(\sqrtvS)(\xi\sqrtv)\partial_Svu-ru=0"]),
        ("american-put", [r"\max(\partial_tu+", r"g(S_t)\leY_t"]),
        ("allen-cahn", [r"\partial_tu+\nabla^2u+u-u^3=0", "d=100"]),
        ("regime-call", [r"\sigma_I_tS_t", r"\sum_jq_ij(u_j-u_i)"]),
        ("merton-call", [r"\lambda\mathrmE[u(t,S\exp(J))-u]"]),
        ("game-put", [r"L(t,S_t)\leY_t\leU(t,S_t)", r"\min(\max("]),
        ("double-barrier", [r"S_t\notin(85,120)"]),
        ("bermudan-put", [r"t\in\0.5,1"]),
        ("coupled-burgers", ["dX_t=-Y_tdt", r"\partial_tu-u\partial_xu"]),
    ],
)
def test_each_kind_shows_its_own_terms(name, parts):
    assert [part for part in parts if part not in text(name)] == []


def test_every_problem_has_its_three_equations_with_balanced_groups():
    for scenario in [*PRESETS, *(case["scenario"] for case in EQUATIONS.values())]:
        equation = equation_of(scenario)
        assert equation.brief and len(equation.blocks) == 4
        for line in (line for lines in equation.blocks.values() for line in lines):
            plain = re.sub(r"\\[{}]", "", line)
            assert (plain.count("{"), line.count(r"\left")) == (plain.count("}"), line.count(r"\right")), line


def test_a_state_s_name_stays_text():
    scenario = EQUATIONS["regime-call"]["scenario"]
    model = scenario["model"] | {"states": [r"\input{x}", "50% & $", "C"], "start": "C"}
    assert r"\text{\textbackslash{}input\{x\}}, \text{50\% \& \$}" in equation_of(scenario | {"model": model}).latex
