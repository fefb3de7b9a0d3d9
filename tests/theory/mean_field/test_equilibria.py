import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import models

import thresholdmix as tm
from thresholdmix import theory


def solve(thresholds, neighbors, **options):
    return theory.equilibria(tm.Model(thresholds, tm.WellMixed(neighbors=neighbors), **options))


def summary(points):
    return [(pytest.approx(point.y, abs=1e-12), point.stability) for point in points]


def test_the_papers_equilibria(paper):
    points = theory.equilibria(paper)
    expected = [0.008928823899997283, 0.6752258023842591, 0.9554386976509145]
    assert [point.y for point in points] == pytest.approx(expected, rel=1e-15, abs=0)
    assert [point.stable for point in points] == [True, False, True]
    assert points.proved


def test_small_neighborhoods_lose_the_upper_state():
    thresholds = tm.Normal(0.6, 0.225)
    assert [len(solve(thresholds, n)) for n in (4, 12)] == [1, 1]
    expected = [0.004104940059939966, 0.807320754139625, 0.9036195197527899]
    assert [point.y for point in solve(thresholds, 24)] == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("neighbors", [1, 8, 48, math.inf])
@pytest.mark.parametrize("thresholds", [tm.Uniform(0, 1), stats.uniform()])
def test_the_voter_model_has_an_interval_of_equilibria(thresholds, neighbors):
    assert list(solve(thresholds, neighbors)) == [theory.Equilibrium(0, False, "neutral", 1)]


@pytest.mark.parametrize("neighbors", [3, 8, 1001, math.inf])
def test_majority_rule_rests_at_the_edges(neighbors):
    expected = [(0, "stable"), (0.5, "unstable"), (1, "stable")]
    assert summary(solve(tm.Constant(), neighbors)) == expected


def test_an_exact_double_root_is_semistable():
    # F_3 = 1/9 + (8/9) (3 y^2 - 2 y^3), so that F - y = (1 - y) (1 - 4 y)^2 / 9.
    thresholds = tm.Mixture([tm.Constant(-1), tm.Constant(0.5)], [1, 8])
    points = solve(thresholds, 3, ties="adopt")
    assert summary(points) == [(0.25, "semistable"), (1, "stable")]
    assert points.proved


@pytest.mark.parametrize("neighbors", [48, math.inf])
def test_a_bimodal_mixture_has_five(neighbors):
    points = solve(tm.Mixture([tm.Normal(0.25, 0.05), tm.Normal(0.75, 0.05)]), neighbors)
    assert [point.stable for point in points] == [True, False, True, False, True]


def test_a_jump_over_the_diagonal_is_no_equilibrium():
    assert summary(solve(tm.Constant(0.4), math.inf, ties="adopt")) == [
        (0, "stable"),
        (1, "stable"),
    ]


def test_an_unproved_count_says_so():
    for points in (solve(stats.beta(3, 3), 8), solve(models.PAPER, math.inf)):
        assert not points.proved
        assert "not proved" in str(points)


@given(models.well_mixed(st.integers(1, 24) | st.just(math.inf)))
def test_roots_are_roots_and_no_crossing_is_missed(model):
    points = theory.equilibria(model)
    found = np.array([point.y for point in points])
    assert (np.diff(found) >= 0).all()
    assert theory.drift_at(model, found) == pytest.approx(0, abs=1e-12)
    y = np.linspace(0, 1, 501)
    drift = theory.drift_at(model, y)
    for i in np.flatnonzero((drift[:-1] > 1e-12) & (drift[1:] < -1e-12)):
        assert any(y[i] <= stable <= y[i + 1] for stable in points.stable)
