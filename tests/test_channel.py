from pathlib import Path

import numpy as np
import pytest

import mamulticast as mm
from tests.oracles import DATA

MUNICH = Path(__file__).parents[1] / "book" / "data" / "munich_paths.csv"


def test_the_grid_and_the_field_response_match_sionna():
    positions = np.loadtxt(DATA / "munich_grid_positions.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(mm.grid(5), positions, atol=1e-6)
    theirs = np.load(DATA / "munich_grid_channels.npy")
    error = np.linalg.norm(mm.read_paths(MUNICH).channels(mm.grid(5)) - theirs, axis=1)
    assert (error < 2e-5 * np.linalg.norm(theirs, axis=1)).all()


def test_a_wave_along_x_turns_a_quarter_in_a_quarter_wavelength():
    paths = mm.Paths([[2]], [[np.pi / 2]], [[0]])
    np.testing.assert_allclose(paths.channels([[0, 0], [0.25, 0], [0, 0.3]]), [[2, 2j, 2]])


def test_the_fixed_array_is_a_centred_half_wavelength_line():
    assert mm.linear_array(4).tolist() == [[-0.75, 0], [-0.25, 0], [0.25, 0], [0.75, 0]]


@pytest.mark.parametrize(
    ("turn", "x_axis", "y_axis"),
    [
        ({}, (1, 0, 0), (0, 0, 1)),
        ({"azimuth_deg": 90}, (0, 1, 0), (0, 0, 1)),
        ({"tilt_deg": 90}, (1, 0, 0), (0, 1, 0)),
        ({"roll_deg": 90}, (0, 0, 1), (-1, 0, 0)),
        ({"azimuth_deg": 90, "tilt_deg": 90}, (0, 1, 0), (-1, 0, 0)),
    ],
)
def test_a_turned_panel_samples_the_world_along_its_own_axes(turn, x_axis, y_axis):
    theta, phi = 1.0, 2.2
    ray = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    seen = mm.Paths([[1]], [[theta]], [[phi]]).rotated(**turn).channels([[0.3, 0.7]])
    where = 0.3 * np.array(x_axis) + 0.7 * np.array(y_axis)
    assert seen[0, 0] == pytest.approx(np.exp(2j * np.pi * ray @ where))


def test_users_keep_their_names():
    paths = mm.Paths([[1], [0], [3]], np.zeros((3, 1)), np.zeros((3, 1)), ["a", "b", 7])
    assert paths.uncovered == ("b",)
    assert paths.select([7, "a"]).gain.ravel().tolist() == [3, 1]
    with pytest.raises(ValueError, match="no user c"):
        paths.select(["c"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mm.grid(0), "side"),
        (lambda: mm.grid(10**6), "limit"),
        (lambda: mm.grid(3, spacing=-1), "spacing"),
        (lambda: mm.Paths([[1, 2]], [[0]], [[0]]), "one shape"),
        (lambda: mm.Paths([[np.nan]], [[0]], [[0]]), "NaN"),
        (lambda: mm.Paths([[1]], [[0]], [[0]]).channels([1, 2, 3]), r"\(M, 2\)"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
