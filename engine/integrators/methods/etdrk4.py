"""Cox and Matthews (2002), four stages. On the stiffest problems its order can fall from four to two."""

from engine.integrators.exponential import ExponentialTableau
from engine.integrators.phi.functions import ZERO, phi

ETDRK4 = ExponentialTableau(
    "etdrk4",
    "ETDRK4",
    order=4,
    c=(0, 0.5, 0.5, 1),
    a=(
        (0.5 * phi(1, 0.5),),
        (ZERO, 0.5 * phi(1, 0.5)),
        (phi(1) - phi(1, 0.5), ZERO, phi(1, 0.5)),
    ),
    b=(phi(1) - 3 * phi(2) + 4 * phi(3), 2 * phi(2) - 4 * phi(3), 2 * phi(2) - 4 * phi(3), 4 * phi(3) - phi(2)),
)
