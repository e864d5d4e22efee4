"""The explicit Euler method."""

from engine.integrators.explicit import ButcherTableau

EULER = ButcherTableau("euler", "Explicit Euler", order=1, a=(), b=(1,))
