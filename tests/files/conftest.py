from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def no_unexpected_warning(recwarn):
    """A reader's warning is part of its result, so a test must expect it."""
    yield
    assert not [str(warning.message) for warning in recwarn]


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def sionna_channels():
    """Sionna's own (40, 25) channels in Munich, for the positions of ``mm.grid(5)``."""
    return np.load(ROOT / "tests/data/munich_grid_channels.npy")
