"""Cox and Matthews (2002), two stages: the driver is taken as linear in time over the step."""

from engine.integrators.exponential import ExponentialTableau
from engine.integrators.phi.functions import phi

ETDRK2 = ExponentialTableau("etdrk2", "ETDRK2", order=2, c=(0, 1), a=((phi(1),),), b=(phi(1) - phi(2), phi(2)))
