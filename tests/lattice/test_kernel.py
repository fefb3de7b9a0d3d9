"""The kernel against NumPy's generator, the readable twin and exactly solved lattices."""

import numpy as np
import pytest
from scipy import stats
from support.enumeration import adopter_law
from support.models import PAPER, TIES
from support.statistics import ALPHA, adopters, fit

import thresholdmix as tm
from thresholdmix.lattice._kernels import events, random
from thresholdmix.lattice._sequential import Sequential, exchange_chance
from thresholdmix.lattice._twin import Twin

TYING = tm.Mixture([PAPER, *(tm.Constant(t) for t in (0, 0.25, 1 / 3, 0.5, 1))], [5, 1, 1, 1, 3, 1])


def test_the_generator_is_numpys_sfc64():
    state = random.seeded(np.random.default_rng(1))
    reference = np.random.SFC64()
    third = state.reshape(4, -1)[:, 3].view(np.uint64).copy()
    reference.state = reference.state | {"state": {"state": third}}
    words = np.empty((2, 800), np.int64)
    for row in words:
        random.fill(state, row)
    assert (words.ravel()[3 :: random.STREAMS].view(np.uint64) == reference.random_raw(200)).all()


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
        Sequential(model, lattice).new_run(rng, lambda: None),
    )
    run.place(states, thresholds)
    batch = np.empty_like(run.events)
    chance = run.generator.copy(), run.words.copy(), batch
    events.draw_events(*chance, side, lattice.radius, exchange_chance(model))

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


def test_the_twin_agrees_in_distribution():
    model, rng = tm.Model(PAPER, tm.Lattice(7), mixing=1), np.random.default_rng(1)
    slow = []
    for _ in range(2000):
        twin = Twin(model, rng.random(49) < 0.6, PAPER.sample(49, rng))
        twin.advance(3, rng)
        slow.append(sum(twin.states))
    fast = tm.lattice.trajectory(
        model, y0=0.6, until=3, points=2, runs=20_000, rng=1, keep_runs=True
    )
    assert stats.ks_2samp(slow, adopters(fast, 49), method="asymp").pvalue > ALPHA


def sampled(side, neighbors, periodic, values, weights, ties, mixing, updates):
    thresholds = tm.Mixture([tm.Constant(value) for value in values], weights)
    model = tm.Model(
        thresholds, tm.Lattice(side, neighbors, periodic=periodic), mixing=mixing, ties=ties
    )
    options = {"until": updates / side**2, "points": 2, "runs": 40_000, "keep_runs": True}
    return adopters(tm.lattice.trajectory(model, y0=0.55, rng=1, **options), side**2)


def exact(side, neighbors, periodic, values, weights, ties, mixing, updates):
    return adopter_law(
        side, 1, neighbors == 8, periodic, values, weights, ties, mixing, 0.55, updates
    )


TWO_KINDS = (3, 4, True, (0.2, 0.75), (0.4, 0.6), "keep")


@pytest.mark.parametrize("mixing", [0, 0.8])
@pytest.mark.parametrize(
    "case",
    [
        TWO_KINDS,
        (3, 8, False, (0.5,), (1,), "random"),
        (3, 4, False, (0.5,), (1,), "adopt"),
        (4, 8, True, (0.625,), (1,), "reject"),
    ],
    ids=str,
)
def test_an_enumerated_lattice(case, mixing):
    assert fit(sampled(*case, mixing, 18), exact(*case, mixing, 18)) > ALPHA


def test_enumeration_notices_the_wrong_mixing():
    case = (3, 4, False, (0.5,), (1,), "keep")
    assert fit(sampled(*case, 0.4, 18), exact(*case, 0.2, 18)) < ALPHA
