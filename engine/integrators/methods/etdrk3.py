"""Cox and Matthews (2002), three stages: Kutta's third-order method when Q is zero."""

from engine.integrators.exponential import ExponentialTableau
from engine.integrators.phi.functions import phi

ETDRK3 = ExponentialTableau(
    "etdrk3",
    "ETDRK3",
    order=3,
    c=(0, 0.5, 1),
    a=((0.5 * phi(1, 0.5),), (-phi(1), 2 * phi(1))),
    b=(phi(1) - 3 * phi(2) + 4 * phi(3), 4 * phi(2) - 8 * phi(3), 4 * phi(3) - phi(2)),
)
