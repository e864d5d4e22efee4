"""Choose the solution u, and derive the driver that makes it one."""

import math
from dataclasses import dataclass

import numpy as np

from tests.manufactured.problem import Problem, around, between, diagonal, pick, total

# Each as a function, and as formulas for itself and its two derivatives.
SHAPES = [
    (math.sin, "sin({s})", "cos({s})", "(-sin({s}))"),
    (math.tanh, "tanh({s})", "(1 - tanh({s})^2)", "(-2*tanh({s})*(1 - tanh({s})^2))"),
    (lambda s: 1 / (1 + s * s), "(1/(1 + {s}^2))", "(-2*{s}/(1 + {s}^2)^2)", "((6*{s}^2 - 2)/(1 + {s}^2)^3)"),
]
NONLINEARITIES = [
    "-{y}",
    "2*{z} - 0.5*{y}",
    "sin(2*{y})",
    "{y}*{z}",
    "abs({z})",
    "{z}^2",
    "-0.5*{z}^2",
    "-max({y}, 0)",
    "{y} - {y}^3",
    "cos({y} + {z})",
]


@dataclass
class State:
    drift: list
    diffusion: list
    at: list
    maturity: float


@dataclass
class Wave:
    """u = height(t)·shape(weights·x + speed·t + phase), where the height starts at 1."""

    shape: tuple
    weights: list
    speed: float
    phase: float
    height: str
    rise: str
    """The height's derivative."""

    def derivative(self, order):
        argument = total([*(f"{w}*x{i + 1}" for i, w in enumerate(self.weights)), f"{self.speed}*t", f"{self.phase}"])
        return self.shape[1 + order].format(s=argument)

    @property
    def u(self):
        return f"({self.height}*{self.derivative(0)})"

    def at_start(self, at):
        return self.shape[0](float(np.dot(self.weights, at)) + self.phase)

    def along(self, formulas):
        return total(f"{w}*({text})" for w, text in zip(self.weights, formulas, strict=True) if text != "0")

    def z(self, state):
        """Its first entry."""
        return f"({self.height}*{self.derivative(1)}*{self.along([row[0] for row in state.diffusion])})"

    def generated(self, state):
        """∂u/∂t + Lu."""
        variance = total(f"{self.along(column)}^2" for column in zip(*state.diffusion, strict=True))
        moved = f"({self.speed} + {self.along(state.drift)})*{self.derivative(1)} + {variance}/2*{self.derivative(2)}"
        return f"({self.rise}*{self.derivative(0)} + {self.height}*({moved}))"


def solved_by(wave, state, nonlinearity):
    """`nonlinearity` is a formula in {y} and {z}."""
    own, known = nonlinearity.format(y="y", z="z1"), nonlinearity.format(y=wave.u, z=wave.z(state))
    driver = f"{own} - ({known}) - {wave.generated(state)}"
    return Problem(state.drift, state.diffusion, driver, wave.u, state.maturity, state.at, wave.at_start(state.at))


def random_wave(random, state):
    weights = [pick(random, [-1, 1]) * between(random, 0.5, 3 / len(state.at)) for _ in state.at]
    phase, growth = round(around(random, 1) - np.dot(weights, state.at), 3), around(random, 0.5)
    height = f"exp({growth}*t)"
    return Wave(pick(random, SHAPES), weights, around(random, 2), phase, height, f"{growth}*{height}")


def random_state(random, dimension):
    """Each coordinate drifts, reverts, is lognormal or has a local volatility, and may share the first one's noise."""
    drift, volatility, at = [], [], []
    for x in (f"x{i + 1}" for i in range(dimension)):
        sigma, start = between(random, 0.2, 1.2), around(random, 1)
        own = pick(
            random,
            [
                (f"{around(random, 1)}", f"{sigma}", start),
                (f"{between(random, 0.3, 10)}*({around(random, 1)} - {x})", f"{sigma}", start),
                (f"{around(random, 0.2)}*{x}", f"{min(sigma, 0.4)}*{x}", 1 + start / 2),
                (f"sin({x})", f"{sigma}*(1 + 0.5*cos({x}))", start),
            ],
        )
        for column, entry in zip((drift, volatility, at), own, strict=True):
            column.append(entry)
    diffusion = diagonal(volatility)
    for row in range(1, dimension):
        if random.random() < 0.4:
            diffusion[row][0] = f"{around(random, 1)}*{volatility[row]}"
    return State(drift, diffusion, at, between(random, 0.3, 3 if dimension == 1 else 1.5))


def smooth(random, dimension):
    state = random_state(random, dimension)
    return solved_by(random_wave(random, state), state, pick(random, NONLINEARITIES))


def stiff(random, dimension):
    state, rate = random_state(random, dimension), between(random, 30, 1e6)
    pull = pick(random, ["{y}", "({y} + {y}^3)", "sinh({y})", "(2 + sin(x1))*{y}"])
    return solved_by(random_wave(random, state), state, f"-{rate}*{pull} + {pick(random, NONLINEARITIES)}")


def steps_in_time(random, dimension):
    """The volatility steps or cycles, and the driver has a pulse as short as a millionth of the maturity."""
    state = random_state(random, dimension)
    wave, maturity = random_wave(random, state), state.maturity
    opens, step = (round(maturity * random.uniform(0.02, 0.9), 4) for _ in range(2))
    closes = opens + maturity * between(random, 1e-6, 0.05)
    rate = around(random, 0.8) / (closes - opens)
    wave.height, wave.rise = (
        f"(1 + {rate}*(min(max(t, {opens}), {closes}) - {opens}))",
        f"{rate}*({opens} < t < {closes})",
    )
    factors = [f"(1 + {around(random, 0.7)}*(t > {step}))", f"(1 + 0.3*sin(floor({7 / maturity}*t)))"]
    if dimension == 1:
        factors.append(f"(1 + 0.5*cos({between(random, 30, 600) / maturity}*t))")
    state.diffusion[0][0] += "*" + pick(random, factors)
    return solved_by(wave, state, pick(random, NONLINEARITIES))


def degenerate(random, dimension):
    """Fewer noises than coordinates, or in one dimension a noise that is faint or absent on one side."""
    sigma, at = between(random, 0.3, 1), [around(random, 1) for _ in range(dimension)]
    if dimension == 1:
        noise = pick(random, [f"{between(random, 1e-4, 0.05)}", f"{sigma}*max(x1, 0)", f"{sigma}*sin(x1)", "0"])
        state = State([pick(random, ["1", "-x1", "cos(x1)"])], [[noise]], at, between(random, 0.3, 2))
    else:
        spring = f"-{between(random, 0.3, 2)}*x2 - {between(random, 0.05, 1)}*x1"
        drift = pick(random, [["0", "x1"], [spring, "x1"], ["-x1", "sin(x1) - x2"]]) + ["x2 - x3"] * (dimension - 2)
        diffusion = [[f"{sigma}"], [pick(random, ["0", "0", f"{around(random, 0.5)}"])], ["0"]][:dimension]
        state = State(drift, diffusion, at, between(random, 0.3, 3 if dimension == 2 else 1))
    return solved_by(random_wave(random, state), state, pick(random, NONLINEARITIES))
