"""A payoff that lies many standard deviations from the start, and one term that alone takes the equation there.

Each route makes x normal, or a mixture of normals, so the answer is a sum or an integral of Bachelier's formula.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtr
from scipy.stats import poisson

from tests.manufactured.problem import Problem, between, diagonal


class Call(NamedTuple):
    """On x1, which starts at 0 and has the volatility `sigma`. `spread` is what any other coordinate adds."""

    strike: float
    sigma: float
    spread: float
    maturity: float

    def __call__(self, mean, more_variance=0.0):
        deviation = np.sqrt((self.sigma**2 + self.spread**2) * self.maturity + more_variance)
        score = (mean - self.strike) / deviation
        return deviation * (score * ndtr(score) + np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi))

    def after_jumps(self, expected, size):
        counts = np.arange(400)
        return float(poisson.pmf(counts, expected) @ self(counts * size))

    def after_a_switch(self, rate, value):
        """`value` takes the time that is left after it."""
        horizon = self.maturity
        switched = quad(lambda s: rate * math.exp(-rate * s) * value(horizon - s), 0, horizon, epsabs=1e-13, limit=200)
        return switched[0] + math.exp(-rate * horizon) * self(0)


def _window(random, call):
    start = random.uniform(0.05, 0.9) * call.maturity
    return start, start + between(random, 0.002, 0.08) * call.maturity


def _jumps(rate, to, **law):
    return {"model": {"jumps": {"rate": rate, "to": [to], **(law or {"law": "discrete", "values": [1]})}}}


def drift_in_a_window(random, call, far):
    start, end = _window(random, call)
    return {"drift": f"{far / (end - start)}*({start} < t < {end})"}, call(far)


def drift_in_the_driver(random, call, far):
    return {"driver": f"{far / call.maturity / call.sigma}*max(z1, 0)"}, call(far)


def drift_from_another_component(random, call, far):
    model = {"states": ["A", "B"], "start": "B"}
    return {"driver": ["0", "y[A]*y_x1"], "terminal": [f"{far / call.maturity}", None], "model": model}, call(far)


def variance_in_the_driver(random, call, far):
    return {"driver": f"{far**2 / call.maturity / 2}*max(y_x1x1, 0)"}, call(0, far**2)


def drift_in_a_regime(random, call, far):
    rate, speed = between(random, 1e-3, 3) / call.maturity, 2 * far / call.maturity
    model = {"states": ["A", "B"], "rates": [[0, rate], [0, 0]], "parameters": {"k": [0, speed]}}
    return {"drift": "k", "model": model}, call.after_a_switch(rate, lambda left: call(speed * left))


def regime_rate_in_the_driver(random, call, far):
    rate = between(random, 0.3, 3) / call.maturity
    model = {"states": ["A", "B"], "parameters": {"s": [call.sigma, math.sqrt(call.sigma**2 + far**2 / call.maturity)]}}
    changes = {"diffusion": "s", "driver": [f"{rate}*max(y[B] - y, 0)", "0"], "model": model}
    return changes, call.after_a_switch(rate, lambda left: call(0, far**2 * left / call.maturity))


def jump_rate_in_the_driver(random, call, far):
    expected, factor = between(random, 0.5, 3), between(random, 5, 15)
    size = far / (expected * factor)
    changes = {"driver": f"jumps({factor - 1}*max(dy, 0))", **_jumps(expected / call.maturity, f"x1 + {size}*J")}
    return changes, call.after_jumps(expected * factor, size)


def jump_from_the_tail(random, call, far):
    expected, score = between(random, 0.5, 3), random.uniform(2, 3.6)
    changes = _jumps(expected / call.maturity, f"x1 + {far}*(J > {score})", law="normal", mean=0, sd=1)
    return changes, call.after_jumps(expected * ndtr(-score), far)


def jump_in_a_window(random, call, far):
    (start, end), rate = _window(random, call), between(random, 1, 10) / call.maturity
    return _jumps(rate, f"x1 + {far}*({start} < t < {end})"), call.after_jumps(rate * (end - start), far)


def coupled_drift(random, call, far):
    """Paths end far past the kink, where the solution is linear."""
    maturity, end = call.maturity, far + 2 * call.strike
    source, slope = 2 * end / maturity**2, between(random, 0.02, 0.2) / maturity
    exact = (source * maturity * (1 - slope * maturity / 2) - slope * call.strike) / (1 - slope * maturity)
    return {"drift": "y", "driver": f"{source}", "factor": slope}, exact


def quadratic_driver(random, call, far):
    """By Cole and Hopf. It pays to go `far`, since that is over twice the strike."""
    variance, strike = (call.sigma**2 + call.spread**2) * call.maturity, call.strike
    aversion, deviation = (far + 1.2 * strike) / variance, math.sqrt(variance)
    beyond = aversion**2 * variance / 2 - aversion * strike + log_ndtr(aversion * deviation - strike / deviation)
    return {"driver": f"{aversion / 2}*|z|^2"}, np.logaddexp(log_ndtr(strike / deviation), beyond) / aversion


def wall_that_opens(random, call, far):
    """Below the wall there is noise at all times. Past it there is none, except while a drift carries every path."""
    start, end = _window(random, call)
    wall, window = 7 * call.sigma * math.sqrt(call.maturity), f"({start} < t < {end})"
    drift, diffusion = f"{(far + 2 * wall) / (end - start)}*{window}", f"{call.sigma}*if(t > {start}, 1, x1 < {wall})"
    return {"drift": drift, "diffusion": diffusion}, call(far + 2 * wall)


ROUTES = (
    drift_in_a_window,
    drift_in_the_driver,
    drift_from_another_component,
    variance_in_the_driver,
    drift_in_a_regime,
    regime_rate_in_the_driver,
    jump_rate_in_the_driver,
    jump_from_the_tail,
    jump_in_a_window,
    coupled_drift,
    quadratic_driver,
    wall_that_opens,
)


def only_way(route, random, dimension):
    maturity, sigma, plane = between(random, 0.2, 5), between(random, 0.03, 0.3), dimension > 1
    call = Call(between(random, 8, 20) * sigma * math.sqrt(maturity), sigma, 0.5 * sigma * plane, maturity)
    changes, exact = route(random, call, call.strike * random.uniform(0.9, 1.6))
    payoff = f"{changes.get('factor', 1)}*(x1{' + x2' * plane} - {call.strike})^+"
    terminal, model = changes.get("terminal", payoff), changes.get("model", {})
    if "jumps" in model:
        model["jumps"]["to"] += ["x2"] * plane
    return Problem(
        [changes.get("drift", "0"), *["0"] * plane],
        diagonal([changes.get("diffusion", f"{sigma}"), *[f"{call.spread}"] * plane]),
        changes.get("driver", "0"),
        [own or payoff for own in terminal] if isinstance(terminal, list) else terminal,
        maturity,
        [0.0] * (1 + plane),
        float(exact),
        model=model,
    )
