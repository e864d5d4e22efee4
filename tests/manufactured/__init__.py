"""Seeded typed problems with known solutions, in one to three dimensions and in any units.

A family is a function from a random generator and a dimension to a `Problem`. To add one, list it in `FAMILIES`.
"""

from functools import partial

import numpy as np

from tests.manufactured import chosen, classical, kinds, routes
from tests.manufactured.problem import between

FAMILIES = {
    "smooth": chosen.smooth,
    "stiff": chosen.stiff,
    "steps-in-time": chosen.steps_in_time,
    "degenerate": chosen.degenerate,
    "cole-hopf": classical.cole_hopf,
    "fronts": classical.front,
    "bounded": classical.bounded,
    "weighted": classical.weighted,
}
KINDS = {
    "obstacles": kinds.obstacles,
    "dates": kinds.dates,
    "regimes": kinds.regimes,
    "jumps": kinds.jumps,
    "coupled": kinds.coupled,
    "second-order": kinds.second_order,
}
ROUTES = {route.__name__.replace("_", "-"): partial(routes.only_way, route) for route in routes.ROUTES}
_DIMENSIONS = (1, 1, 2, 1, 1, 2, 1, 3, 1, 2)
_TOLERANCES = {1: (1e-5, 1e-3), 2: (2e-4, 2e-3), 3: (2e-3, 1e-2)}  # for solutions of about unit size


def manufactured(family, seed):
    """A scenario with a tolerance, and its exact Y₀. A third have their space, time and values in other units."""
    random = np.random.default_rng([seed, *family.encode()])
    problem = (FAMILIES | KINDS | ROUTES)[family](random, _DIMENSIONS[seed % len(_DIMENSIONS)])
    problem.tolerance = between(random, *_TOLERANCES[len(problem.at)]) * max(1, abs(problem.exact))
    if random.random() < 1 / 3:
        lengths = [between(random, 1e-12, 1e9) for _ in problem.at]
        problem = problem.in_units(lengths, between(random, 1e-6, 1e7), between(random, 1e-12, 1e9))
    return problem.scenario(), problem.exact
