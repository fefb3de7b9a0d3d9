"""What the tests and the docstrings' examples both need."""

import gc

import matplotlib
import pytest

matplotlib.use("Agg")
# numba and SymPy make many small objects, and by default a tenth of the time goes to checking them.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(autouse=True)
def _examples_write_elsewhere(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """No test cuts the power, and a store waits thousands of times."""
    monkeypatch.setattr("os.fsync", lambda _: None)
