"""Manufactured solutions with obstacles, dates, regimes, jumps, feedback and second derivatives."""

import math
from dataclasses import replace

import numpy as np
from scipy.integrate import quad

from tests.manufactured.chosen import NONLINEARITIES, SHAPES, random_state, random_wave, solved_by
from tests.manufactured.problem import Problem, around, between, diagonal, pick, total

_OWN_UNITS = {"coordinates": None}


def _start(random, dimension):
    state = random_state(random, min(dimension, 2))
    return state, random_wave(random, state), pick(random, NONLINEARITIES)


def obstacles(random, dimension):
    """u leaves its obstacle, a wave, along a moving line, and then parts from it as the square of the distance."""
    state, wave, _ = _start(random, dimension)
    side, speed, bend = pick(random, [-1, 1]), around(random, 0.5), between(random, 0.1, 1)
    edge = round(state.at[0] - random.uniform(-0.05, 0.6), 3)
    past, variance = f"max(x1 - {edge} - {speed}*t, 0)", total(f"({entry})^2" for entry in state.diffusion[0])
    u, rate = f"({wave.u} + {side * bend}*{past}^2)", between(random, 0.05, 2)
    # Behind the line this leaves the variance over, which is the push.
    parting = f"{side * bend}*({variance} + 2*{past}*({state.drift[0]} - {speed}))"
    driver = f"{rate}*(sin(y) - sin({u})) - {wave.generated(state)} - {parting}"
    model = {"lower" if side > 0 else "upper": wave.u}
    if random.random() < 0.5:
        model["upper" if side > 0 else "lower"] = f"{u} + {side * between(random, 0.05, 1)}"
    exact = wave.at_start(state.at) + side * bend * max(state.at[0] - edge, 0) ** 2
    return Problem(state.drift, state.diffusion, driver, u, state.maturity, state.at, exact, model=model)


def dates(random, dimension):
    """A wave that may be swapped for a straight line on one date, or that dies on two of its zeros."""
    count = min(dimension, 2)
    sigma, maturity, number = between(random, 0.2, 1.2), between(random, 0.3, 3), between(random, 0.5, 2)
    start, decay = around(random, 1.4) / number, (sigma * number) ** 2 / 2
    others = "*cos(x2)" * (count - 1)
    problem = Problem(["0"] * count, diagonal([f"{sigma}", "1"][:count]), "0", "", maturity, [start, 0][:count], 0.0)
    if count == 2 or random.random() < 0.3:
        levels = [-math.pi / 2 / number, math.pi / 2 / number]
        exact = math.cos(number * start) * math.exp(-(decay + (count - 1) / 2) * maturity)
        barrier = {"kind": "double-out", "level": levels}
        return replace(problem, terminal=f"cos({number}*x1){others}", exact=exact, contract={"barrier": barrier})
    date, slope = round(maturity * random.uniform(0.05, 0.95), 4), around(random, 1)

    def weighed(w):
        x = start + sigma * math.sqrt(date) * w
        held = math.cos(number * x) * math.exp(-decay * (maturity - date))
        return max(held, slope * x) * math.exp(-w * w / 2) / math.sqrt(2 * math.pi)

    exact = sum(quad(weighed, w, w + 0.5, epsabs=1e-11, full_output=1)[0] for w in np.arange(-9, 9, 0.5))
    terminal = f"if(t < {(date + maturity) / 2}, {slope}*x1, cos({number}*x1))"
    return replace(problem, terminal=terminal, exact=exact, contract={"exercise": "bermudan", "dates": [date]})


def regimes(random, dimension):
    """A wave for each state, with rates from slow to very fast, and drivers that look at the next state."""
    state, _, nonlinearity = _start(random, dimension)
    names, speed = ["A", "B", "C"][: pick(random, [2, 3])], between(random, 0.1, 300)
    waves = [random_wave(random, state) for _ in names]
    rates = [[0 if i == j else speed * between(random, 0.2, 1) for j in names] for i in names]
    own, drivers = [solved_by(wave, state, nonlinearity) for wave in waves], []
    for index, (wave, row) in enumerate(zip(waves, rates, strict=True)):
        switching = total(f"{rate}*({other.u} - {wave.u})" for rate, other in zip(row, waves, strict=True) if rate)
        drivers.append(f"{own[index].driver} - {switching} + sin(y[{names[index - 1]}]) - sin({waves[index - 1].u})")
    model = {"states": names, "rates": rates}
    return replace(own[0], driver=drivers, terminal=[wave.u for wave in waves], model=model)


def jumps(random, dimension):
    """A sine, whose mean after a jump follows from the law's characteristic function."""
    state, wave, nonlinearity = _start(random, dimension)
    wave.shape, rate, turn = SHAPES[0], between(random, 0.1, 10), 1j * wave.weights[0]
    mean, sd, p, up, down = (
        around(random, 0.5),
        *(between(random, *span) for span in ((0.05, 0.6), (0.1, 1), (2, 20), (2, 20))),
    )
    law, factor = pick(
        random,
        [
            ({"law": "normal", "mean": mean, "sd": sd}, np.exp(turn * mean + (turn * sd) ** 2 / 2)),
            (
                {"law": "double-exponential", "p": p, "up": up, "down": down},
                p * up / (up - turn) + (1 - p) * down / (down + turn),
            ),
            (
                {"law": "discrete", "values": [mean, sd], "weights": [p, 1 - p]},
                p * np.exp(turn * mean) + (1 - p) * np.exp(turn * sd),
            ),
        ],
    )
    change = f"{wave.height}*({factor.real - 1}*{wave.derivative(0)} + {factor.imag}*{wave.derivative(1)})"
    problem, share = solved_by(wave, state, nonlinearity), pick(random, [0, 0.5])
    driver = f"{problem.driver} - {(1 + share) * rate}*{change}" + f" + {share}*jumps(dy)" * bool(share)
    to = ["x1 + J", "x2"][: len(state.at)]
    return replace(problem, driver=driver, model={"jumps": {"rate": rate, "to": to, **law}})


def coupled(random, dimension):
    """The first coordinate's drift feels y and z, and its volatility y."""
    state, wave, nonlinearity = _start(random, dimension)
    drift, volatility = state.drift[0], state.diffusion[0][0]
    pull, steer, swell = around(random, 1), around(random, 0.7), around(random, 0.3)

    def moving(y, z):
        rows = [[f"{volatility}*(1 + {swell}*tanh({y}))", *state.diffusion[0][1:]], *state.diffusion[1:]]
        return replace(state, drift=[f"{drift} + {pull}*sin({y}) + {steer}*{z}", *state.drift[1:]], diffusion=rows)

    typed, solved = moving("y", "z1"), moving(wave.u, wave.z(moving(wave.u, "0")))
    return replace(
        solved_by(wave, solved, nonlinearity), drift=typed.drift, diffusion=typed.diffusion, model=_OWN_UNITS
    )


def second_order(random, dimension):
    """The first coordinate's variance is raised, or lowered, where u is convex, or depends smoothly on how much."""
    state, wave, nonlinearity = _start(random, dimension)
    term = f"({state.diffusion[0][0]})^2*" + pick(
        random, [f"{between(random, 0.1, 3)}*max({{0}}, 0)", f"-{between(random, 0.1, 0.45)}*abs({{0}})", "atan({0})"]
    )
    problem = solved_by(wave, state, nonlinearity)
    bend = f"({wave.height}*{wave.weights[0] ** 2}*{wave.derivative(2)})"
    return replace(
        problem, driver=f"{problem.driver} + {term.format('y_x1x1')} - {term.format(bend)}", model=_OWN_UNITS
    )
