import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from mamulticast import plots


@pytest.fixture(autouse=True)
def _style():
    with mpl.rc_context():
        plots.use_style()
        yield


@pytest.fixture
def ax():
    return Figure(figsize=(7, 3.2)).add_subplot()
