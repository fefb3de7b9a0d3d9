"""Which method runs, and the errors of runs that share their events."""

import numpy as np
import pytest
from scipy import stats
from support.statistics import ALPHA

import thresholdmix as tm
from thresholdmix import lattice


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
