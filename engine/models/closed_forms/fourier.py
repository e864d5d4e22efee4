"""Fourier integrals over the half line, by Filon's idea on adaptive Legendre panels.

The smooth factor is expanded in Legendre polynomials, whose products with the wave integrate exactly. So the work does
not grow with the frequency, and a far strike a day from maturity costs what any other does.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.special import spherical_jn

_ORDER = 16
_TOLERANCE = 1e-13
_MAX_PANELS = 4000
_BLOCK = 2_000_000
_DEGREES = np.arange(_ORDER)
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_COEFFICIENTS = legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (_DEGREES + 0.5)

Integrand = Callable[[np.ndarray, np.ndarray], np.ndarray]


def lewis(
    payoff: str,
    forward: np.ndarray,
    strike: np.ndarray,
    characteristic: Integrand,
    parameters: np.ndarray,
    shift: float = 0.0,
) -> np.ndarray:
    """The expected payoff of S = forward·exp(X), by Lewis's integral along Im z = −1/2.

    `characteristic(u, p)` times exp(i·u·shift) is E[exp((1/2 + i·u)·X)]. A drift left in it would make it oscillate.
    """
    digital = payoff.startswith("digital")

    def integrand(u: np.ndarray, parameter: np.ndarray) -> np.ndarray:
        return characteristic(u, parameter) / (0.5 + 1j * u if digital else u**2 + 0.25)

    integral = fourier_integral(integrand, np.log(forward / strike) + shift, parameters) / np.pi
    if digital:
        above = np.clip(np.sqrt(forward / strike) * integral, 0.0, 1.0)
        return above if payoff == "digital-call" else 1 - above
    lesser = np.clip(np.sqrt(forward * strike) * integral, 0.0, np.minimum(forward, strike))  # E[min(S, K)]
    return (forward if payoff == "call" else strike) - lesser


def fourier_integral(integrand: Integrand, frequencies: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The real part of ∫ exp(i·u·k) · integrand(u, p) du from 0 to infinity, for each pair (k, p)."""
    result = np.empty(frequencies.shape)
    distinct, which = np.unique(parameters, return_inverse=True)
    together = 64  # parameters that share one set of panels
    for first in range(0, len(distinct), together):
        members = np.flatnonzero(which // together == first // together)
        centres, radii, coefficients = _expand(integrand, distinct[first : first + together])
        waves, wave = np.unique(frequencies[members], return_inverse=True)
        blocks = np.array_split(waves, 1 + len(waves) * len(centres) * _ORDER // _BLOCK)
        table = np.vstack(
            [np.tensordot(_moments(k, centres, radii), coefficients, ((1, 2), (1, 2))).real for k in blocks]
        )
        result[members] = table[wave, which[members] - first]
    return result


def _expand(integrand: Integrand, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Panels that double in length, each halved until it is resolved, and the coefficients on them."""
    edges = np.concatenate([[0.0], 2.0 ** np.arange(-1, 50)])
    matters = np.abs(integrand(edges[1:], parameters[:, None])).max(axis=0) * edges[1:] > _TOLERANCE
    edges = edges[: np.flatnonzero(matters).max(initial=0) + 3]
    centres, radii = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    kept: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    while len(centres):
        values = integrand(centres[:, None] + radii[:, None] * _NODES, parameters[:, None, None])
        coefficients = values @ _TO_COEFFICIENTS
        rough = np.abs(coefficients[..., -2:]).max(axis=(0, 2)) * radii > 100 * _TOLERANCE
        if sum(len(panels[0]) for panels in kept) + len(centres) + rough.sum() > _MAX_PANELS:
            rough[:] = False
        kept.append((centres[~rough], radii[~rough], coefficients[:, ~rough]))
        centres, radii = centres[rough], radii[rough] / 2
        centres, radii = np.concatenate([centres - radii, centres + radii]), np.tile(radii, 2)
    all_centres, all_radii, all_coefficients = zip(*kept, strict=True)
    return np.concatenate(all_centres), np.concatenate(all_radii), np.concatenate(all_coefficients, axis=1)


def _moments(frequencies: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """∫ exp(i·u·k) · P_n over each panel, indexed by frequency, panel and degree."""
    sizes, size = np.unique(radii, return_inverse=True)
    bessel = spherical_jn(_DEGREES, np.multiply.outer(np.abs(frequencies), sizes)[..., None])
    shapes = bessel * (1j * np.where(frequencies < 0, -1, 1)[:, None, None]) ** _DEGREES
    return shapes[:, size] * (2 * radii * np.exp(1j * np.multiply.outer(frequencies, centres)))[..., None]
