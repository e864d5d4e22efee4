"""Seeded problems in 5 to 100 dimensions whose value is known without BSDE Lab. No two coordinates are alike.

Half are manufactured: u is chosen, and the driver derived from it. The others have a quadratic driver, and so
a value by the Cole-Hopf formula; their solutions are no function of a few features.
"""

import re
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tests.reference_cases import equations

NORMAL = np.linspace(-9, 9, 36_001)
DENSITY = np.exp(-(NORMAL**2) / 2) / np.exp(-(NORMAL**2) / 2).sum()


class Problem(NamedTuple):
    family: str
    scenario: dict
    value: float
    z: np.ndarray | None = None

    @property
    def dimension(self):
        return self.scenario["model"]["dimension"]


def problem(seed, dimension=None):
    random = np.random.default_rng(seed)
    drawn = round(5 * 20 ** random.random())
    dimension, maturity = dimension or drawn, float(random.choice([0.25, 0.5, 1, 1, 2]))
    make = manufactured if seed % 2 else cole_hopf
    return make(random, dimension, maturity, seed // 2)


def _scenario(dimension, maturity, at, parameters, **model):
    used = re.findall(r"\w+", str(model))  # an idle parameter would draw a warning
    parameters = {name: np.asarray(value).tolist() for name, value in parameters.items() if name in used}
    model = {"type": "custom", "dimension": dimension, "parameters": parameters, **model}
    return {"model": model, "contract": {"maturity": maturity}, "at": at.tolist()}


# Each is u, u_t, u_p, u_q, u_pp, u_pq and u_qq, where p is linear in x and q quadratic.
SOLUTIONS = {
    "wave": ("sin(p + t) + q/2", "cos(p + t)", "cos(p + t)", "0.5", "-sin(p + t)", "0", "0"),
    "product": ("cos(p)*q + t", "1", "-sin(p)*q", "cos(p)", "-cos(p)*q", "-sin(p)", "0"),
    "front": ("1 + h", "1 - h^2", "1 - h^2", "h^2 - 1", "-2*h*(1 - h^2)", "2*h*(1 - h^2)", "-2*h*(1 - h^2)"),
}
DYNAMICS = {
    "reverting": ("k*(1 - x)", "s"),
    "lognormal": ("k*x/10", "s*x/2"),
    "herding": ("k*(mean(x) - x)", "s"),
    "common volatility": ("0", "s*sqrt(0.5 + 1/(1 + mean(x)^2))"),
}
NONLINEARITIES = {
    "cubic": "Y - Y^3/3",
    "quadratic": "-sum(Z^2)/2",
    "Burgers": "Y*sum(Z)/sqrt(d)",
    "kinked": "0.5*abs(sum(a*Z)) - 0.3*max(Y, 1)",
    "length": "0.5*sqrt(0.01 + sum(Z^2)) + sin(Y)",
}


def manufactured(random, dimension, maturity, number):
    """The weights in p turn with time, so that the terminal value does not show the solution's direction."""
    (shape, (u, u_t, u_p, u_q, u_pp, u_pq, u_qq)), (motion, (drift, volatility)), (bend, nonlinearity) = (
        list(table.items())[number % len(table)] for table in (SOLUTIONS, DYNAMICS, NONLINEARITIES)
    )
    rho = float(random.choice([0, 0, 0.3]))
    a, turn = random.normal(0, dimension**-0.5, (2, dimension))
    b, at = random.uniform(0.2, 1, dimension) / dimension, random.uniform(0.5, 1.5, dimension)
    parameters = {"a": a, "c": turn * 0.5 / maturity, "b": b, "k": random.uniform(0, 1, dimension)}
    parameters |= {"s": random.uniform(0.3, 0.9, dimension)}

    def covariance(one, other):
        return f"({1 - rho}*sum({one}*{other}) + {rho}*sum({one})*sum({other}))" if rho else f"sum({one}*{other})"

    definitions = {
        "w": "a + c*(T - t)",
        "p": "sum(w*x)",
        "q": "sum(b*x^2)",
        "h": "tanh(p - q + t)",
        "vol": volatility,
        "vp": "vol*w",
        "vq": "2*b*vol*x",
        "u": u,
        "zu": f"({u_p})*vp + ({u_q})*vq",
        "moving": f"({u_p})*sum(({drift})*w - c*x) + ({u_q})*sum(b*(2*({drift})*x + vol^2))",
        "curving": f"({u_pp})*{covariance('vp', 'vp')}/2 + ({u_pq})*{covariance('vp', 'vq')}"
        f" + ({u_qq})*{covariance('vq', 'vq')}/2",
    }
    here, there = (nonlinearity.replace("Y", y).replace("Z", z) for y, z in (("y", "z"), ("u", "zu")))
    driver = f"{here} - ({there}) - ({u_t}) - moving - curving"
    model = {"drift": drift, "diffusion": "vol", "driver": driver, "terminal": "u", "correlation": rho}
    scenario = _scenario(dimension, maturity, at, parameters, definitions=definitions, **model)

    w = a + parameters["c"] * maturity
    p, q = w @ at, b @ at**2
    front = np.tanh(p - q)
    value, by_p, by_q = {
        "wave": (np.sin(p) + q / 2, np.cos(p), 0.5),
        "product": (np.cos(p) * q, -np.sin(p) * q, np.cos(p)),
        "front": (1 + front, 1 - front**2, front**2 - 1),
    }[shape]
    scale = {"lognormal": at / 2, "common volatility": np.sqrt(0.5 + 1 / (1 + at.mean() ** 2))}.get(motion, 1)
    z = parameters["s"] * scale * (by_p * w + by_q * 2 * b * at)
    return Problem(f"{shape}, {motion}, {bend}", scenario, float(value), z)


def cole_hopf(random, dimension, maturity, number):
    """With the driver −λ|σᵀ∇u|²/2, u = −log E exp(−λg)/λ. The state is an Ornstein-Uhlenbeck process."""
    family = ("ridge", "maximum", "logarithm", "distances", "digital")[number % 5]
    k, s = random.uniform(0.05, 1, dimension), random.uniform(0.3, 1.2, dimension)
    a, at = random.normal(0, dimension**-0.5, dimension), random.uniform(-0.5, 0.5, dimension)
    aversion = 1.0 if family == "logarithm" else float(random.choice([-0.5, 0.5, 1, 2]))
    rho = 0.4 if family in ("ridge", "digital") else 0.0
    mean, speeds = at * np.exp(-k * maturity), k[:, None] + k
    covariance = np.outer(s, s) * (rho + (1 - rho) * np.eye(dimension)) * -np.expm1(-speeds * maturity) / speeds
    sd, ridge = np.sqrt(np.diag(covariance)), a @ mean + np.sqrt(a @ covariance @ a) * NORMAL

    def certain(payoffs, weights=DENSITY):
        return -np.log(np.exp(-aversion * payoffs) @ weights) / aversion

    if family == "ridge":
        terminal, value = "1 + min(abs(sum(a*x) - 0.2), 1)", certain(1 + np.minimum(np.abs(ridge - 0.2), 1))
    elif family == "digital":
        chance = ndtr((a @ mean - 0.1) / np.sqrt(a @ covariance @ a))
        terminal, value = "1 + (sum(a*x) > 0.1)/2", certain(np.array([1, 1.5]), [1 - chance, chance])
    elif family == "maximum":
        levels = NORMAL * 1.5
        weights = np.diff(ndtr((levels[:, None] - mean) / sd).prod(axis=1))
        terminal, value = "max(x)", certain((levels[1:] + levels[:-1]) / 2, weights)
    elif family == "distances":
        parts = np.abs(a)[:, None] * np.abs(mean[:, None] + sd[:, None] * NORMAL - 0.3)
        terminal, value = "sum(abs(a)*abs(x - 0.3))", certain(parts).sum()
    else:  # 1/(1 + Q) is the integral of exp(−r(1 + Q)) over r, and Q's Laplace transform is known
        r, b = np.exp(NORMAL[::10] * 2 - 10), np.abs(a)
        damping = 1 + 2 * r[:, None] * b * sd**2
        transform = (np.exp(-r[:, None] * b * mean**2 / damping) / np.sqrt(damping)).prod(axis=1)
        terminal, value = "log(1 + sum(abs(a)*x^2))", -np.log(np.trapezoid(np.exp(-r) * transform * r, np.log(r)))
    squared = f"{1 - rho}*sum(z^2) + {rho}*sum(z)^2" if rho else "sum(z^2)"
    model = {"drift": "-k*x", "diffusion": "s", "driver": f"{-aversion / 2}*({squared})", "terminal": terminal}
    scenario = _scenario(dimension, maturity, at, {"a": a, "k": k, "s": s}, correlation=rho, **model)
    return Problem(f"Cole-Hopf, {family}", scenario, float(value))


def dimension_cases():
    """The reference group, with `two-rates` at the value that `two_rates_bounds` leaves room for."""
    cases = equations("dimensions")
    return cases | {"two-rates": cases["two-rates"] | {"value": 21.17, "value_accuracy": 0.02}}


def two_rates_bounds(paths, steps=20):
    """Of the call spread on the best of 100 assets, whose published value, 21.299, lies above both.

    The price is the most that can be had by choosing, at each moment, the rate 4% or 6% for drift and discount
    alike. Any rule gives a lower bound. For the upper one, lending for dt instead of borrowing gains at most
    0.02·dt·E[H | now], where H bounds the discounted payoff's fall as the rate's integral grows.
    """

    def paid(best, integral):
        best = best * np.exp(integral)
        return np.exp(-integral) * (np.maximum(best - 120, 0) - 2 * np.maximum(best - 150, 0))

    ranks = (np.arange(40_000) + 0.5) / 40_000
    borrowing = paid(100 * np.exp(-0.01 + 0.2 * np.sqrt(0.5) * ndtri(ranks**0.01)), 0.03).mean()
    random, h = np.random.default_rng(0), 0.5 / steps
    logs, integral, gains = np.full((paths, 100), np.log(100) - 0.01), np.zeros(paths), []
    for step in range(steps):
        left = 0.5 - step * h

        def above(level, logs=logs, left=left):
            return 1 - ndtr((np.log(level) - logs) / (0.2 * np.sqrt(left))).prod(axis=1)

        high, low = above(150 * np.exp(-0.03)), above(120 * np.exp(-0.02))
        gains.append(np.maximum(300 * np.exp(-0.02) * high - 120 * np.exp(-0.03) * low, 0).mean())
        integral += h * np.where(high > 0.42, 0.04, 0.06)
        logs = logs + 0.2 * np.sqrt(h) * random.standard_normal(logs.shape)
    best = np.exp(logs.max(axis=1))
    # The gain is convex in a martingale, so it grows with time, and each step may be charged its value at the end.
    gains.append(300 * np.exp(-0.02) * np.mean(best > 150 * np.exp(-0.03)) * (1 - 0.4 * np.exp(-0.01)))
    return borrowing + np.mean(paid(best, integral) - paid(best, 0.03)), borrowing + 0.02 * h * sum(gains[1:])
