"""The kernels against the twin, event for event."""

import numba
import numpy as np
import pytest
from scipy import stats
from support.models import TIES, TYING
from support.statistics import ALPHA, fit

import thresholdmix as tm
from thresholdmix._base.compiled import random, vectors
from thresholdmix.lattice._engines import events
from thresholdmix.lattice._engines.bit_sliced import kernel as bit_sliced
from thresholdmix.lattice._engines.sequential.driver import Sequential
from thresholdmix.lattice._engines.twin import Twin


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    ("neighbors", "side"), [(4, 3), (8, 3), (8, 10), (12, 5), (24, 9), (48, 11)]
)
def test_the_twin_agrees_event_for_event(neighbors, side, periodic, ties):
    lattice = tm.Lattice(side, neighbors, periodic=periodic)
    model, rng = tm.Model(TYING, lattice, mixing=0.7, ties=ties), np.random.default_rng(1)
    states, thresholds = rng.random(side**2) < 0.5, model.thresholds.sample(side**2, rng)
    twin, run = (
        Twin(model, states, thresholds),
        Sequential(model).new_run(rng, lambda: None),
    )
    run.place(states, thresholds)
    batch = np.empty_like(run.events)
    chance = run.generator.copy(), batch
    events.draw_events(*chance, side, lattice.radius, events.exchange_chance(0.7))

    expected = []
    for site, partner, kind in batch.reshape(3, -1).T.tolist():
        if kind == events.EXCHANGE:
            twin.exchange(site, partner)
        else:
            twin.update(site, heads=bool(kind & events.HEADS))
            expected.append(sum(twin.states))
            last = list(twin.states), list(twin.thresholds)
    counted = np.zeros(len(expected), np.int64)
    run.follow(np.arange(1, len(expected) + 1), counted, -1, side**2 + 1)
    assert counted.tolist() == expected
    assert ((run.sites & 1).tolist(), run.thresholds.tolist()) == last


@pytest.mark.parametrize(("side", "radius"), [(3, 1), (7, 3), (100, 1), (57_001, 2)])
def test_events_are_even_and_know_the_edges(side, radius):
    generator, batches = random.seeded(np.random.default_rng(1)), np.zeros((400, 3, 512), np.uint32)
    for batch in batches:
        events.draw_events(generator, batch.ravel(), side, radius, events.exchange_chance(0.5))
    site, partner, kind = batches.swapaxes(0, 1).reshape(3, -1).astype(int)
    updates, moves = kind != events.EXCHANGE, site != partner
    row, column = np.divmod(site[updates], side)
    near = np.minimum.reduce([row, column, side - 1 - row, side - 1 - column]) < radius
    assert (near == (kind[updates] >= events.AT_EDGE)).all()
    assert not (updates & moves).any()
    share = 0.5 * (1 - side**-2) / (1 + 0.5 * (1 - side**-2))
    assert stats.binomtest(moves.sum(), (updates | moves).sum(), share).pvalue > ALPHA
    assert fit(column * 3 // side, np.bincount(np.arange(side) * 3 // side) / side) > ALPHA


@pytest.mark.parametrize("neighbors", [1, 3, 4, 6, 9, 47])
def test_the_bit_sliced_counter_counts_any_number_of_neighbors(neighbors):
    @numba.njit
    def count(states, steps, shape, planes):
        for index, plane in enumerate(bit_sliced._count(states, 0, 0, steps, shape)):
            vectors.store(planes, index, plane)

    states = np.random.default_rng(1).integers(2**63, size=neighbors)
    planes = np.zeros(6, np.int64)
    count(states, np.arange(neighbors), ((0,), (0,) * neighbors), planes)
    lanes = np.arange(63)[:, None]
    assert ((planes >> lanes & 1) @ 2 ** np.arange(6) == (states >> lanes & 1).sum(axis=1)).all()
