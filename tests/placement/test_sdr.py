import cvxpy as cp
import numpy as np
import pytest

import mamulticast as mm
from mamulticast.placement.sparse_sdr import SparseRelaxation
from tests.oracles import dense_snr, gaussian, sdp_snr, unit_problem


@pytest.mark.parametrize("seed", range(4))
def test_sdr_is_exact_for_two_users_and_brackets_the_optimum_for_many(seed):
    h = gaussian(seed, 2, 6)
    found = mm.solve(unit_problem(h, 6), "sdr")
    assert found.proved and found.snr.min() == pytest.approx(sdp_snr(h), rel=1e-5)
    h = gaussian(seed, 12, 2)
    found = mm.solve(unit_problem(h, 2), "sdr")
    assert 0.8 * dense_snr(h) < found.snr.min() <= dense_snr(h) * (1 + 1e-4)
    assert 2**found.upper_bound - 1 == pytest.approx(sdp_snr(h), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_relaxation_against_cvxpy(seed):
    h = gaussian(seed, 4, 6)
    penalty = np.random.default_rng(seed).random((6, 6))
    penalty += penalty.T
    x, gain = cp.Variable((6, 6), hermitian=True), (abs(h) ** 2).sum(axis=1).min()
    cost = cp.real(cp.trace(x)) + cp.sum(cp.multiply(penalty, cp.abs(x)))
    served = [cp.real(row.conj() @ x @ row) >= gain for row in h]
    cp.Problem(cp.Minimize(cost), [x >> 0, *served]).solve("CLARABEL")
    np.testing.assert_allclose(SparseRelaxation(h, 1e-7).solve(penalty), x.value, atol=2e-3)


def test_sparse_sdr_finds_the_positions_that_alone_reach_the_users():
    h = 0.05 * gaussian(0, 3, 12)
    h[[0, 1, 2], [2, 7, 9]] = 1
    assert mm.solve(unit_problem(h, 3), "sparse-sdr").indices.tolist() == [2, 7, 9]
