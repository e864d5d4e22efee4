import numpy as np
import pytest
from scipy.special import erf

from engine.solvers.gridless.derivatives import Differentiable

A = np.random.default_rng(0).normal(size=(6, 3))
X = np.random.default_rng(1).uniform(-1, 2, (5, 6))


def accumulated(x):
    total = np.zeros(len(x))
    for column in x.T:
        total += column**3
    return total


def written_into(x):
    values = np.empty(len(x))
    values[:] = np.sin(x).sum(axis=1)
    return values


def with_out(x):
    squares = np.zeros(x.shape)
    np.multiply(x, x, out=squares)
    return squares.sum(axis=1)


TRACEABLE = {
    "reductions": lambda x: np.log1p((x**2).mean(1)) * x.max(axis=1) - np.min(x, axis=-1) / np.prod(x + 2, axis=1),
    "products": lambda x: np.tanh(x @ A).sum(axis=1) + np.dot(x, A[:, 0]) ** 2 + (A.T @ x.T)[1],
    "einsum": lambda x: np.einsum("ni,ij,nj->n", x, A @ A.T, x),
    "kinks": lambda x: np.clip(x, 0, 1).sum(1) + np.abs(x[:, 0] - x[:, 1]) + np.linalg.norm(x, axis=1),
    "a branch that is undefined": lambda x: np.where(x > 0, np.sqrt(x), x).sum(axis=1),
    "indices": lambda x: (x[:, 1:] * x[:, :-1]).sum(1) + np.exp(x[:, [0, 0, 2]]).sum(1) + x[..., 3][..., None][:, 0],
    "centred": lambda x: np.sum(erf(x - x.mean(axis=1, keepdims=True)) ** 3, axis=1, keepdims=True),
    "stacked": lambda x: np.stack([x[:, 0], 2 ** x[:, 1]], axis=1).prod(1) + np.concatenate([x, -x], 1).max(1),
    "in place": accumulated,
}
OPAQUE = {"plain": lambda x: np.cos(np.asarray(x)).sum(1), "buffer": written_into, "out": with_out}


@pytest.mark.parametrize("name", TRACEABLE | OPAQUE)
def test_the_gradient_is_that_of_central_differences(name):
    function = (TRACEABLE | OPAQUE)[name]
    with np.errstate(all="ignore"):
        probed = Differentiable.probed(function, "terminal", (), [X])
        value, (gradient,) = probed((), [X])
        expected = np.column_stack([(function(X + step) - function(X - step)) / 2e-6 for step in 1e-6 * np.eye(6)])
        assert value == pytest.approx(function(X).ravel())
    assert probed.traceable == (name in TRACEABLE)
    assert gradient == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("function", [lambda y, z: y * y, lambda y, z: np.asarray(y) ** 2])
def test_a_variable_that_does_not_enter_has_no_gradient(function):
    _, (in_y, in_z) = Differentiable.probed(function, "driver", (), [X[:, 0], X])((), [X[:, 0], X])
    assert in_z is None and in_y == pytest.approx(2 * X[:, 0], abs=1e-5)
