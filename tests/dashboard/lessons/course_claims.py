"""What the lessons on comparison, stopping and control state, in the form that test_claims.py checks."""

import math

import numpy as np

from dashboard.solving import solve
from engine.scenario import build


def _y(preset, **contract):
    return solve(build({"preset": preset, "contract": contract})).result.y


def _parameter(live, name):
    given = live.model["parameters"][name]
    return given["value"] if isinstance(given, dict) else given


def _curve(live, low, high):
    x = np.linspace(low, high, 41)
    return x, live.result.solution.y(0, x)


def _bump_under(live, drift):
    return live.but(model={"drift": [str(drift)]}).y


def _premium():
    return _y("american-put") - _y("american-put", exercise="european")


def _gap(live):
    return _y("american-put") - live.y


def _where_the_writer_cancels(live):
    x, y = _curve(live, 80, 120)
    return x[y > np.maximum(100 - x, 0) + _parameter(live, "fee") - 0.02].tolist()


def _is_straight(live):
    slopes = np.diff(live.result.solution.delta(0, [0.5, 1, 1.5])[:, 0])
    return abs(slopes[0] - slopes[1]) < 1e-3


COURSE_CLAIMS = {
    ("comparison", 1): lambda a, b: (
        [a.y, _parameter(b, "kappa"), b.y],
        (_curve(b, -2, 2)[1] > _curve(a, -2, 2)[1]).all(),
    ),
    ("comparison", 2): lambda a, b: ([a.y, _parameter(b, "kappa"), b.y], b.y > a.y > _bump_under(a, 0.1)),
    ("comparison", 3): lambda a, b: (
        [
            a.y,
            a.result.solution.y(1, 0.7) + b.result.solution.y(1, 0.7),
            1 - a.y,
            a.y + b.y,
        ],
        abs(a.y - b.y) < 1e-4 and b.setup.reference is None,
    ),
    ("comparison", 4): lambda a, b: ([a.but(model={"driver": "0"}).y, a.y, b.y], b.y > 3 * a.y),
    ("stopping", 1): lambda a, b: (
        [a.y, 80, a.result.solution.y(0, 80), b.y],
        a.result.solution.y(0, 80) < a.contract["strike"] - 80 and b.y > a.y,
    ),
    ("stopping", 2): lambda a, b: (
        [_parameter(a, "n"), _gap(a), _parameter(b, "n"), _gap(b)],
        8 < _gap(a) / _gap(b) < 12,
    ),
    ("stopping", 3): lambda a, b: ([_premium(), b.y, (b.y - a.y) / _premium()], 0.7 < (b.y - a.y) / _premium() < 0.8),
    ("stopping", 4): lambda a, b: (
        [_parameter(a, "fee"), a.setup.at[0], a.y, _parameter(b, "fee"), b.y],
        _where_the_writer_cancels(a) == [] and _where_the_writer_cancels(b) == [100],
    ),
    ("control", 1): lambda a, b: ([a.setup.at[0], a.y, b.y], 0 < b.y < a.y / 2),
    ("control", 2): lambda a, b: (
        [a.result.delta[0], b.y, b.result.delta[0]],
        _is_straight(a) and abs(a.result.delta[0] - b.result.delta[0]) < 1e-3,
    ),
    ("control", 3): lambda a, b: ([a.y, b.contract["maturity"], b.y], abs(b.y - b.exact) < 1e-4),
    ("control", 4): lambda a, b: (
        [a.contract["maturity"], a.y, math.atanh(-1 / _parameter(b, "c"))],
        abs(a.y - a.exact) < 1e-2 and not b.result.stable,
    ),
}
