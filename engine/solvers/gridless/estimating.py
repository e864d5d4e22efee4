"""Y₀ and Z₀ from the replayed paths, and the three parts of the error."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.equation import Equation
from engine.solvers.gridless.fitting import Fit
from engine.solvers.gridless.replay import Batch

STANDARD_ERRORS = 2.5
_PLAIN = 4  # standard errors, beyond which an entry of Z₀'s correction is not taken for noise


@dataclass(frozen=True)
class Reading:
    y: float
    sampling: float
    """`STANDARD_ERRORS` standard errors."""
    step: float
    """The time step's bias, from what doubling the step changes."""
    step_noise: float
    """The standard error of `step`."""
    approximation: float
    """What Newton's step leaves of the fit's error."""
    paths: int
    carriers: float
    """In effect, how many paths the variance rests on."""

    @property
    def error(self) -> float:
        return self.sampling + self.step + self.approximation

    @property
    def bias(self) -> float:
        """The part that more paths would not remove."""
        return max(self.step - self.step_noise, 0) + self.approximation


def read(batch: Batch, order: int, approximation: float) -> Reading:
    """Extrapolates to a step of zero, taking the bias to be of this order."""
    assert batch.coarse is not None
    paired = batch.fine[: len(batch.coarse)]
    values = _controlled(batch.fine[:, 0], batch.fine[:, 1:])
    change = _controlled(paired[:, 0] - batch.coarse[:, 0], np.column_stack([paired[:, 1], batch.coarse[:, 1]]))
    y = float(values.mean() + change.mean() / (2**order - 1))
    deviations = (values - values.mean()) / len(values)
    deviations[: len(change)] += (change - change.mean()) / len(change) / (2**order - 1)
    standard_error, rounding = float(np.linalg.norm(deviations)), 1e-8 * abs(y)
    share = 2 / 3 if order == 2 else 1  # covers the extrapolated value should a kink or a root have halved the order
    return Reading(
        y,
        STANDARD_ERRORS * standard_error + rounding,
        share * abs(float(change.mean())),
        share * float(change.std()) / math.sqrt(len(change)),
        approximation,
        len(values),
        1 / float(np.sum((deviations / standard_error) ** 4)) if standard_error > rounding else len(values),
    )


def _controlled(values: Array, hedges: Array) -> Array:
    """Less the multiples of the hedges, whose means are zero, that leave the least variance."""
    return values - hedges @ np.linalg.lstsq(hedges - hedges.mean(axis=0), values - values.mean(), rcond=1e-9)[0]


def z_and_delta(equation: Equation, fit: Fit, batch: Batch) -> tuple[Array, Array, float]:
    """The fit's, corrected by how the miss follows the first step's noise; and the length of error that could hide.

    The fit is biased but steady, and the correction unbiased but noisy. So the correction is kept only as far as it
    stands out from its noise: along the fit's own direction, in single entries, and in the rest as a whole.
    """
    dynamics, paths = equation.dynamics, len(batch.fine)
    start, motions = dynamics.at[None], dynamics.motions
    loading, delta = dynamics.loading(0.0, start), fit.surrogates[0](start)[1]
    z, correction = loading.z(delta)[0], motions.untied(batch.z_moments[0] / paths)
    own = motions.tied(z) / (np.linalg.norm(motions.tied(z)) or 1.0)
    along = own * (own @ correction)
    across, variance = correction - along, float(batch.z_moments[1].mean()) / paths**2
    plain = np.square(across) > _PLAIN**2 * variance
    kept = _standing_out(across * ~plain, variance, len(z))
    change = motions.untied(_standing_out(along, variance, 1) * along + np.where(plain, 1, kept) * across)
    doubt = math.sqrt(variance * len(z) * min(kept + math.sqrt(2 / len(z)), 1))
    return z + change, (delta + loading.gradient(change[None]))[0], doubt


def _standing_out(vector: Array, variance: float, entries: int) -> float:
    """The share of its squared length that noise, at two standard deviations above its mean, would not explain."""
    return max(1 - variance * (entries + 2 * math.sqrt(2 * entries)) / (float(vector @ vector) or 1.0), 0)
