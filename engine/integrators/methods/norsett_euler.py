"""Nørsett's exponential Euler method: exact when the driver is constant over the step."""

from engine.integrators.exponential import ExponentialTableau
from engine.integrators.phi.functions import phi

NORSETT_EULER = ExponentialTableau("norsett-euler", "Nørsett-Euler", order=1, c=(0,), a=(), b=(phi(1),))
