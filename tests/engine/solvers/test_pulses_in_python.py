import math

import numpy as np
import pytest

import engine

DAY = 1 / 365
Q = [[-0.02, 0.02], [0, 0]]


def premium(due, **options):
    return engine.solve_chain(Q, [0, 0], lambda t, u: -0.03 * u + [365 * due(t), 0], 20, tolerance=1e-6, **options)


def worth(years, start=0.0):
    return np.exp(-0.05 * (start + np.arange(years))).sum() * 365 * -np.expm1(-0.05 * DAY) / 0.05


@pytest.mark.parametrize(
    ("due", "start"),
    [
        (lambda t: t % 1 < DAY, 0),
        (lambda t: t - int(t) < DAY, 0),
        (lambda t: 0.3 < t - math.floor(t) < 0.3 + DAY, 0.3),
        (lambda t: 0.3 < t - np.floor(t) < 0.3 + DAY, 0.3),
        (lambda t: np.mod(t + 0.7, 1) < DAY, 0.3),
        (lambda t: divmod(2024.7 + t, 1)[1] < DAY, 0.3),
        (lambda t: math.ceil(t) - t < DAY, 1 - DAY),
        (lambda t: abs(t - round(t)) > 0.5 - DAY / 2, 0.5 - DAY / 2),
        (lambda t: ((t > 0.3 + np.arange(20)) & (t < 0.3 + DAY + np.arange(20))).any(), 0.3),
    ],
)
def test_a_premium_paid_on_one_day_a_year(due, start):
    solution = premium(due)
    assert solution.y(0, 0) == pytest.approx(worth(20, start), abs=1e-6) and not solution.warnings


def test_jumps_that_cannot_be_followed_are_warned_of_until_they_are_listed():
    def due(t):
        return math.fmod(t, 1) < DAY

    assert "could not be followed" in premium(due).warnings[0]
    listed = premium(due, switches=[year + part for year in range(20) for part in (0, DAY)])
    assert listed.y(0, 0) == pytest.approx(12.96022, abs=1e-5) and not listed.warnings


def on_a_diffusion(paid):
    bsde = engine.BSDE(
        lambda x: 0 * x,
        lambda x: np.ones((len(x), 1, 1)),
        lambda t, x, y, z: -0.05 * y + paid(t),
        lambda x: 0 * x[:, 0],
        5,
    )
    return engine.solve_auto(bsde, [0], tolerance=1e-4)


def test_solve_auto_follows_a_remainder():
    solution = on_a_diffusion(lambda t: 365 * ((t + 0.7) % 1 < 1e-4))
    exact = np.exp(-0.05 * (0.3 + np.arange(5))).sum() * 365 * -np.expm1(-0.05e-4) / 0.05
    assert solution.y == pytest.approx(exact, abs=1e-4) and not solution.warnings


def test_solve_auto_warns_of_jumps_that_it_cannot_follow_and_not_of_kinks():
    assert "could not be followed" in on_a_diffusion(lambda t: math.fmod(t, 2) < 0.5).warnings[0]
    assert not on_a_diffusion(lambda t: np.interp(t, [0, 1.3, 5], [0, 1, 0])).warnings
