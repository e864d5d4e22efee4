"""SciPy's stiff solvers on the very system of ODEs that the exponential integrators solve."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags_array

from engine.chain.generator import GridSystem
from engine.grids.axes import nodes_of
from engine.grids.combination import shape_of, size_of
from engine.grids.differences import as_matrix
from engine.grids.interpolation import GridValues
from engine.grids.tensor import Grid
from engine.scenario import build
from engine.solvers.blas import single_threaded
from engine.solvers.executors import local_pool


class OdePeer:
    """The matrices are assembled beforehand and for free. The Jacobian is exact and sparse."""

    def __init__(self, setup, axes):
        bsde = setup.bsde if setup.chart is None else setup.chart.transform(setup.bsde)
        self.at = setup.at if setup.chart is None else setup.chart.to_grid(0.0, setup.at)
        self.grid, self.maturity = Grid(axes, narrow=True), bsde.maturity
        system = GridSystem(bsde, self.grid, setup.method["boundary"])
        holdings = as_matrix(system.differences.operator(bsde.driver.position(self.grid.points)))
        self.lending = system.lending_matrix.tocsr()
        self.debt = (holdings - diags_array(np.ones(self.grid.size))).tocsr()
        self.spread = bsde.driver.borrow_rate - bsde.driver.rate
        self.terminal = bsde.terminal_at(self.grid.points)

    def price(self, method, tolerance):
        def rate(_, u):
            return self.lending @ u + self.spread * np.maximum(self.debt @ u, 0)

        def jacobian(_, u):
            return (self.lending + diags_array(self.spread * (self.debt @ u > 0)) @ self.debt).tocsc()

        with single_threaded():
            span = (0, self.maturity)
            end = solve_ivp(
                rate, span, self.terminal, method, span[1:], jac=jacobian, rtol=tolerance, atol=tolerance
            ).y[:, 0]
        values = GridValues(
            self.grid.axes, np.array([0, self.maturity]), self.grid.unflatten(np.array([end, self.terminal]))
        )
        return float(values.jet(np.zeros(1), self.at[None], 0)[0][0])


def _component_price(scenario, levels, method, tolerance):
    setup = build(scenario)
    axes = [nodes_of(axis, size) for axis, size in zip(setup.axis_maps, shape_of(levels), strict=True)]
    return OdePeer(setup, axes).price(method, tolerance)


def sparse_price(scenario, method, tolerance):
    """The same components on the same worker processes, largest first."""
    components, pool = build(scenario).components, local_pool()
    order = sorted(components, key=size_of, reverse=True)
    if pool is None:
        return sum(components[levels] * _component_price(scenario, levels, method, tolerance) for levels in order)
    futures = {levels: pool.submit(_component_price, scenario, levels, method, tolerance) for levels in order}
    return sum(components[levels] * future.result() for levels, future in futures.items())
