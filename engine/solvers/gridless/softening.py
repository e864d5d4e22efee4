"""Kinks and steps, rounded off about as much as the diffusion still to come will round them."""

from typing import Any

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.rules import Rule
from engine.solvers.gridless.tracing import applied, value_of

_STEPS = {"greater": 1, "greater_equal": 1, "less": -1, "less_equal": -1, "sign": 1}
KINKS = {"max", "min", "maximum", "minimum", "absolute", "where", *_STEPS}


def kink_argument(rule: Rule, operands: list[Any]) -> Any:
    return operands[0] - operands[1] if len(operands) == 2 else operands[0]


def softened(rule: Rule, operands: list[Any], spread: Array, softness: float) -> Any:
    """`spread` is the standard deviation of the kink's argument over the time that remains."""
    argument = kink_argument(rule, operands)
    if not np.any(spread):
        return applied(rule, *operands)
    if rule.name == "where":  # its condition has been softened already
        blend = argument * operands[1] + (1 - argument) * operands[2]
        return blend if np.isfinite(value_of(blend)).all() else applied(rule, argument > 0.5, *operands[1:])
    if rule.name in ("max", "min"):
        across_paths = argument.ndim != 2 or rule.apply(np.empty((1, 2))).shape != (1,)
        return applied(rule if across_paths else _soft_extreme(rule.name, spread, softness), argument)
    size = np.sqrt(np.square(argument) + np.square(1.5 * softness * spread))
    if rule.name in _STEPS:
        return argument / size if rule.name == "sign" else (1 + _STEPS[rule.name] * argument / size) / 2
    if rule.name == "absolute":
        return size
    return (operands[0] + operands[1] + (size if rule.name == "maximum" else -size)) / 2


def _soft_extreme(name: str, spread: Array, softness: float) -> Rule:
    """θ·log Σ E exp(Xᵢ/θ) for normal Xᵢ, so that an entry with a wider spread counts for more. For one use only."""
    theta = softness * float(np.sqrt(np.mean(np.square(spread)))) * (1 if name == "max" else -1)
    # Beyond a few deviations the exponential moment would overrate a wide entry.
    bonus = (spread - spread.mean()) * min(1 / softness, 3) / abs(theta)
    shares: list[Array] = []

    def apply(entries: Array) -> Array:
        scaled = entries * (1 / theta)
        scaled += bonus
        top = scaled.max(axis=1, keepdims=True)
        scaled -= top
        weights = np.exp(scaled, dtype=np.float32)  # three times as quick, and a feature need not be exact
        shares[:] = weights, weights.sum(axis=1).astype(float)
        return theta * (top[:, 0] + np.log(shares[1]))

    return Rule(name, apply, lambda adjoint, *_: shares[0] * (adjoint / shares[1])[:, None])
