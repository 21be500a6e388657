import numpy as np
import pytest

from mamulticast.beamforming import phase_search
from mamulticast.beamforming.phase_ascent import phase_ascent, rough_ascent
from mamulticast.beamforming.phase_search import PhaseSearch
from tests.oracles import dense_snr, gaussian, sdp_snr, worst_snr


@pytest.mark.parametrize("seed", range(5))
def test_the_ascents_find_the_two_user_optimum(seed):
    h, start = gaussian(seed, 2, 4), np.full(4, 0.5 + 0j)
    beam, snr = phase_ascent(h, start, tolerance=1e-10)
    assert snr == pytest.approx(worst_snr(h, beam)) == pytest.approx(sdp_snr(h), rel=1e-6)
    beams, rough, _ = rough_ascent(h[None], start[None], steps=300)
    assert rough[0] == pytest.approx(worst_snr(h, beams[0])) == pytest.approx(snr, rel=1e-3)


@pytest.mark.parametrize("open_boxes", [200_000, 2])
@pytest.mark.parametrize("seed", range(8))
def test_the_search_is_global_and_its_bound_holds_at_every_step(seed, open_boxes, monkeypatch):
    monkeypatch.setattr(phase_search, "_OPEN_BOXES", open_boxes)
    h = gaussian(seed, 9, 2) if seed % 2 else gaussian(seed, 3, 4)
    best = dense_snr(h) if seed % 2 else sdp_snr(h) * (1 - 1e-7)
    search = PhaseSearch(h, 1e-5)
    assert all(search.bound >= best for _ in search.steps())
    assert search.snr == pytest.approx(worst_snr(h, search.beam)) == pytest.approx(best, rel=1e-4)
    assert search.bound <= search.snr * (1 + 1e-5)


def test_orthogonal_users_are_proved_though_every_phase_ties():
    search = PhaseSearch(np.eye(6, dtype=complex), 1e-4, floor=1 / 6).run()
    assert search.bound == pytest.approx(1 / 6, rel=1e-4) and search.nodes < 2000
