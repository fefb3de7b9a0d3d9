"""One harness for every method: the twin, exactly solved lattices, and exact stopping."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats
from support.enumeration import adopter_law
from support.models import PAPER, TIES, TYING
from support.statistics import ALPHA, adopters, within_error

import thresholdmix as tm
from thresholdmix import lattice
from thresholdmix.lattice._engines.twin import Twin

GROUPS = 32
# Each of the groups of runs is one block of the bit-sliced method: of one word, or of four.
VARIANTS = {
    "sequential": {"method": "sequential", "runs": GROUPS * 400},
    "rejection free": {"method": "rejection_free", "runs": GROUPS * 200},
    "64 lanes": {"method": "bit_sliced", "runs": GROUPS * 64},
    "256 lanes, refilled": {"method": "bit_sliced", "runs": GROUPS * 900},
}


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param] | {"rng": 1, "workers": 1, "keep_runs": True}


def mismatch(values, cuts, chances, reference_runs=math.inf):
    """The p-value of P(value <= cut) = chance for all cuts, from the scatter between groups."""
    shares = (values.reshape(GROUPS, -1, 1) <= cuts).mean(axis=1)
    scatter = np.maximum(shares.var(axis=0, ddof=1) / GROUPS, chances * (1 - chances) / len(values))
    error = np.sqrt(scatter + chances * (1 - chances) / reference_runs)
    return 2 * len(cuts) * stats.t.sf(abs(shares.mean(axis=0) - chances) / error, GROUPS - 1).min()


def against_law(counts, law):
    cdf = np.cumsum(law)
    cuts = np.flatnonzero((cdf > 0.01) & (cdf < 0.99))
    return mismatch(counts, cuts, cdf[cuts])


@cache
def twin_counts(model):
    rng, size, counts = np.random.default_rng(1), model.population.size, []
    for _ in range(1500):
        twin = Twin(model, rng.random(size) < 0.55, model.thresholds.sample(size, rng))
        twin.advance(2, rng)
        counts.append(sum(twin.states))
    return np.array(counts)


@pytest.mark.parametrize(
    ("thresholds", "neighbors", "side", "ties"),
    [
        *((TYING, 8, 5, ties) for ties in TIES),
        (PAPER, 8, 9, "keep"),
        (TYING, 4, 3, "random"),
        (TYING, 12, 7, "keep"),
        (TYING, 24, 7, "random"),
        (TYING, 48, 9, "keep"),
    ],
    ids=lambda value: str(value)[:7],
)
def test_the_twin_agrees(options, thresholds, neighbors, side, ties):
    model = tm.Model(thresholds, tm.Lattice(side, neighbors), mixing=0.3, ties=ties)
    slow = twin_counts(model)
    fast = adopters(lattice.trajectory(model, y0=0.55, until=2, points=2, **options), side**2)
    cuts = np.unique(np.quantile(slow, [0.1, 0.3, 0.5, 0.7], method="lower"))
    cuts = cuts[cuts < slow.max()]
    assert mismatch(fast, cuts, (slow[:, None] <= cuts).mean(axis=0), len(slow)) > ALPHA


def sampled(side, neighbors, periodic, values, weights, ties, mixing, **options):
    thresholds = tm.Mixture([tm.Constant(value) for value in values], weights)
    population = tm.Lattice(side, neighbors, periodic=periodic)
    model = tm.Model(thresholds, population, mixing=mixing, ties=ties)
    paths = lattice.trajectory(model, y0=0.55, until=18 / side**2, points=2, **options)
    return adopters(paths, side**2)


def exact(side, neighbors, periodic, values, weights, ties, mixing):
    return adopter_law(side, 1, neighbors == 8, periodic, values, weights, ties, mixing, 0.55, 18)


@pytest.mark.parametrize("mixing", [0, 0.8])
@pytest.mark.parametrize(
    "case",
    [
        (3, 4, True, (0.2, 0.75), (0.4, 0.6), "keep"),
        (3, 4, True, (0.5,), (1,), "random"),
        (3, 8, True, (0.5,), (1,), "adopt"),
        (4, 8, True, (0.625,), (1,), "reject"),
    ],
    ids=str,
)
def test_an_enumerated_lattice(options, case, mixing):
    assert against_law(sampled(*case, mixing, **options), exact(*case, mixing)) > ALPHA


@pytest.mark.parametrize("mixing", [0, 0.8])
@pytest.mark.parametrize(("neighbors", "ties"), [(8, "random"), (4, "adopt")])
def test_an_enumerated_open_lattice(neighbors, ties, mixing):
    case = 3, neighbors, False, (0.5,), (1,), ties, mixing
    counts = sampled(*case, runs=GROUPS * 1000, rng=1, keep_runs=True)
    assert against_law(counts, exact(*case)) > ALPHA


def test_the_harness_notices_the_wrong_mixing():
    case = 3, 4, True, (0.2, 0.75), (0.4, 0.6), "keep"
    counts = sampled(*case, 0.8, method="bit_sliced", runs=GROUPS * 4000, rng=1, keep_runs=True)
    assert against_law(counts, exact(*case, 0)) < ALPHA


@pytest.mark.parametrize(("value", "y0", "to"), [(2, 1, 0.93), (-1, 0, 0.07)])
def test_runs_stop_at_the_very_update_that_reaches_the_mark(options, value, y0, to):
    # Everybody changes when first updated, so the wait is the coupon collector's.
    model = tm.Model(tm.Constant(value), tm.Lattice(10), mixing=0.5)
    result = lattice.transition_time(model, y0=y0, to=to, **options)
    assert result.samples.min() == 0.07
    assert within_error(result.estimate, result.stderr, sum(1 / k for k in range(94, 101)))


def test_long_runs_overflow_counters_and_outgrow_lists(options):
    model = tm.Model(tm.Constant(2), tm.Lattice(41), mixing=0.1)
    result = lattice.transition_time(
        model, to=181 / 1681, **options | {"runs": options["runs"] // 4}
    )
    assert within_error(result.estimate, result.stderr, sum(1 / k for k in range(182, 1682)))


@pytest.mark.parametrize(
    "model",
    [
        tm.Model(PAPER, tm.Lattice(30)),
        tm.Model(tm.Constant(), tm.Lattice(10), mixing=1),
        tm.Model(tm.Mixture([tm.Constant(-1), tm.Constant(2)], [9, 1]), tm.Lattice(10), mixing=1),
    ],
    ids=str,
)
def test_frozen_runs_end(options, model):
    options |= {"runs": 100}
    assert lattice.transition_time(model, to=0.1, until=1e12, **options).stops == {"frozen": 100}
    path = lattice.trajectory(model, y0=1, until=1e12, points=3, **options).samples
    assert (path[:, 1] == path[:, 2]).all()
    assert path.min() > 0.1


def test_time_limits_and_marks_at_the_start(options):
    model, options = tm.Model(PAPER, tm.Lattice(30), mixing=1e-3), options | {"runs": 300}
    assert lattice.transition_time(model, to=0, until=3, **options).stops == {"time limit": 300}
    assert lattice.transition_time(model, y0=0.5, to=0.5, **options).estimate == 0


@pytest.mark.parametrize(
    ("thresholds", "y0", "truth"),
    [
        # All lanes of a block are one and the same run here, which is the worst case.
        (tm.Constant(2), 1, (24 / 25) ** 25),
        (tm.Uniform(0, 1), 0.3, 0.3),
    ],
    ids=str,
)
def test_intervals_cover_although_lanes_are_related(thresholds, y0, truth):
    model, covered, naive = tm.Model(thresholds, tm.Lattice(5)), 0, 0
    for seed in range(200):
        path = lattice.trajectory(
            model, y0=y0, until=1, points=2, runs=1024, method="bit_sliced", rng=seed, workers=1
        )
        miss = abs(path.mean[-1] - truth)
        covered += miss < stats.t.isf(0.025, 31) * path.stderr[-1]
        naive += miss < 1.96 * path.sd[-1] / 32
    assert stats.binomtest(covered, 200, 0.95, "less").pvalue > ALPHA
    assert y0 < 1 or (naive < 100 and "independent" in path.notes[0])


def test_the_intervals_of_estimates_cover():
    even = tm.Model(tm.Normal(0.5, 0.1), tm.Lattice(5), mixing=1)
    falling, wait = tm.Model(tm.Constant(2), tm.Lattice(5)), sum(1 / k for k in range(11, 26))
    covered = np.zeros(2, int)
    for seed in range(100):
        options = {"runs": 1024, "method": "bit_sliced", "rng": seed, "workers": 1}
        chance = lattice.upper_probability(even, y0=0.5, **options).interval
        time = lattice.transition_time(falling, to=0.4, **options).interval
        covered += [chance[0] < 0.5 < chance[1], time[0] < wait < time[1]]
    assert stats.binomtest(covered.min(), 100, 0.95, "less").pvalue > ALPHA


@pytest.mark.parametrize(
    ("changes", "runs", "method"),
    [
        ({"mixing": 1.5}, 10_000, "bit_sliced"),
        ({"mixing": 1.5}, 100, "sequential"),
        ({"mixing": 0.05}, 1, "rejection_free"),
        ({"periodic": False}, 10_000, "sequential"),
    ],
)
def test_the_method_is_chosen_and_recorded(paper, changes, runs, method):
    result = lattice.transition_time(paper.replace(side=60, **changes), to=0.999, runs=runs)
    assert result.record.arguments["method"] == method


def test_a_method_that_does_not_fit_is_refused(paper):
    with pytest.raises(tm.InputError, match="needs a periodic lattice"):
        lattice.trajectory(paper.replace(periodic=False), y0=1, method="bit_sliced")
    with pytest.raises(tm.InputError, match="did you mean 'bit_sliced'"):
        lattice.trajectory(paper, y0=1, method="bitsliced")
