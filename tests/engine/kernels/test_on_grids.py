import numpy as np
import pytest

import engine
from engine.chain.generator import GridSystem
from engine.chain.pointwise import Pointwise
from engine.formulas.operations import UNARY
from engine.grids.differences import along_axis
from engine.grids.tensor import Grid
from engine.integrators.lines import line_solver
from engine.kernels import sharing
from engine.scenario import build
from engine.terms.slopes import slopes

SHAPES = [(3,), (700,), (5, 131), (13, 3), (4, 7, 9), (3, 5, 4, 11), (3, 4, 9, 8)]


def _grid(shape):
    random = np.random.default_rng(0)
    return Grid([np.cumsum([0, *random.uniform(0.5, 1.5, size - 1)]) / size for size in shape])


def _close(one, other, within=1e-11):
    assert np.abs(np.asarray(one) - other).max() <= within * np.abs(other).max()


def _system(grid, boundary):
    mixing = np.random.default_rng(1).normal(size=(grid.dimension, 3))
    bsde = engine.BSDE(
        lambda x: 1 - 3 * x, lambda x: np.sqrt(x)[:, :, None] * mixing, lambda t, x, y, z: z[:, 0] ** 2 - y, np.sum, 1
    )
    return GridSystem(bsde, grid, boundary, stopped=grid.points[:, 0] > 0.8)


@pytest.mark.parametrize("boundary", ["natural", "linear", "frozen"])
@pytest.mark.parametrize("shape", SHAPES)
def test_differences_without_a_matrix(both_ways, shape, boundary):
    grid = _grid(shape)
    u = np.sin(grid.points @ np.arange(1.0, grid.dimension + 1))

    def everything():
        system = _system(grid, boundary)
        return [system.covariance, system.differences.gradient(u), system.rate(0, u), system.linearised(0, u).times(u)]

    for compiled, stated in zip(*both_ways(everything), strict=True):
        _close(compiled, stated, 1e-7)  # the slopes of a Python driver are differences


@pytest.mark.parametrize("shape", SHAPES)
def test_line_solves_with_walls_and_held_nodes(both_ways, shape):
    grid, random = _grid(shape), np.random.default_rng(2)
    b, free = random.normal(size=grid.size), random.random(grid.size) < 0.8
    for axis, bands in enumerate(_system(grid, "natural").line_operators(0, 0 * b)):
        assert len(bands) == 4
        for x in both_ways(lambda: line_solver(grid, axis, bands, 0.1, free)(b.copy())):  # noqa: B023
            _close(x - 0.1 * free * along_axis(bands, grid.strides[axis], x), b, 1e-9)


def test_a_zero_pivot_goes_to_lapack():
    bands, b = np.array([[0, 1, 1.0], [1, 0, 0], [1, 1, 0]]), np.array([1.0, 2, 3])
    x = line_solver(_grid((3,)), 0, bands, 1.0)(b.copy())
    _close(x - along_axis(bands, 1, x), b)


def test_sharing_the_cores_changes_nothing(monkeypatch):
    grid = _grid((9, 21, 17))

    def step():
        system = _system(grid, "natural")
        return system.linearised(0, u := grid.points.prod(axis=1)).solver(0.1)(system.rate(0, u))

    alone = step()
    monkeypatch.setattr(sharing, "_LEAST", 100)
    monkeypatch.setattr(sharing, "_machine_is_busy", bool)
    _close(step(), alone, 1e-14)


@pytest.mark.parametrize(
    "driver",
    [
        *(f"{function}(0.4 + y*z1/9)" for function in UNARY),
        "-y/(1 + z2^2) + y^z1 - (1 + y)^2.5 + y^3",
        "max(y, z1) - min(z2, x1, y)*exp(-t*x2)",
        "if(y > 0.6, log(y - 0.6), z1) + (y <= z2) + (y >= z1) + (y < z1) + (y == 1) + (y != 1)",
        "|z|^2 + sum(x)",
        "3",
    ],
)
def test_typed_drivers_and_their_slopes(both_ways, driver):
    model = {"type": "custom", "drift": ["0", "0"], "diffusion": [["x1", "0"], ["0.3", "1"]], "terminal": "1"}
    bsde = build({"model": {**model, "driver": driver}, "contract": {"maturity": 1}, "at": [1, 1]}).bsde
    grid, random = Grid([np.linspace(0.5, 1.5, 15)] * 2), np.random.default_rng(3)
    y, gradient = random.uniform(0.1, 1, grid.size), random.uniform(0.1, 1, (grid.size, 2))
    plain = bsde.gradient_driver(grid.points, bsde.diffusion_at(0, grid.points))
    bumped = slopes(plain, 0.3, y, gradient, None, value := plain(0.3, y, gradient))

    def interpreted():
        program = GridSystem(bsde, grid, "linear").term._driver
        assert isinstance(program, Pointwise)
        return program(0.3, y, gradient), program.slopes(0.3, y, gradient)

    for own, (in_y, in_gradient, _) in both_ways(interpreted):
        assert own == pytest.approx(value, rel=1e-12, abs=1e-14)
        assert in_y == pytest.approx(bumped.y, rel=1e-3, abs=1e-5)
        assert in_gradient == pytest.approx(bumped.drift, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize(
    "preset", ["american-put", "optimal-control", "heston-call", "two-rate-call", "heston-sabr-put"]
)
def test_answers_do_not_depend_on_which_ran(both_ways, preset):
    compiled, stated = both_ways(lambda: engine.run(preset))
    assert compiled.y == pytest.approx(stated.y, rel=1e-8)
    assert compiled.warnings == stated.warnings
