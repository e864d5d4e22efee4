"""Lawson (1967): an Euler step in the driver, then the exact flow of Q."""

from engine.integrators.exponential import ExponentialTableau
from engine.integrators.phi.functions import phi

LAWSON_EULER = ExponentialTableau("lawson-euler", "Lawson-Euler", order=1, c=(0,), a=(), b=(phi(0),))
