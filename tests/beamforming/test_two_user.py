import numpy as np
import pytest

from mamulticast.beamforming.two_user import two_user_beam, two_user_multipliers, two_user_snr
from tests.oracles import dense_snr, gaussian, sdp_snr, worst_snr


def closed_form(h):
    return two_user_snr(*(abs(h) ** 2).sum(axis=1), np.vdot(h[0], h[1]))


@pytest.mark.parametrize("seed", range(18))
def test_against_an_sdp_and_a_dense_search(seed):
    h = gaussian(seed, 2, 2 + seed % 2 * 3) * [[1], [(0.2, 1, 5)[seed % 3]]]
    beam = two_user_beam(h)
    assert np.linalg.norm(beam) == pytest.approx(1)
    assert worst_snr(h, beam) == pytest.approx(closed_form(h), rel=1e-12)
    assert closed_form(h) == pytest.approx(sdp_snr(h), rel=1e-6)
    if h.shape[1] == 2:
        assert closed_form(h) == pytest.approx(dense_snr(h), rel=1e-4)


@pytest.mark.parametrize("seed", range(9))
def test_the_kkt_conditions_hold(seed):
    h = gaussian(seed, 2, 3) * [[1], [(0.2, 1, 5)[seed % 3]]]
    mu, beam, snr = two_user_multipliers(h), two_user_beam(h), closed_form(h)
    assert mu.min() >= 0 and mu.sum() == pytest.approx(1)
    np.testing.assert_allclose((mu * (h.conj() @ beam)) @ h, snr * beam)
    np.testing.assert_allclose(mu * (abs(h.conj() @ beam) ** 2 - snr), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("h", "snr"),
    [
        ([[3, 4j], [3j, -4]], 25),  # parallel and equal: the printed quotient is 0/0
        ([[3, 4j], [3j, -4 + 1e-9]], 25),
        ([[3, 4], [-6, -8]], 25),
        ([[1, 0], [0, 2]], 4 / 5),  # orthogonal: no angle
        ([[1, 0], [1, 1]], 1),  # on the border between two regimes
        ([[0, 0], [1, 1]], 0),
        ([[0, 0], [0, 0]], 0),
        ([[2], [3j]], 4),
    ],
)
def test_degenerate_channels(h, snr):
    h = np.array(h, complex)
    for users in (h, h[::-1]):
        assert closed_form(users) == pytest.approx(snr)
        assert np.linalg.norm(two_user_beam(users)) == pytest.approx(1)
        assert worst_snr(users, two_user_beam(users)) == pytest.approx(snr)
