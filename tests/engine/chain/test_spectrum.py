import numpy as np
import pytest
from scipy.sparse import diags_array, kronsum

from engine.chain.spectrum import least_stable_steps, spectrum
from engine.integrators import INTEGRATORS


def toeplitz(size, down, up):
    """With its eigenvalues, which are known in closed form."""
    matrix = diags_array([down, -down - up, up], offsets=[-1, 0, 1], shape=(size, size))
    angles = np.pi * np.arange(1, size + 1) / (size + 1)
    return matrix, -down - up + 2 * np.sqrt(complex(down * up)) * np.cos(angles)


def steps(values, name):
    return least_stable_steps(np.asarray(values, dtype=complex), INTEGRATORS[name].amplification, 1.0)


@pytest.mark.parametrize(("name", "reach"), [("euler", 2.0), ("rk4", 2.785293563), ("dp5", 3.306567893)])
def test_real_limits(name, reach):
    assert steps([-100_001.0, -1.0, 0.0], name) == np.ceil(100_001 / reach)


def test_complex_eigenvalues_count():
    # The modulus alone would say 159. None are amplified from |λ|² / (2·|Re λ|) = 500; a slow mode may double.
    assert steps([-100 + 300j], "euler") == next(n for n in range(400, 501) if abs(1 + (-100 + 300j) / n) ** n <= 2)
    assert steps([1000j], "rk4") == np.ceil(1000 / np.sqrt(8))


def test_a_mode_that_truly_grows_and_an_exponential_method_set_no_limit():
    assert steps([0.5], "dp5") == steps([-1e9 + 1e5j], "hochost4") == 1


@pytest.mark.parametrize(("size", "down"), [(50, 30.0), (5000, 30.0), (50, -30.0), (900, -30.0)])
def test_tridiagonal_extremes(size, down):
    matrix, exact = toeplitz(size, down, 100.0)
    found = spectrum(matrix)
    assert found.complete == (size == 50)
    assert abs(found.extreme) == pytest.approx(np.abs(exact).max(), rel=5e-3 if down < 0 else 1e-9)
    assert steps(found.values, "euler") == pytest.approx(steps(exact, "euler"), abs=1)


def test_a_large_two_dimensional_grid_gives_its_extreme():
    (one, first), (other, second) = toeplitz(40, 100.0, 100.0), toeplitz(30, 7.0, 8.0)
    found = spectrum(kronsum(one, other))
    assert not found.complete
    assert found.extreme == pytest.approx(first.min() + second.min(), rel=1e-6)
