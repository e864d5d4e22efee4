"""Equations with no source to steer them: Cole-Hopf, travelling fronts, bounded states and long bonds."""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.special import erf

from tests.manufactured.problem import Problem, around, between, diagonal, pick, total

# Each as a formula in {s}, as a function, and with its kinks and jumps.
TERMINALS = [
    ("sin({s})^2", lambda s: math.sin(s) ** 2, []),
    ("({s} > 0.5)", lambda s: s > 0.5, [0.5]),
    ("min(abs({s}), 1.5)", lambda s: min(abs(s), 1.5), [-1.5, 0, 1.5]),
    ("tanh(3*{s})", lambda s: math.tanh(3 * s), []),
    ("max(1 - abs({s} - 1), 0)", lambda s: max(1 - abs(s - 1), 0), [0, 1, 2]),
]


def cole_hopf(random, dimension):
    """With the driver γ|z|²/2, exp(γu) solves the linear equation. Independent coordinates each add their own term."""
    gamma, maturity = pick(random, [-1, 1]) * between(random, 0.5, 16 / dimension), between(random, 0.3, 2)
    drift, volatility, terminal, at, exact = [], [], [], [], 0.0
    for x in (f"x{i + 1}" for i in range(dimension)):
        sigma, mu, lognormal = between(random, 0.2, 1), around(random, 0.3), random.random() < 0.3
        start, (text, function, kinks) = (
            1 + around(random, 0.5) if lognormal else around(random, 1),
            pick(random, TERMINALS),
        )
        mean = (math.log(start) - sigma**2 / 2 * maturity if lognormal else start) + mu * maturity
        deviation = sigma * math.sqrt(maturity)

        def weighed(w, mean=mean, deviation=deviation, function=function, lognormal=lognormal):
            s = mean + deviation * w
            return math.exp(gamma * function(math.exp(s) if lognormal else s) - w * w / 2) / math.sqrt(2 * math.pi)

        marks = [(mark - mean) / deviation for mark in ([math.log(k) for k in kinks if k > 0] if lognormal else kinks)]
        cuts = np.union1d(np.linspace(-10, 10, 41), np.clip(marks, -10, 10))
        pieces = (quad(weighed, a, b, epsabs=0, epsrel=1e-9, full_output=1)[0] for a, b in pairwise(cuts))
        exact += math.log(sum(pieces)) / gamma
        drift.append(f"{mu}*{x}" if lognormal else f"{mu}")
        volatility.append(f"{sigma}*{x}" if lognormal else f"{sigma}")
        terminal.append(text.format(s=x))
        at.append(start)
    driver = f"{gamma / 2}*" + total(f"z{i + 1}^2" for i in range(dimension))
    return Problem(drift, diagonal(volatility), driver, total(terminal), maturity, at, exact)


def front(random, dimension):
    """A plane wave of Burgers', Fisher's or Nagumo's equation, which arrives from up to 15 deviations away."""
    sigma, maturity = between(random, 0.1, 1.5), between(random, 0.5, 10)
    speed = between(random, 1, 15 / dimension**1.3) * sigma / math.sqrt(maturity)
    normal = random.uniform(0.3, 1, dimension) * random.choice([-1, 1], dimension)
    normal = (normal / np.linalg.norm(normal)).tolist()
    slope = total(f"{n}*z{i + 1}" for i, n in enumerate(normal)) + f"/{sigma}"
    threshold = round(random.uniform(0.05, 0.35), 2)
    nagumo, fisher = speed / (sigma**2 * (0.5 - threshold)), 0.4 * speed / sigma**2
    # The wave is (1 + exp(steepness·(normal·x − speed·τ)))^−power.
    driver, steepness, power = pick(
        random,
        [
            (f"-{2 * speed}*y*{slope}", 2 * speed / sigma**2, 1),
            (f"{3 * (sigma * fisher) ** 2}*y*(1 - y)", fisher, 2),
            (f"{(sigma * nagumo) ** 2}*y*(1 - y)*(y - {threshold})", nagumo, 1),
        ],
    )
    ahead = around(random, 2)
    at = [n * (speed * maturity + ahead / steepness) for n in normal]
    terminal = f"((1 - tanh({steepness / 2}*{total(f'{n}*x{i + 1}' for i, n in enumerate(normal))}))/2)^{power}"
    diffusion, exact = diagonal([f"{sigma}"] * dimension), (1 + math.exp(ahead)) ** -power
    return Problem(["0"] * dimension, diffusion, driver, terminal, maturity, at, exact)


def _on_an_interval(random, x, maturity):
    """A Jacobi process, whose first two moments solve linear equations."""
    low, width, start = pick(random, [0, 0, around(random, 3)]), pick(random, [1, 2]), random.uniform(0.05, 0.95)
    pull, level, noise = pick(random, [0, between(random, 0.1, 3)]), random.uniform(0.1, 0.9), between(random, 0.1, 2)
    p = f"(({x} - {low})/{width})"
    root = pick(random, ["sqrt(max({}, 0))", "sqrt(abs({}))", "sqrt({})"]).format(f"{p}*(1 - {p})")
    decay, feed = 2 * pull + noise, 2 * pull * level + noise
    steady, passing = feed * level / decay, feed * (start - level) / (decay - pull)
    square = steady + passing * math.exp(-pull * maturity) + (start**2 - steady - passing) * math.exp(-decay * maturity)
    return (
        f"{width * pull}*({level} - {p})",
        f"{width * math.sqrt(noise)}*{root}",
        f"{p}^2",
        low + width * start,
        square,
    )


def _radius(random, x, maturity):
    """The distance of a Brownian motion in three dimensions from a point."""
    centre, start, sigma = pick(random, [0, around(random, 2)]), between(random, 0.05, 1), between(random, 0.3, 1)
    spread = sigma * math.sqrt(maturity)
    ratio = start / spread
    mean = spread * (math.sqrt(2 / math.pi) * math.exp(-(ratio**2) / 2) + (ratio + 1 / ratio) * erf(ratio / 2**0.5))
    return f"{sigma**2}/({x} - {centre})", f"{sigma}", f"({x} - {centre})", centre + start, float(mean)


def _square_root(random, x, maturity):
    """A square-root process above a floor, by its Laplace transform."""
    floor, pull, level = pick(random, [0, around(random, 2)]), between(random, 0.2, 3), between(random, 0.1, 1)
    sigma, start = between(random, 0.3, 1.5), between(random, 0.05, 1)
    spread = 1 + sigma**2 * -math.expm1(-pull * maturity) / (2 * pull)
    mean = spread ** (-2 * pull * level / sigma**2) * math.exp(-start * math.exp(-pull * maturity) / spread)
    v = f"({x} - {floor})"
    return f"{pull}*({level} - {v})", f"{sigma}*sqrt(max({v}, 0))", f"exp(-{v})", floor + start, mean


def bounded(random, dimension):
    """Independent coordinates, each with an edge that no path crosses."""
    maturity, kinds = between(random, 0.3, 10 / dimension), [_on_an_interval, _on_an_interval, _radius, _square_root]
    parts = [pick(random, kinds)(random, f"x{i + 1}", maturity) for i in range(dimension)]
    drift, volatility, terminal, at, means = map(list, zip(*parts, strict=True))
    return Problem(drift, diagonal(volatility), "0", "*".join(terminal), maturity, at, math.prod(means))


def weighted(random, dimension):
    """Long bonds under Gaussian rates, where the discount draws the value from far out in the tail."""
    maturity = between(random, 10, 100)
    drift, volatility, at, exponent = [], [], [], 0.0
    for x in (f"x{i + 1}" for i in range(dimension)):
        pull, start = between(random, 0.01, 0.3), 0.03 + around(random, 0.02)
        once, twice = (-math.expm1(-k * pull * maturity) / (k * pull) for k in (1, 2))
        variance = between(random, 0.5, 8 / dimension)  # of the integrated rate
        level = variance / 2 / maturity
        drift.append(f"{pull}*({level} - {x})")
        volatility.append(f"{pull * math.sqrt(variance / (maturity - 2 * once + twice))}")
        at.append(start)
        exponent -= (start - level) * once
    driver = f"-{total(f'x{i + 1}' for i in range(dimension))}*y"
    return Problem(drift, diagonal(volatility), driver, "1", maturity, at, math.exp(exponent))
