"""Named scenarios. The first six give the tables of Kaneko (2023); the rest show what else BSDEs are for."""

from dataclasses import dataclass
from typing import Any

from engine.models.multi_heston_sabr import MultiHestonSabr


@dataclass(frozen=True)
class Preset:
    title: str
    description: str
    scenario: dict[str, Any]


def _gathered(left: float, centre: float, right: float, n0: int, g: float) -> dict[str, Any]:
    return {"type": "tavella-randall", "left": left, "centre": centre, "right": right, "n0": n0, "g1": g}


def _uniform(left: float, right: float) -> dict[str, Any]:
    return {"type": "uniform", "left": left, "right": right, "nodes": 31}


def _as_in_paper(*axes: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"type": "grid", "integrator": "hochost4", "steps": 10, "boundary": "frozen", "axes": list(axes), **more}


_CALL = {"maturity": 1, "payoff": "call", "strike": 100}
_SPREAD = {"payoff": "calls", "strikes": [95, 105], "amounts": [1, -2]}
_FACTOR_AXIS = _uniform(0.4 / 15, 0.8 - 0.4 / 15)
_BLACK_SCHOLES = {
    "model": {"type": "black-scholes", "sigma": 0.2, "mu": 0.03},
    "contract": _CALL,
    "at": [100],
    "method": _as_in_paper(_gathered(0, 100, 200, 1000, 50)),
}

PRESETS: dict[str, Preset] = {
    "black-scholes-call": Preset(
        "Black-Scholes call",
        "A linear problem with a known answer, on a grid stiff enough to defeat explicit methods.",
        {**_BLACK_SCHOLES, "market": {"rate": 0.03, "traded": "all"}},
    ),
    "two-rate-call": Preset(
        "Two-rate call",
        "A call whose hedge borrows at 30% and lends at 1%, which makes the pricing equation nonlinear.",
        {**_BLACK_SCHOLES, "market": {"rate": 0.01, "borrow_rate": 0.3, "traded": "all"}},
    ),
    "heston-sabr-put": Preset(
        "Heston-SABR put",
        "A put under stochastic local volatility and two rates, in two dimensions.",
        {
            "model": {
                "type": "heston-sabr",
                "beta": 0.7,
                "kappa": 0.9,
                "theta": 0.02,
                "xi": 0.65,
                "rho": 0.65,
                "mu": 0.01,
            },
            "market": {"rate": 0.01, "borrow_rate": 0.07, "traded": "all"},
            "contract": {**_CALL, "payoff": "put"},
            "at": [100, 0.4],
            "method": _as_in_paper(_gathered(1, 100, 199, 100, 1), _FACTOR_AXIS),
        },
    ),
    "hyphyp-calls": Preset(
        "HypHyp call combination",
        "One call bought and two sold, so the hedge both borrows and lends; the nodes gather at each strike.",
        {
            "model": {
                "type": "hyphyp",
                "beta": 0.25,
                "kappa": 0.5,
                "sigma0": 0.25,
                "alpha": 0.3,
                "rho": 0.8,
                "mu": 0.04,
            },
            "market": {"rate": 0.006, "borrow_rate": 0.07, "traded": "all"},
            "contract": {"maturity": 1, **_SPREAD},
            "at": [100, 0.4],
            "method": _as_in_paper(
                {"type": "joined", "parts": [_gathered(1, 95, 100, 50, 5), _gathered(100, 105, 199, 50, 5)]},
                _FACTOR_AXIS,
            ),
        },
    ),
    "sabr-call": Preset(
        "SABR call",
        "A call on a forward, beside Hagan's approximation; the paper's test of sparse grids.",
        {
            "model": {"type": "sabr", "beta": 0.9, "nu": 0.4, "rho": 0.3},
            "market": {"rate": 0.05, "traded": "all"},
            "contract": _CALL,
            "at": [100, 0.4],
            "method": _as_in_paper(_gathered(0, 100, 200, 100, 5), _uniform(0, 0.8)),
        },
    ),
    "basket-call": Preset(
        "Basket call in four dimensions",
        "Two Heston-SABR assets under two rates, on a sparse grid turned so that one axis is the basket.",
        {
            "model": {
                "type": "multi-heston-sabr",
                **{parameter.name: parameter.default for parameter in MultiHestonSabr.parameters},
                "mu": 0.01,
            },
            "market": {"rate": 0.01, "borrow_rate": 0.07, "traded": "all"},
            "contract": {**_CALL, "weights": [0.5, 0.5]},
            "at": [100, 100, 0.4, 0.3],
            "method": _as_in_paper(
                _gathered(51, 100, 149, 15, 1),
                _uniform(-49, 49),
                _uniform(0.01, 0.79),
                _uniform(0.01, 0.59),
                type="sparse",
                level=8,
                coordinates="basket",
            ),
        },
    ),
    "call-spread": Preset(
        "Gobet-Lemor-Warin call spread",
        "The standard test of nonlinear pricing: the hedge borrows in one region and lends in another.",
        {
            "model": {"type": "black-scholes", "sigma": 0.2, "mu": 0.05},
            "market": {"rate": 0.01, "borrow_rate": 0.06},
            "contract": {"maturity": 0.25, **_SPREAD},
            "at": [100],
        },
    ),
    "default-risk": Preset(
        "Default risk",
        "A claim whose issuer is likelier to default the less it is worth; two thirds are recovered.",
        {
            "model": {
                "type": "custom",
                "drift": ["0.02*x1"],
                "diffusion": [["0.2*x1"]],
                "driver": "-(1 - 2/3)*min(0.2, max(0.02, 0.2 - 0.009*(y - 50)))*y - 0.02*y",
                "terminal": "x1",
            },
            "contract": {"maturity": 1},
            "at": [65],
        },
    ),
    "optimal-control": Preset(
        "Hamilton-Jacobi-Bellman",
        "The least expected cost of steering a Brownian particle towards the origin; the driver is quadratic in Z.",
        {
            "model": {
                "type": "custom",
                "drift": ["0"],
                "diffusion": [["sqrt(2)"]],
                "driver": "-z1^2/2",
                "terminal": "log((1 + x1^2)/2)",
            },
            "contract": {"maturity": 1},
            "at": [0],
        },
    ),
    "american-put": Preset(
        "American put",
        "Early exercise as a reflected BSDE: Y is held above the payoff.",
        {
            "model": {"type": "black-scholes", "sigma": 0.2},
            "market": {"rate": 0.05},
            "contract": {**_CALL, "payoff": "put", "exercise": "american"},
            "at": [100],
        },
    ),
    "heston-call": Preset(
        "Heston call",
        "The usual Heston price, with only the asset traded: the first test case of in 't Hout and Foulon.",
        {
            "model": {"type": "heston", "kappa": 1.5, "theta": 0.04, "xi": 0.3, "rho": -0.9},
            "market": {"rate": 0.025},
            "contract": _CALL,
            "at": [100, 0.04],
        },
    ),
}
