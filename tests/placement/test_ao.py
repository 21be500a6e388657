import numpy as np
import pytest

import mamulticast as mm
from mamulticast.placement.ao import ao_steps
from mamulticast.placement.position_search import move_scores, position_search
from tests.oracles import gaussian, unit_problem, worst_snr


@pytest.mark.parametrize("seed", range(5))
def test_after_the_position_search_no_single_move_helps(seed):
    h, beam = gaussian(seed, 4, 10), gaussian(seed + 9, 3)
    problem, beam = unit_problem(h, 3), beam / np.linalg.norm(beam)
    indices = position_search(problem, np.arange(3), beam, tolerance=1e-12)
    reached = worst_snr(h[:, indices], beam)
    assert reached >= worst_snr(h[:, :3], beam)
    for antenna in range(3):
        for position, score in enumerate(move_scores(problem, indices, beam, antenna)):
            moved = np.where(np.arange(3) == antenna, position, indices)
            expected = worst_snr(h[:, moved], beam) if len(set(moved)) == 3 else -np.inf
            assert score == pytest.approx(expected) and expected <= reached * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_every_half_step_rises_and_the_history_has_one_rate_an_iteration(seed):
    problem = mm.Scenario().problem(seed)
    snr = np.array([step.snr for step in ao_steps(problem, seed=seed)])
    assert (np.diff(snr) >= -1e-9).all() and snr[-1] <= snr[-3] * (1 + 1e-4)
    np.testing.assert_allclose(mm.solve(problem, "ao", seed=seed).history, np.log2(1 + snr[2::2]))


def test_more_starts_keep_the_best_run():
    problem = mm.Scenario().problem(1)
    rates = [mm.solve(problem, "ao", starts=starts).rate for starts in (1, 3, 8)]
    assert rates == sorted(rates) and rates[-1] > rates[0]


def test_the_subspace_form_gives_the_same_design():
    problem = mm.Scenario(users=2, antennas=12).problem(0)
    full, small = (mm.solve(problem, "ao", subspace=flag) for flag in (False, True))
    assert small.indices.tolist() == full.indices.tolist()
    assert small.rate == pytest.approx(full.rate, abs=1e-3)
