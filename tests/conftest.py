import matplotlib
import pytest
from hypothesis import settings

import thresholdmix as tm

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def paper():
    return tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
