"""What the lesson on BSDEs driven by a chain states, in the form that test_claims.py checks."""

import numpy as np
import pytest
from scipy.linalg import expm

from engine.studies.chain_steps import ChainSteps


def _stressed(live, losing):
    """The value with no charge in the driver, where the rates in one triangle of Q are doubled instead."""
    chain = live.setup.chain
    more = losing(chain.Q - np.diag(np.diag(chain.Q)))
    return np.exp(-0.3) * (expm(10 * (chain.Q + more - np.diag(more.sum(axis=1)))) @ chain.terminal)[2]


def _limit(live):
    return ChainSteps(live.setup.chain).limit(live.options["explicit"])


def _one_step_is_exact(live):
    return live.but(method={"type": "steps", "steps": 1}).y == pytest.approx(live.y, abs=1e-6)


CHAIN_CLAIMS = {
    ("ratings", 1): lambda a, b: (
        [*a.setup.chain.terminal[[0, -1]], b.result.z[1], -b.result.z[3]],
        -b.result.z[3] > b.result.z[1] > 0,
    ),
    ("ratings", 2): lambda a, b: ([a.y, b.y], b.y == pytest.approx(_stressed(a, np.triu))),
    ("ratings", 3): lambda a, b: ([b.y, a.y], b.y < -a.y and b.y == pytest.approx(_stressed(b, np.tril))),
    ("ratings", 4): lambda a, b: (
        [_limit(a), _limit(b)],
        abs(_limit(b) - 2 * _limit(a)) <= 1 and _one_step_is_exact(b),
    ),
}
