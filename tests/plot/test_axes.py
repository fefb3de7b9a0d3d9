import numpy as np
import pytest
from support.models import PAPER

import thresholdmix as tm


def test_plots_draw_on_the_axes_given(paper):
    ax = tm.plot.drift(paper)
    assert tm.plot.potential(paper, ax=ax) is ax
    assert tm.plot.activation(paper).lines[0].get_ydata()[0] == pytest.approx(PAPER.cdf(0))
    film = tm.lattice.snapshots(paper.replace(side=20), y0=0.5, times=[1], rng=1)
    assert np.array_equal(tm.plot.snapshot(film).images[0].get_array(), film.states[0])
