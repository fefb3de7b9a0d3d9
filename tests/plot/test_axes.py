import numpy as np
import pytest
from matplotlib.figure import Figure
from support.models import PAPER

import thresholdmix as tm


def test_plots_draw_on_the_axes_given(paper):
    ax = tm.plot.drift(paper)
    assert tm.plot.potential(paper, ax=ax) is ax
    assert tm.plot.activation(paper).lines[0].get_ydata()[0] == pytest.approx(PAPER.cdf(0))
    film = tm.lattice.snapshots(paper.replace(side=20), y0=0.5, times=[1], rng=1)
    assert np.array_equal(tm.plot.snapshot(film).images[0].get_array(), film.states[0])


def lifetimes(over):
    chain = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    return tm.sweep(tm.theory.transition_time, chain, over, to=0.5)


def test_a_sweep_over_two_parameters_is_a_heat_map():
    swept = lifetimes({"size": [20_000, 10, 100], "mean": [0.5, 0.55, 0.6, 0.65]})
    ax = tm.plot.sweep(swept, ax=Figure().add_subplot())
    expected = swept["log10_estimate"].values[[1, 2, 0]]
    assert expected.max() > 308
    assert np.array_equal(ax.collections[0].get_array(), expected)
    assert [text.get_text() for text in ax.get_yticklabels()] == ["10", "100", "20000"]
    turned = tm.plot.sweep(swept, "size", "mean", ax=Figure().add_subplot())
    assert np.array_equal(turned.collections[0].get_array(), expected.T)
    assert tm.plot.sweep(swept.isel(size=[1, 2]), ax=Figure().add_subplot()).lines


def test_a_heat_map_takes_words_medians_and_paths():
    swept = lifetimes({"ties": ["keep", "adopt"], "mean": [0.6, 0.65], "sd": [0.2]})
    ax = tm.plot.sweep(swept, y="ties", median=True, ax=Figure().add_subplot())
    assert np.array_equal(ax.collections[0].get_array(), swept["median"].values[::-1, :, 0])
    model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed())
    paths = tm.sweep(tm.theory.trajectory, model, {"y0": [0.5, 0.8], "sd": [0.2, 0.3]}, points=3)
    ax = tm.plot.sweep(paths, "sd", "y0", ax=Figure().add_subplot())
    assert np.array_equal(ax.collections[0].get_array(), paths["adoption"].values[..., -1])
    with pytest.raises(tm.InputError, match="sd is swept too"):
        tm.plot.sweep(paths, "t", "y0", ax=Figure().add_subplot())
