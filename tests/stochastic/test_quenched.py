"""The triangle: fast-mixing lattice, quenched chain, and its linear-noise theory."""

import math

import numpy as np
import pytest
from scipy import stats
from support.models import PAPER
from support.statistics import ALPHA, Z, within_error

import thresholdmix as tm
from thresholdmix import lattice, stochastic, theory

FAST = tm.Model(PAPER, tm.Lattice(50), mixing=40)
TYING = tm.Mixture([tm.Constant(0), tm.Constant(1), tm.Constant(0.5), PAPER])


def same_sd(sampled, sd, index=-1):
    return abs(math.log(sampled.sd[index] / sd)) < Z / math.sqrt(2 * (sampled.runs - 1))


def test_the_spread_in_the_upper_well():
    options = {"y0": 0.955, "until": 12, "points": 2}
    quenched, annealed = (
        theory.linear_noise(FAST, quenched=q, **options).sd[-1] for q in (True, False)
    )
    assert round(annealed, 4) == 0.0063
    assert annealed == pytest.approx(theory.trajectory(FAST, **options).sd[-1], rel=0.02)
    assert same_sd(
        stochastic.trajectory(FAST, quenched=True, runs=2000, rng=1, **options), quenched
    )
    runs = lattice.trajectory(FAST, runs=400, rng=1, **options)
    assert same_sd(runs, quenched)
    assert not same_sd(runs, annealed)


@pytest.mark.slow
def test_upper_probability_is_the_lattices_and_not_the_papers():
    sampled = stochastic.upper_probability(FAST, y0=0.69, quenched=True, runs=4000, rng=1)
    assert within_error(sampled.estimate, sampled.stderr, 0.712, 0.010)
    assert not within_error(sampled.estimate, sampled.stderr, 0.785)
    gaussian = theory.upper_probability(FAST, y0=0.69, quenched=True)
    assert within_error(sampled.estimate, sampled.stderr, gaussian.estimate)


def test_gaussian_upper_probability_tends_to_the_exact_one():
    model = tm.Model(PAPER, tm.WellMixed(10**6))
    exact, gaussian = (
        theory.upper_probability(model, y0=0.676, method=m) for m in ("master", "linear_noise")
    )
    assert gaussian.estimate == pytest.approx(exact.estimate, abs=1e-3)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("neighbors", [4, {0: 1, 2: 2, 5: 3}, math.inf])
@pytest.mark.parametrize("ties", ["keep", "random"])
def test_the_chain_ends_where_individuals_do(neighbors, ties):
    model = tm.Model(TYING, tm.WellMixed(30, neighbors), ties=ties)
    options = {"y0": 0.5, "until": 60, "points": 2, "runs": 3000, "keep_runs": True}
    chain = stochastic.trajectory(model, quenched=True, rng=1, **options).samples[:, -1]
    individuals = lattice.trajectory(model, rng=2, method="sequential", **options).samples[:, -1]
    assert stats.ks_2samp(chain, individuals, method="asymp").pvalue > ALPHA


@pytest.mark.slow
def test_linear_noise_follows_kept_ties_and_either_clock():
    model, options = tm.Model(TYING, tm.WellMixed(4000, 4)), {"y0": 0.9, "until": 3, "points": 4}
    for runs, regular in (
        (stochastic.trajectory(model, quenched=True, runs=2000, rng=1, **options), False),
        (lattice.trajectory(model, runs=2000, rng=1, **options), True),
    ):
        noise = theory.linear_noise(model, quenched=True, regular_clock=regular, **options)
        assert all(map(within_error, runs.mean, runs.stderr, noise.mean))
        assert all(same_sd(runs, noise.sd[index], index) for index in range(4))
    assert abs(theory.trajectory(model, method="ode", **options).mean[-1] - noise.mean[-1]) > 0.01


def test_fixed_opinions_scatter_binomially():
    model = tm.Model(tm.Mixture([tm.Constant(-1), tm.Constant(2)], [1, 3]), tm.WellMixed(100))
    noise = theory.linear_noise(model, y0=0.5, until=40, points=2, quenched=True)
    assert np.array([noise.threshold_variance[-1], noise.dynamic_variance[-1]]) == pytest.approx(
        [3 / 1600, 0], abs=1e-10
    )
