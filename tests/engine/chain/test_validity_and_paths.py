import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import csr_array

from engine import ScenarioError
from engine.chain.paths import sample_paths
from engine.chain.validity import sufficient_spacing, validity

Q = np.array([[-1.0, 0.75, 0.25], [2.0, -3.0, 1.0], [0.0, 0.0, 0.0]])


def test_offending_rows_are_those_with_a_negative_rate_or_a_wrong_sum():
    assert validity(csr_array(Q)).valid
    wrong = np.array([[-1.0, 1.5, -0.5], [2.0, -3.0, 1.0], [0.0, 0.1, 0.0]])
    assert validity(csr_array(wrong)).offending.tolist() == [0, 2]


def test_sufficient_spacing_ignores_nodes_without_drift():
    assert sufficient_spacing(np.array([0.0, -2.0, 1.0]), np.array([0.0, 1.0, 1.0])) == 0.5
    assert sufficient_spacing(np.zeros(2), np.ones(2)) == np.inf


def test_paths_follow_the_matrix_exponential():
    paths = sample_paths(Q, 0, 1.5, 4000, seed=1)
    for t in (0.4, 1.5):
        shares = np.bincount([path.state_at(t) for path in paths]) / len(paths)
        assert shares == pytest.approx(expm(t * Q)[0], abs=0.025)  # over three standard errors


def test_paths_depend_only_on_the_seed():
    few, more, other = (sample_paths(Q, 0, 9.0, count, seed) for count, seed in ((1, 3), (5, 3), (1, 4)))
    assert few[0].times.tolist() == more[0].times.tolist() != other[0].times.tolist()


def test_a_fast_chain_stops_at_the_cap():
    (path,) = sample_paths([[-1e9, 1e9], [1e9, -1e9]], 0, 1.0, 1, max_jumps=500)
    assert path.capped and path.jumps == 500 and path.end < 1e-5


def test_an_invalid_matrix_gives_no_paths():
    with pytest.raises(ScenarioError, match="at least 0"):
        sample_paths([[1, -1], [0, 0]], 0, 1.0, 1)
