"""Seeded random pricing problems, hard corners included, each with an exact price worked out another way."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from engine.models.closed_forms import black_scholes
from engine.scenario import build

PAYOFFS = ["call", "put", "digital-call", "digital-put"]


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _pick(random, options):
    return options[random.integers(len(options))]


def _priced(scenario):
    setup = build(scenario)
    return scenario, float(setup.reference(0.0, setup.at))


def _market(random):
    return {"rate": random.uniform(-0.03, 0.12), "dividend": _pick(random, [0, random.uniform(0, 0.08)])}


def black_scholes_problem(random):
    """From a day to fifteen years, almost no volatility to a lot, prices of 0.05 to 5,000, one rate or two."""
    sigma, maturity, spot = _between(random, 0.002, 1.0), _between(random, 1 / 365, 15), _between(random, 0.05, 5000)
    market, payoff = _market(random), _pick(random, PAYOFFS)
    if payoff != "digital-call" and random.random() < 0.4:
        market["borrow_rate"] = market["rate"] + random.uniform(0, 0.1)
    forward = spot * math.exp((market["rate"] - market["dividend"]) * maturity)
    strike = forward * math.exp(1.7 * random.standard_normal() * sigma * math.sqrt(maturity))
    contract = {"payoff": payoff, "strike": strike, "maturity": maturity}
    return _priced(
        {"model": {"type": "black-scholes", "sigma": sigma}, "market": market, "contract": contract, "at": [spot]}
    )


def barrier_problem(random):
    sigma, maturity, spot = _between(random, 0.02, 0.8), _between(random, 1 / 52, 10), _between(random, 0.05, 5000)
    kind, deviation = _pick(random, ["up-out", "down-out", "up-in", "down-in"]), sigma * math.sqrt(maturity)
    distance = _pick(random, [_between(random, 0.01, 4)] * 9 + [-0.5]) * (1 if kind.startswith("up") else -1)
    contract = {
        "payoff": _pick(random, PAYOFFS[:2]),
        "strike": spot * math.exp(random.standard_normal() * deviation),
        "maturity": maturity,
        "barrier": {
            "kind": kind,
            "level": spot * math.exp(distance * deviation),
            "rebate": _pick(random, [0, 0.03 * spot]),
        },
    }
    model = {"type": "black-scholes", "sigma": sigma}
    return _priced({"model": model, "market": _market(random), "contract": contract, "at": [spot]})


def heston_problem(random):
    """Most break the Feller condition, and a fifth have |rho| of 0.95 or more."""
    theta, maturity, spot = _between(random, 0.01, 0.25), _between(random, 1 / 52, 15), _between(random, 0.05, 5000)
    rho = _pick(random, [random.uniform(-0.9, 0.5)] * 4 + [_pick(random, [-0.99, -0.95, 0.95])])
    model = {
        "type": "heston",
        "kappa": _between(random, 0.3, 6),
        "theta": theta,
        "xi": _between(random, 0.05, 1.2),
        "rho": rho,
    }
    strike = spot * math.exp(random.standard_normal() * math.sqrt(theta * maturity))
    contract = {"payoff": _pick(random, PAYOFFS[:2] + PAYOFFS), "strike": strike, "maturity": maturity}
    at = [spot, theta * _between(random, 0.25, 3)]
    return _priced({"model": model, "market": _market(random), "contract": contract, "at": at})


def two_asset_problem(random):
    """Given the second asset the first is lognormal, which leaves one integral."""
    sigma, maturity = [_between(random, 0.08, 0.6) for _ in range(2)], _between(random, 0.05, 5)
    rho = _pick(random, [random.uniform(-0.9, 0.9)] * 4 + [0.99, -0.98])
    spots, rate = [100.0, random.uniform(70, 130)], random.uniform(-0.02, 0.1)
    on, weight = _pick(random, [("basket", 1.0), ("basket", -1.0), ("min", 0), ("max", 0)])
    payoff = _pick(random, PAYOFFS if on == "basket" else PAYOFFS[:2])
    strike = (spots[0] + weight * spots[1]) + random.uniform(-20, 20)
    first, second = (value * math.sqrt(maturity) for value in sigma)

    def conditional(z):
        other = spots[1] * math.exp(rate * maturity + second * z - second**2 / 2)
        forward = spots[0] * math.exp(rate * maturity + rho * first * z - (rho * first) ** 2 / 2)

        def price(kind, level):
            return float(black_scholes(kind, forward, level, 1.0, 0.0, 0.0, first * math.sqrt(1 - rho**2)))

        if on == "basket":
            return price(payoff, strike - weight * other)
        call_on_max = max(other - strike, 0) + price("call", max(strike, other))
        put_on_min = max(strike - other, 0) + price("put", min(strike, other))
        if payoff == "call":
            return call_on_max if on == "max" else price("call", strike) + max(other - strike, 0) - call_on_max
        return put_on_min if on == "min" else price("put", strike) + max(strike - other, 0) - put_on_min

    at_strike = [(math.log(abs(strike) / spots[1]) - rate * maturity) / second + second / 2]
    integral = quad(
        lambda z: conditional(z) * math.exp(-z * z / 2),
        -9,
        10,
        points=np.clip(at_strike, -8, 8),
        epsabs=1e-9,
        limit=200,
    )[0]
    contract = {"payoff": payoff, "strike": strike, "maturity": maturity}
    contract |= {"weights": [1, weight]} if on == "basket" else {"on": on}
    model = {"type": "multi-black-scholes", "sigma": sigma, "correlation": [[1, rho], [rho, 1]]}
    scenario = {"model": model, "market": {"rate": rate}, "contract": contract, "at": spots}
    return scenario, integral * math.exp(-rate * maturity) / math.sqrt(2 * math.pi)


def typed_problem(random):
    """Brownian motion with drift, whose volatility steps once, and a coupon while it is in a band after some date."""
    maturity, sigma, rate = _between(random, 0.1, 10), _between(random, 0.01, 10), random.uniform(-0.03, 0.12)
    later, step, opens = sigma * _between(random, 0.4, 2.5), *(maturity * random.uniform(0, 1, 2))
    deviation = sigma * math.sqrt(maturity)
    drift = random.standard_normal() * deviation / maturity
    low, strike = deviation * random.standard_normal(2)
    high = low + deviation * _between(random, 0.01, 3)
    coupon = _pick(random, [0, 1, 1]) * deviation**2 / (high - low) / maturity

    def above(level, t):
        return ndtr((drift * t - level) / math.sqrt(sigma**2 * min(t, step) + later**2 * max(t - step, 0)))

    def paid(t):
        return coupon * math.exp(-rate * t) * (above(low, t) - above(high, t))

    model = {
        "type": "custom",
        "drift": [f"{drift}"],
        "diffusion": [[f"{sigma} + {later - sigma}*(t > {step})"]],
        "driver": f"{-rate}*y + {coupon}*({low} < x1 < {high})*(t > {opens})",
        "terminal": f"{deviation}*(x1 > {strike})",
    }
    coupons = quad(paid, opens, maturity, points=[max(step, opens)], epsabs=1e-11 * deviation)[0]
    exact = deviation * math.exp(-rate * maturity) * above(strike, maturity) + coupons
    return {"model": model, "contract": {"maturity": maturity}, "at": [0]}, exact


FAMILIES = {
    "black-scholes": black_scholes_problem,
    "barrier": barrier_problem,
    "heston": heston_problem,
    "two-assets": two_asset_problem,
    "typed": typed_problem,
}


def random_problem(family, seed):
    return FAMILIES[family](np.random.default_rng(seed))
