"""The classical fourth-order Runge-Kutta method."""

from engine.integrators.explicit import ButcherTableau

RK4 = ButcherTableau("rk4", "RK4", order=4, a=((1 / 2,), (0, 1 / 2), (0, 0, 1)), b=(1 / 6, 1 / 3, 1 / 3, 1 / 6))
