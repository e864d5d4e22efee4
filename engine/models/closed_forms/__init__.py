"""Reference prices, for checking the solvers against.

`tau` is the time left to maturity. Spot, volatility factor, strike and `tau` may be arrays and are broadcast together.
A digital pays 1, and one half if it ends exactly on its strike.
"""

from engine.models.closed_forms.barrier import black_scholes_barrier
from engine.models.closed_forms.jumps import bates, jump_diffusion, merton
from engine.models.closed_forms.lognormal import black_scholes
from engine.models.closed_forms.sabr import hagan, normal_hagan
from engine.models.closed_forms.stochastic_variance import heston

__all__ = [
    "bates",
    "black_scholes",
    "black_scholes_barrier",
    "hagan",
    "heston",
    "jump_diffusion",
    "merton",
    "normal_hagan",
]
