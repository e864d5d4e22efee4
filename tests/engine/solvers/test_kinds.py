"""Regimes, systems, jumps, obstacles, dates, and coupled and second-order equations."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import ndtr
from scipy.stats import poisson

import engine
from engine.chain.jump_block import JumpBlock
from engine.grids.tensor import Grid
from engine.models.closed_forms import black_scholes
from engine.scenario import build
from tests.manufactured import KINDS, manufactured
from tests.reference_cases import assert_passes, equations

REFERENCES = {
    name: case
    for name, case in (equations("kinds") | equations("chains")).items()
    if case["scenario"]["model"]["type"] != "chain"
}


def typed(at, maturity=1, tolerance=1e-3, contract=None, **model):
    plain = {"drift": ["0"] * len(at), "diffusion": np.eye(len(at)).tolist(), "driver": "0"}
    return {
        "model": {"type": "custom", **plain, **model},
        "contract": {"maturity": maturity, **(contract or {})},
        "at": at,
        "method": {"tolerance": tolerance},
    }


def option(kind, spot, maturity, rate, sigma):
    return float(black_scholes(kind, spot, 100, maturity, rate, 0, sigma))


def jumps(rate, to, **law):
    return {"rate": rate, "to": to, **law}


def by(size):
    return {"law": "discrete", "values": [size], "weights": [1]}


def switching(leave, back):
    """Volatility 0.5 or 1.5, and what cos(x) is then worth at 0."""
    model = {"states": ["a", "b"], "rates": [[0, leave], [back, 0]], "parameters": {"s": [0.5, 1.5]}}
    return model, expm(np.array([[-leave - 0.125, leave], [back, -back - 1.125]]))[0].sum()


CALL = {"diffusion": [["0.1*x"]], "terminal": "(x - 100)^+"}
CASES = {
    "fast regimes": (
        typed([0], diffusion=[["s"]], terminal="cos(x)", **switching(2000, 1000)[0]),
        switching(2000, 1000)[1],
    ),
    "regimes in two dimensions": (
        typed([0, 0], diffusion=[["s", 0], [0, 1]], terminal="cos(x1 + x2)", **switching(20, 10)[0]),
        switching(20, 10)[1] * math.exp(-0.5),
    ),
    "a rate that grows with time": (
        typed([0], states=["alive", "dead"], rates=[[0, "2*t"], [0, 0]], terminal=["x^2", "0"]),
        math.exp(-1),
    ),
    "thirty jumps a year": (
        typed([0], jumps=jumps(30, ["x + J"], law="normal", mean=0.02, sd=0.2), terminal="cos(x)"),
        np.exp(-0.5 + 30 * (np.exp(0.02j - 0.02) - 1)).real,
    ),
    "jumps alone": (
        typed([0], jumps=jumps(2, ["x + J"], **by(1)), diffusion=[["0"]], terminal="(x - 1.5)^+"),
        sum(poisson.pmf(count, 2) * (count - 1.5) for count in range(2, 40)),
    ),
    "a rare jump far beyond the diffusion's reach": (
        typed([0], tolerance=1e-4, jumps=jumps(0.01, ["x + J"], **by(30)), terminal="x > 29"),
        poisson.pmf(1, 0.01) * ndtr(1) + poisson.sf(1, 0.01),
    ),
    "a jump to default": (
        typed(
            [100], jumps=jumps(0.1, ["x*J"], **by(0)), drift=["0.1*x"], diffusion=[["0.2*x"]], terminal="(100 - x)^+"
        ),
        100 * (1 - math.exp(-0.1)) + option("put", 100, 1, 0.1, 0.2),
    ),
    "jumps in both coordinates": (
        typed([0, 0], jumps=jumps(1, ["x1 + J", "x2 - 2*J"], **by(0.4)), terminal="cos(x1 + x2)"),
        np.exp(-2 + np.exp(-0.4j)).real,
    ),
    "a jump over a barrier": (
        typed(
            [100],
            contract={"barrier": {"kind": "down-out", "level": 1, "rebate": 5}},
            jumps=jumps(0.3, ["x*J"], **by(0)),
            diffusion=[["0.1*x"]],
            terminal="0",
        ),
        5 * (1 - math.exp(-0.3)),
    ),
    "uncertain volatility with a barrier": (
        typed([100], 0.5, contract={"barrier": {"kind": "down-out", "level": 90}}, driver="0.015*x^2*(y_xx)^+", **CALL),
        option("call", 100, 0.5, 0, 0.2) - option("call", 81, 0.5, 0, 0.2) / 0.9,
    ),
    "Leland's transaction costs": (
        typed([100], driver="0.0025*x^2*|y_xx|", **CALL),
        option("call", 100, 1, 0, 0.015**0.5),
    ),
    # Peng's G-normal law, with volatilities from 1 to 2.
    "uncertain volatility on a digital": (
        typed([0], tolerance=5e-3, driver="1.5*(y_xx)^+", terminal="x > 0.37"),
        4 / 3 * ndtr(-0.37 / 2),
    ),
    "uncertain volatility in two dimensions": (
        typed([0, 0], driver="1.5*(y_x1x1)^+ + 0.3*y_x1x2", terminal="(x1 + x2)^+"),
        math.sqrt(5.6 / (2 * math.pi)),
    ),
    "power utility, with no diffusion typed": (
        typed([1], diffusion=[["0"]], drift=["0.02*x"], driver="-0.08*y_x^2/y_xx", terminal="2*sqrt(x)"),
        2 * math.exp(0.09),
    ),
    "consumption with a utility that has a pole at zero": (
        typed([2], 1, diffusion=[["0"]], driver="-0.08*y_x^2/y_xx - 2*sqrt(y_x)", terminal="-1/x"),
        -((50 - 49 * math.exp(-0.02)) ** 2) / 2,  # u = −b²/x, where b grows at the rate 1 − 0.02·b
    ),
    "stopping a Brownian bridge (Shepp)": (
        typed([0], contract={"exercise": "american"}, drift=["-x/(1 - t)"], terminal="x"),
        0.369136,
    ),
    "feedback that steepens fourfold": (typed([0.5], 0.75, drift=["y"], terminal="x"), 2),
    "a terminal value moved onto its obstacles": (
        typed([0], terminal="x", lower="0", upper="1e9", driver="0"),
        1 / math.sqrt(2 * math.pi),
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_case(name):
    assert_passes(REFERENCES[name], engine.run(REFERENCES[name]["scenario"]))


@pytest.mark.parametrize(("scenario", "exact"), CASES.values(), ids=CASES)
def test_closed_form(scenario, exact):
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate <= scenario["method"]["tolerance"]
    assert result.stable and not result.warnings


@pytest.mark.parametrize("family", KINDS)
def test_manufactured_solution(family):
    scenario, exact = manufactured(family, 1)
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate <= scenario["method"]["tolerance"]


def monotone(terminal, low, high, cells):
    """u_t + ½·min(σ²·u_xx) = 0 by explicit steps short enough to be monotone, read at 0."""
    x, h = np.linspace(-4, 4, 2 * cells + 1, retstep=True)
    u, steps = terminal(x), math.ceil(1.1 * high**2 / h**2)
    for _ in range(steps):
        bend = np.diff(u, 2) / h**2
        u[1:-1] += 0.5 / steps * np.minimum(low**2 * bend, high**2 * bend)
    return u[cells]


@pytest.mark.parametrize(
    ("text", "terminal", "order"),
    [
        ("(1 - |x|)^+", lambda x: np.maximum(1 - np.abs(x), 0), 2),
        ("-0.5 < x < 1", lambda x: (np.sign(x + 0.5) + np.sign(1 - x)) / 2, 1),
    ],
)
def test_uncertain_volatility_agrees_with_a_monotone_scheme(text, terminal, order):
    coarse, fine = (monotone(terminal, 0.4, 0.8, cells) for cells in (128, 256))
    result = engine.run(
        typed([0], tolerance=4e-3 if order == 1 else 1e-4, diffusion=[["0.8"]], driver="-0.24*(y_xx)^+", terminal=text)
    )
    assert abs(result.y - fine - (fine - coarse) / (2**order - 1)) <= result.error_estimate + 0.1 * abs(fine - coarse)


@pytest.mark.parametrize(
    "model",
    [
        {"drift": ["y"], "terminal": "x"},
        {"drift": ["z"], "driver": "-z^2/2", "terminal": "x^2/2"},
        {"drift": ["y"], "diffusion": [["0"]], "terminal": "sin(x)"},
        {"drift": ["y"], "driver": "2.4674*x", "terminal": "0"},
    ],
    ids=["a pole", "a Riccati equation", "a shock", "a pole that the driver makes"],
)
def test_a_gradient_that_blows_up_is_reported_with_its_time(model):
    result = engine.run(typed([0.0 if model["terminal"] == "0" else 0.1], 1.5, **model))
    assert not result.stable and "gradient" in result.warnings[0]
    assert float(result.warnings[0].split("t = ")[1].split(",")[0]) == pytest.approx(0.5, abs=0.03)


def test_a_path_that_ends_on_a_jump_of_the_terminal_value_is_not_passed_over():
    result = engine.run(
        typed([1], jumps=jumps(2, ["x + J*x"], **by(0.5)), diffusion=[["0"]], terminal="x >= 2.25", tolerance=0.02)
    )
    assert abs(result.y - poisson.sf(1, 2)) <= result.error_estimate and result.warnings


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"driver": "-y_xx", "terminal": "cos(x)"}, r"model.driver: .* not parabolic at t = "),
        ({"terminal": "x", "lower": "x - 1", "upper": "1 + t"}, r"model.lower: .* at t = 1, x = \[3.* must not cross"),
        ({"terminal": "x", "jumps": jumps("x", ["x + J"], **by(1))}, r"model.jumps.rate: is negative"),
    ],
)
def test_an_ill_posed_equation_is_refused_with_the_place(model, message):
    with pytest.raises(engine.ScenarioError, match=message):
        engine.run(typed([0], **model))


def brownian(driver, terminal, **more):
    dynamics = (lambda *_: 0.0, lambda *_: 1.0)
    return engine.BSDE(more.pop("drift", dynamics[0]), dynamics[1], driver, terminal, 1.0, **more)


def cosine(x):
    return np.cos(x[:, 0])


FROM_PYTHON = {
    "system": (
        brownian(
            [lambda t, x, y, z, u: u.states[:, 1], lambda t, x, y, z, u: -u.states[:, 0]],
            [cosine, lambda x: 0.0],
            states=2,
        ),
        math.exp(-0.5) * math.cos(1),
    ),
    "regimes": (
        brownian(
            lambda t, x, y, z, u: u.jumps(lambda dy: dy),
            [lambda x: 0.0, cosine],
            states=["a", "b"],
            rates=[[0, 0], [0.5, 0]],
            start="b",
        ),
        math.exp(-1.5),
    ),
    "jumps": (
        brownian(
            lambda t, x, y, z, u: 0.0,
            cosine,
            jumps=engine.Jumps(2, lambda t, x, J: x + t * J[:, None], engine.Jumps.Discrete([1])),
        ),
        np.exp(-2.5 + 2 * (np.exp(1j) - 1) / 1j).real,
    ),
    "upper obstacle": (brownian(lambda t, x, y, z: 1.0, lambda x: 0.0, upper=lambda t, x: 0.4), 0.4),
    "dates": (
        brownian(lambda t, x, y, z: 0.0, lambda x: 0.0, obstacle=lambda t, x: x[:, 0], dates=[0.25]),
        0.5 / math.sqrt(2 * math.pi),
    ),
    "double barrier": (
        brownian(lambda t, x, y, z: 0.0, cosine, barrier=engine.Barrier("double-out", (-math.pi / 2, math.pi / 2))),
        math.exp(-0.5),
    ),
    "coupled": (
        brownian(
            lambda t, x, y, z: z[:, 0] ** 2 / 2, lambda x: x[:, 0] ** 2 / 2, drift=lambda t, x, y, z: -z, coupled=True
        ),
        math.log(2) / 2,
    ),
    "second order": (
        brownian(lambda t, x, y, z, u: 0.1 * u.hessian[:, 0, 0], cosine, second_order=True),
        math.exp(-0.6),
    ),
}


@pytest.mark.parametrize(("bsde", "exact"), FROM_PYTHON.values(), ids=FROM_PYTHON)
def test_python_functions_state_each_kind(bsde, exact):
    result = engine.solve_auto(bsde, [0], tolerance=1e-4)
    assert abs(result.y - exact) <= result.error_estimate <= 1e-4
    nodes = np.arange(-120, 121) * math.pi / 80
    assert engine.solve(bsde, [nodes], steps=200).y(0, 0) == pytest.approx(exact, abs=1e-3)


def test_each_state_has_its_own_solution():
    solution = engine.solve_auto(FROM_PYTHON["system"][0], [0]).solution
    decay = math.exp(-0.25)
    assert solution.states == ("0", "1")
    assert solution.y(0.5, 0.3, state=1) == pytest.approx(-decay * math.sin(0.5) * math.cos(0.3), abs=1e-4)
    assert solution.z(0.5, 0.3, state="1") == pytest.approx(decay * math.sin(0.5) * math.sin(0.3), abs=1e-4)
    with pytest.raises(engine.ScenarioError, match="state: 'c' is not a state"):
        solution.y(0, 0, state="c")


def test_the_solution_jumps_on_a_date_and_not_before_or_after():
    solution = engine.solve_auto(FROM_PYTHON["dates"][0], [0]).solution
    assert solution.y([0.24, 0.25, 0.2501, 0.3], 1.0) == pytest.approx([1, 1, 0, 0], abs=1e-4)


def test_the_jump_block_grows_in_proportion_to_the_nodes():
    model = {"drift": ["0"], "diffusion": ["1"], "driver": "0", "terminal": "0", "type": "custom"}
    jumps = {"rate": 1, "law": "normal", "mean": 0, "sd": 0.5, "to": ["x + J"]}
    term, stored = build({"model": {**model, "jumps": jumps}, "contract": {"maturity": 1}, "at": [0]}).bsde.jumps, []
    for count in (5_000, 20_000):
        nodes = np.linspace(-10, 10, count)
        tracemalloc.start()
        value = JumpBlock(term, Grid([nodes]), None).value(0, np.cos(nodes))
        stored.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        inner = np.abs(nodes) < 5
        assert value[inner] == pytest.approx(np.expm1(-0.125) * np.cos(nodes[inner]), abs=1e-7)
    assert stored[1] < 4 * stored[0]
