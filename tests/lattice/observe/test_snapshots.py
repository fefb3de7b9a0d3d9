import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import models

import thresholdmix as tm
from thresholdmix import lattice


@given(
    models.thresholds,
    st.sampled_from([4, 8, 12, 24, 48]),
    st.booleans(),
    st.sampled_from(models.TIES),
    st.integers(0, 999),
)
def test_updates_never_raise_the_energy(thresholds, neighbors, periodic, ties, seed):
    model = tm.Model(thresholds, tm.Lattice(8, neighbors, periodic=periodic), ties=ties)
    film = lattice.snapshots(model, y0=0.5, times=np.arange(200) / 64, rng=seed)
    assert np.diff(lattice.energy(model, film.states, film.thresholds)).max() < 1e-12


def test_the_energy_is_appendix_as_and_exchanges_can_raise_it(paper):
    model = paper.replace(side=8, mixing=1)
    assert lattice.energy(model, np.ones((8, 8)), np.full((8, 8), 0.6)) == pytest.approx(64 * -0.3)
    film = lattice.snapshots(model, y0=0.5, times=np.arange(200) / 64, rng=1)
    assert np.diff(lattice.energy(model, film.states, film.thresholds)).max() > 0.1


def test_snapshots_share_their_start_and_keep_their_individuals(paper):
    a, b = (
        lattice.snapshots(paper.replace(side=20, **change), y0=0.6, times=[0, 3], rng=1)
        for change in ({"neighbors": 24}, {"mixing": 1})
    )
    assert (a.states[0] == b.states[0]).all()
    assert (a.thresholds[1] == b.thresholds[0]).all()
    assert (b.thresholds[1] != b.thresholds[0]).any()
    assert sorted(b.thresholds[1].flat) == sorted(b.thresholds[0].flat)
