"""Hochbruck and Ostermann (2005), five stages: of order four however stiff Q is."""

from engine.integrators.exponential import ExponentialTableau
from engine.integrators.phi.functions import ZERO, phi

_A52 = 0.5 * phi(2, 0.5) - phi(3) + 0.25 * phi(2) - 0.5 * phi(3, 0.5)
_A54 = 0.25 * phi(2, 0.5) - _A52

HOCHOST4 = ExponentialTableau(
    "hochost4",
    "HochOst4",
    order=4,
    c=(0, 0.5, 0.5, 1, 0.5),
    a=(
        (0.5 * phi(1, 0.5),),
        (0.5 * phi(1, 0.5) - phi(2, 0.5), phi(2, 0.5)),
        (phi(1) - 2 * phi(2), phi(2), phi(2)),
        (0.5 * phi(1, 0.5) - 2 * _A52 - _A54, _A52, _A52, _A54),
    ),
    b=(phi(1) - 3 * phi(2) + 4 * phi(3), ZERO, ZERO, 4 * phi(3) - phi(2), 4 * phi(2) - 8 * phi(3)),
)
