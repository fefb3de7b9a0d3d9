import numpy as np
import pytest
from support.models import PAPER
from support.statistics import assert_honest, within_error

import thresholdmix as tm
from thresholdmix import lattice


@pytest.mark.slow
def test_intervals_cover_a_crossing_point_known_by_symmetry():
    model = tm.Model(tm.Normal(0.5, 0.2), tm.Lattice(12), mixing=1)
    roots = [
        lattice.crossing_point(model, precision=0.005, rng=seed, workers=1) for seed in range(300)
    ]
    assert_honest(roots, 0.5)
    assert max(root.stderr for root in roots) <= 0.005


@pytest.mark.slow
def test_the_papers_even_odds(paper):
    root = lattice.crossing_mixing(paper, y0=0.69, precision=0.03, rng=1)
    # p+ = 0.498 +- 0.005 at 1.556, where it rises by 0.26 for each unit of mixing.
    assert within_error(root.estimate, root.stderr, 1.556, 0.02)
    assert tm.replay(root).estimate == root.estimate


@pytest.mark.slow
def test_a_popular_norm_mirrors_an_unpopular_one(paper):
    ours, mirrored = (
        lattice.crossing_mixing(paper.replace(side=30, mean=mean), y0=y0, precision=0.03, rng=1)
        for mean, y0 in ((0.55, 0.71), (0.45, 0.29))
    )
    assert within_error(ours.estimate, ours.stderr, mirrored.estimate, mirrored.stderr)


@pytest.mark.slow
def test_a_missing_root_is_an_error(paper):
    with pytest.raises(tm.InputError, match="no crossing mixing rate between 1 and 5"):
        lattice.crossing_mixing(paper.replace(side=40), y0=0.55, between=(1, 5), rng=1)
    with pytest.raises(tm.InputError, match="no crossing point"):
        lattice.crossing_point(paper.replace(side=60, mixing=0.05), rng=1)
    with pytest.raises(tm.InputError, match="mirror the thresholds"):
        lattice.critical_mixing(paper.replace(mean=0.45))
    with pytest.raises(tm.InputError, match="end of the range"):
        lattice.fastest_mixing(paper.replace(side=40), between=(0.002, 0.01), rng=1)


@pytest.mark.slow
def test_the_critical_and_the_fastest_mixing(cli_json):
    found = cli_json("critical --sides 70,100,141 --precision 0.002 --between 0.1,0.4 --seed 1")
    assert found["interval"][0] < 0.178 < found["interval"][1] < 0.21
    fastest = cli_json("fastest --runs 512 --between 0.01,0.3 --seed 1 --out valley.png")
    assert 0.03 < fastest["interval"][0] < fastest["interval"][1] < 0.08


@pytest.mark.slow
def test_censored_runs_count_at_the_time_limit():
    fit = lattice.fastest_mixing(tm.Model(PAPER, tm.Lattice(40)), until=90, runs=512, rng=1)
    assert np.isfinite(fit.values).all()
    assert fit.values.max() < 90
    assert "censored" in fit.notes[0]


@pytest.mark.parametrize(
    ("line", "low", "high"),
    [
        ("critical --sides 30,42,60 --precision 0.01", 0.15, 0.25),
        ("fastest --side 40 --runs 500 --out valley.png", 0.02, 0.1),
        ("tipping --thresholds constant:0.5 --side 12 --mixing 1 --precision 0.01", 0.45, 0.55),
    ],
)
def test_a_rough_search_by_command(cli_json, line, low, high):
    assert low < cli_json(f"{line} --seed 1")["estimate"] < high
