"""Each bound on one placement, by itself, against an SNR that a beam does reach."""

import numpy as np
import pytest

from mamulticast.beamforming import bounds
from mamulticast.beamforming.least_distance import least_distance, unit_rows
from mamulticast.beamforming.phase_search import box_bound
from mamulticast.beamforming.sdr import relaxation
from tests.oracles import gaussian, local_snr, sdp_snr, worst_snr


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(1, 3), (2, 4), (3, 6), (5, 4), (12, 2), (4, 1)])
def test_no_bound_is_below_a_beam(shape, seed):
    h = gaussian(seed, *shape) * np.logspace(0, seed % 2 * 3, shape[0])[:, None]
    weights = np.random.default_rng(seed).dirichlet(np.ones(shape[0]))
    reached = local_snr(h)
    assert bounds.one_user_bound(h[None])[0] >= bounds.pair_bound(h[None])[0] >= reached
    assert bounds.eigenvalue_bound(h, weights) >= reached
    assert bounds.tuned_eigenvalue_bound(h[None])[0] >= reached
    assert relaxation(h)[1] >= reached


@pytest.mark.parametrize("seed", range(5))
def test_each_bound_is_the_value_that_it_claims(seed):
    h = gaussian(seed, 4, 3)
    pairs = min(sdp_snr(h[[i, j]]) for i in range(4) for j in range(i))
    assert bounds.pair_bound(h[None])[0] == pytest.approx(pairs, rel=1e-6)
    assert relaxation(h)[1] == pytest.approx(sdp_snr(h), rel=1e-5)
    assert 1 - 1e-6 < bounds.tuned_eigenvalue_bound(h[None], rounds=200)[0] / sdp_snr(h) < 1.02


@pytest.mark.parametrize("seed", range(30))
def test_a_box_bounds_every_beam_whose_phases_it_holds(seed):
    rng = np.random.default_rng(seed)
    h = gaussian(seed, 4, 3)
    beams = gaussian(seed + 50, 500, 3)
    beam = max(beams, key=lambda beam: worst_snr(h, beam))
    half = rng.choice([0, 1e-6, 0.1, 1, np.pi / 2], 4)
    centre = np.angle(h.conj() @ beam) + half * rng.choice([-1, 0.3, 1], 4)
    rows, levels, gain = unit_rows(h)
    bound, _ = box_bound(rows, levels, tuple(zip(range(4), centre, half, strict=True)))
    assert bound * gain >= worst_snr(h, beam)


def test_least_distance_by_hand():
    """Re w₀ ≥ 1 and Im w₁ ≥ 2 give w = (1, 2j); the third constraint is slack."""
    levels = np.array([1, 2, 0.5])
    direction, multipliers = least_distance(np.array([[1, 0], [0, 1j], [1, 0]]), levels)
    np.testing.assert_allclose(direction / direction[0], [1, 2j])
    assert multipliers @ levels / np.linalg.norm(direction) == pytest.approx(np.sqrt(5))
