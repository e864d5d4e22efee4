"""Coordinates for several lognormal assets, in which they are independent Brownian motions with no drift.

No cross terms are left however strong the correlation, and the first axis is turned across the payoff's kinks.
"""

from itertools import combinations

import numpy as np

from engine.arrays import Array
from engine.coordinates import Chart
from engine.solvers.auto.planning.plan import Plan, deviations_for
from engine.solvers.auto.planning.stretch import fit_axis
from engine.solvers.auto.planning.switches import Switches
from engine.solvers.auto.planning.task import Task

_SPREAD = 2.5
_SPACING = {2: (0.5, 0.8), 3: (0.7, 1.2), 4: (0.8, 1.8)}  # along the first axis, and along the others


def whitened_plan(task: Task, tolerance: float) -> Plan:
    bsde, at, maturity = task.bsde, task.at, task.bsde.maturity
    loadings = bsde.diffusion_at(0.0, at[None])[0] / at[:, None]
    covariance = maturity * loadings @ loadings.T
    growth = bsde.drift_at(0.0, at[None])[0] / at - 0.5 * np.diag(covariance) / maturity
    # Where the hedge changes rate, every log price drifts by up to this much more.
    slip = task.drift_doubt * maturity
    variances, directions = np.linalg.eigh(covariance)
    root = directions * np.sqrt(np.maximum(variances, max(1e-8 * variances[-1], (slip / 5) ** 2, 1e-14)))

    medians = at * np.exp(growth * maturity)
    lead = _across_kinks(task, root, medians)
    turn = np.linalg.qr(np.column_stack([lead, np.eye(len(at))]))[0]
    # The other axes are ordered by how much they move the prices.
    turn[:, 1:] = turn[:, 1:] @ np.linalg.svd(root @ turn[:, 1:])[2].T
    to_logs = root @ turn
    chart = Chart(np.linalg.inv(to_logs), growth, logarithmic=True)

    deviations = deviations_for(tolerance, task.scale)
    spacing = _SPACING.get(len(at), (0.8, 2.0))
    axes = []
    for index, start in enumerate(chart.to_grid(maturity, at)):
        weak = index > 0 and task.underlying.on == "basket"
        # A payoff that grows with the price draws its value from further out.
        reach = deviations - weak + np.abs(to_logs[:, index]).max() + slip * abs(chart.matrix[index].sum())
        cell = spacing[1] if weak else spacing[0] if index == 0 else (spacing[0] + spacing[1]) / 2
        axes.append(fit_axis(1.0, start, _SPREAD, cell, (start - reach, start + reach)))
    half_width = 2 * np.sqrt(np.maximum(np.diag(covariance), 1e-14))
    return Plan(
        bsde,
        chart,
        "uncorrelated combinations of the log prices, moving with their drift",
        tuple(f"direction {index + 1}" for index in range(len(at))),
        tuple(axes),
        (0,),
        {2: 6}.get(len(at), 3),
        at[:, None] * np.exp(np.outer(half_width, [-1, 1])),
        (Switches(),) * len(axes),
    )


def _across_kinks(task: Task, root: Array, medians: Array) -> Array:
    """The direction that meets every kink of the payoff most squarely."""
    if task.underlying.on == "basket":
        return root.T @ (np.array(task.underlying.weights) * medians)
    normals = np.array([*root, *(one - other for one, other in combinations(root, 2))])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    trials = np.random.default_rng(0).standard_normal((2000, len(root)))
    trials /= np.linalg.norm(trials, axis=1, keepdims=True)
    return trials[np.abs(trials @ normals.T).min(axis=1).argmax()]
