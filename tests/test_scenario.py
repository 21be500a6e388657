import numpy as np
import pytest

import mamulticast as mm
from mamulticast.scenario import hexagon_point, path_gain


def test_path_loss_is_friis_to_the_papers_rounding():
    friis = (299_792_458 / 5e9 / (4 * np.pi * 100)) ** 2
    assert 10 * np.log10(path_gain(100) / friis) == pytest.approx(-0.05, abs=0.01)


def test_users_are_uniform_in_the_hexagon():
    rng = np.random.default_rng(0)
    points = np.array([hexagon_point(rng, 1) for _ in range(8000)])
    normals = np.pi / 6 + np.pi / 3 * np.arange(6)
    reach = (points @ [np.cos(normals), np.sin(normals)]).max(axis=1) / (np.sqrt(3) / 2)
    assert reach.max() <= 1
    assert np.mean(reach < 0.5) == pytest.approx(1 / 4, abs=0.015)
    assert np.mean((points**2).sum(axis=1)) == pytest.approx(5 / 12, abs=0.01)
    assert abs(points.mean(axis=0)).max() < 0.02


def test_the_paths_together_carry_the_path_gain():
    """Then 1/|h|² summed over many paths averages to the mean of d² / gain(1 m)."""
    paths = mm.Scenario(users=3000, paths_per_user=200).draw(1)
    loss = 1 / (abs(paths.gain) ** 2).sum(axis=1)
    assert loss.mean() * path_gain(1) == pytest.approx(5 / 12 * 150**2, rel=0.04)
    for angle in (paths.theta, paths.phi):
        assert 0 <= angle.min() < 0.01 and np.pi - 0.01 < angle.max() <= np.pi


def test_a_seed_gives_one_cell_for_every_panel_and_group_size():
    few, many = mm.Scenario(users=2).draw(5), mm.Scenario(users=6, candidates=9).draw(5)
    np.testing.assert_array_equal(few.gain, many.gain[:2])
    assert not np.array_equal(few.gain, mm.Scenario(users=2).draw(6).gain)
    fixed = mm.Scenario(users=2).problem(5, fixed=True)
    np.testing.assert_array_equal(fixed.channels, few.channels(mm.linear_array(4)))


def test_line_of_sight_has_one_gain_for_all():
    channels = mm.Scenario(users=2, line_of_sight=True).problem(3).channels
    np.testing.assert_allclose(abs(channels), abs(channels[0, 0]))


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"candidates": 24}, "perfect square"),
        ({"antennas": 26}, "do not fit"),
        ({"users": 2.5}, "users"),
        ({"noise_dbm": (-90, -95)}, "each of the 5"),
        ({"min_spacing": 3}, "impossible"),
    ],
)
def test_bad_settings_fail_at_once(setting, cause):
    with pytest.raises(ValueError, match=cause):
        mm.Scenario(**setting)
