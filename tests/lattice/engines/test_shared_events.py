"""Runs that share their events have honest errors: over many seeds, the scatter matches them."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support.models import PAPER
from support.statistics import ALPHA

import thresholdmix as tm
from thresholdmix import lattice

SEEDS = 100
VILLAGE = tm.Network(nx.powerlaw_cluster_graph(40, 3, 0.3, seed=1))
SURVEY = tm.PerNode(np.random.default_rng(1).normal(0.55, 0.225, 40))
START = set(range(5, 33))


@pytest.mark.parametrize("width", [None, 64])
@pytest.mark.parametrize(
    ("thresholds", "y0", "rule"),
    [
        (PAPER, 0.7, {}),
        (PAPER, 1, {"updating": "poisson", "noise": 0.1}),
        (PAPER, START, {}),
        (SURVEY, 0.7, {}),
        (SURVEY, START, {}),
    ],
    ids=["all drawn", "clocks", "fixed start", "fixed thresholds", "only the events vary"],
)
def test_the_scatter_matches_the_stated_error(thresholds, y0, rule, width):
    model = tm.Model(thresholds, VILLAGE, mixing=0.4, **rule)
    options = {"y0": y0, "until": 2, "points": 2, "runs": 1024 if width else 256, "workers": 1}
    paths = [lattice.trajectory(model, rng=seed, width=width, **options) for seed in range(SEEDS)]
    means, errors = np.transpose([(path.mean[-1], path.stderr[-1]) for path in paths])
    squares = (SEEDS - 1) * means.var(ddof=1) / np.mean(errors**2)
    # An error is never below that of independent runs, which adds 15% to its square at the most.
    assert stats.chi2.ppf(ALPHA, SEEDS - 1) / 1.15 < squares < stats.chi2.isf(ALPHA, SEEDS - 1)
    if width and thresholds is SURVEY and y0 is START:
        assert means.std() > 5 * paths[0].sd[-1] / np.sqrt(1024)
        assert "independent" in paths[0].notes[0]


def test_the_intervals_of_estimates_cover():
    even = tm.Model(tm.Normal(0.5, 0.1), tm.Lattice(5), mixing=1)
    falling = tm.Model(tm.Constant(2), tm.Lattice(5))
    wait = sum(1 / k for k in range(11, 26))
    covered = np.zeros(2, int)
    for seed in range(SEEDS):
        options = {"runs": 1024, "width": 64, "rng": seed, "workers": 1}
        chance = lattice.upper_probability(even, y0=0.5, **options).interval
        time = lattice.transition_time(falling, to=0.4, **options).interval
        covered += [chance[0] < 0.5 < chance[1], time[0] < wait < time[1]]
    assert stats.binomtest(covered.min(), SEEDS, 0.95, "less").pvalue > ALPHA
