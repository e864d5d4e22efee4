from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import issparse

import engine
from engine.chain.generator import GridSystem
from engine.grids.axes import Joined, TavellaRandall, Uniform, nodes_of
from engine.grids.combination import combination, shape_of, size_of
from engine.grids.differences import Differences, as_matrix
from engine.grids.interpolation import GridValues
from engine.grids.tensor import Grid
from engine.scenario import build

AXES = [engine.tavella_randall(0, 1, 3, 4, 0.5), np.linspace(-1, 1, 12), engine.tavella_randall(1, 2, 4, 3, 1, 0.2)]


@given(st.floats(0.1, 99), st.integers(1, 200), st.floats(0.01, 1e3), st.floats(0.01, 1e3))
def test_tavella_randall_rises_through_its_three_points(centre, n0, g1, g2):
    nodes = engine.tavella_randall(0, centre, 100, n0, g1, g2)
    assert nodes[[0, n0, -1]].tolist() == [0, centre, 100]
    assert len(nodes) == 2 * n0 + 1 and (np.diff(nodes) > 0).all()


def test_g1_and_g2_shape_their_own_sides():
    nodes = engine.tavella_randall(0, 100, 200, 2, 5, 50)
    assert nodes[[1, 3]] == pytest.approx(
        [100 - 5 * np.sinh(np.arcsinh(20) / 2), 100 + 50 * np.sinh(np.arcsinh(2) / 2)]
    )


def test_joined_pieces_keep_their_own_nodes():
    first, second = TavellaRandall(1, 95, 100, 7, 5), Uniform(100, 199, 4)
    assert nodes_of(Joined((first, second))) == pytest.approx(np.r_[nodes_of(first), nodes_of(second)[1:]], abs=1e-12)


@pytest.mark.parametrize("narrow", [False, True])
def test_the_generator_is_exact_on_quadratics_away_from_the_edges(narrow):
    grid, random = Grid(AXES, narrow), np.random.default_rng(0)
    x, drift, root = grid.points, random.random((grid.size, 3)), random.random((grid.size, 3, 3))
    covariance, form = root @ root.swapaxes(1, 2), np.array([[1, 2, 3], [2, -1, 0.5], [3, 0.5, 2]])
    applied = as_matrix(Differences(grid, "frozen").operator(drift, covariance)) @ np.einsum("ni,ij,nj->n", x, form, x)
    exact = 2 * np.einsum("ni,ij,nj->n", drift, form, x) + np.einsum("nij,ij->n", covariance, form)
    assert grid.unflatten(applied - exact)[1:-1, 1:-1, 1:-1] == pytest.approx(0, abs=1e-9)


def test_frozen_edges_have_no_rates_and_linear_ones_carry_straight_lines():
    bsde, grid = build("black-scholes-call").bsde, Grid(AXES[2:])
    frozen, linear = (GridSystem(bsde, grid, boundary).Q for boundary in ("frozen", "linear"))
    assert issparse(frozen) and not frozen.toarray()[[0, -1]].any()
    assert linear @ (2 * AXES[2] + 1) == pytest.approx(0.06 * AXES[2])


def test_interpolation_returns_cubics_and_their_derivatives():
    def cubic(a, b):
        return a**3 + a * b**2 - 2 * b

    values = cubic(*np.meshgrid(*AXES[:2], indexing="ij"))
    surface = GridValues(tuple(AXES[:2]), np.array([0.0, 1.0]), np.array([values, values]))
    a, b = np.random.default_rng(0).uniform([0, -1], [3, 1], (100, 2)).T
    value, gradient, hessian = surface.jet(np.full(100, 0.3), np.stack([a, b], axis=1), 2)
    assert value == pytest.approx(cubic(a, b))
    assert pytest.approx(np.array([3 * a**2 + b**2, 2 * a * b - 2])) == gradient.T
    assert pytest.approx(np.array([[6 * a, 2 * b], [2 * b, 2 * a]])) == hessian.T


@given(st.lists(st.integers(1, 2), min_size=1, max_size=5), st.integers(0, 3))
def test_combination_coefficients_sum_to_one(floor, spare):
    coefficients = combination(len(floor), sum(floor) + spare, floor)
    assert sum(coefficients.values()) == 1
    assert all((np.array(levels) >= floor).all() for levels in coefficients)


def test_the_paper_s_eleven_grids_and_point_counts():
    top = {(2**level + 1, 2 ** (total - level) + 1) for total, level in product((6, 7), range(1, 7)) if level < total}
    assert {shape_of(levels) for levels in combination(2, 7)} == top and len(top) == 11
    assert [sum(map(size_of, combination(4, level))) for level in (10, 11)] == [320_675, 877_655]
