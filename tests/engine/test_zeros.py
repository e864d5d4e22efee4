import numpy as np
import pytest

from engine.formulas import Scope, parse
from engine.formulas.crossings import switch_times
from engine.solvers.comparisons import compared_times
from engine.zeros import zeros

SAMPLES = np.linspace(0, 2, 1000)


@pytest.mark.parametrize(
    ("levels", "exact"),
    [
        ([lambda t: t - 0.7, lambda t: 0.7001 - t], [0.7, 0.7001]),
        ([lambda t: 3 * t - 1], [1 / 3]),
        ([lambda t: t, lambda t: t - 2, lambda t: t - 5], [0, 2]),
        ([lambda t: (t - 0.3) ** 2], [0.3]),
        ([lambda t: np.maximum(t - 1.1, 0)], [1.1]),
        ([lambda t: 1.0], []),
    ],
)
def test_zeros_are_exact(levels, exact):
    assert zeros(levels, SAMPLES) == exact


def test_a_pair_between_two_samples_and_more_zeros_than_samples():
    assert zeros([lambda t: (t - 0.3) ** 2 - 1e-14], SAMPLES) == pytest.approx([0.3 - 1e-7, 0.3 + 1e-7], abs=1e-15)
    assert zeros([lambda t: np.cos(np.pi * 999 * t)], SAMPLES) == pytest.approx((np.arange(1998) + 0.5) / 999)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda t: 0.7 < t < 0.7001, [0.7, 0.7001]),
        (lambda t: np.where(t == 0.5, 1, 0), [0.5]),
        (lambda t: abs(1 - t / 2 - 0.75) < 1e-6, [0.499998, 0.5, 0.500002]),
        (lambda t: max(t * t, 2) * np.ones(3), [2**0.5]),
        (lambda t: t % 1.5 < 1e-4, [0, 1e-4, 1.5, 1.5001]),
        (lambda t: (t + 0.25) // 1, [0.75, 1.75]),
        (lambda t: round(t) + np.round(t - 0.1), [0.5, 0.6, 1.5, 1.6]),
        (lambda t: round(t, 12) ** 2 > 2, [2**0.5]),
        (lambda t: (np.float64(2) * t > 1).astype(float) + np.stack([t, t]), [0.5]),
        (lambda t: np.searchsorted([0.3, 0.3001], t) + np.heaviside(t - 1, 0), [0.3, 0.3001, 1]),
        (lambda t: t in (0.25, 1.5, 7), [0.25, 1.5]),
        (lambda t: t * np.ones(3) > np.arange(3), []),
    ],
)
def test_the_comparisons_of_a_python_function_are_seen(function, exact):
    assert compared_times(function, 2) == (pytest.approx(exact, abs=1e-14), True)


def test_a_formula_gives_the_times_of_its_own_comparisons():
    formula = parse("(t == T/3) + floor(t)*(x > t) + (abs(t - 0.5) < 1e-6)", Scope(1, 1), "driver").bind({"T": 2})
    assert switch_times([formula], 2) == pytest.approx([0, 0.499999, 0.5, 0.500001, 2 / 3, 1, 2], abs=1e-15)
    assert 2 / 3 in switch_times([formula], 2)
