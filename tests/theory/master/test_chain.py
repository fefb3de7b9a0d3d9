import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from support import models
from support.models import PAPER
from support.statistics import ALPHA

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory._master.chain import Chain
from thresholdmix.theory._mean_field.field import MeanField

SMALL = tm.Model(PAPER, tm.WellMixed(40))
VOTERS = tm.Model(tm.Uniform(), tm.WellMixed(30, 1))
MAJORITY = tm.Model(tm.Constant(), tm.WellMixed(31, 3))


def generator(model):
    chain = Chain.of(MeanField(model))
    matrix = np.diag(np.exp(chain.log_up[:-1]), 1) + np.diag(np.exp(chain.log_down[1:]), -1)
    return matrix - np.diag(matrix.sum(axis=1))


@given(models.well_mixed(st.integers(1, 6) | st.just(math.inf), st.integers(1, 12)))
def test_the_stationary_law_and_the_gap_belong_to_the_generator(model):
    matrix = generator(model)
    law = theory.stationary(model, y0=0.4).probability
    assert law.sum() == pytest.approx(1)
    assert law @ matrix == pytest.approx(0, abs=1e-12)
    if matrix.any():
        gap = theory.spectral_gap(model).estimate
        off = -np.sqrt(np.diag(matrix, 1) * np.diag(matrix, -1))
        rates = linalg.eigvalsh_tridiagonal(-np.diag(matrix), off)
        assert np.abs(rates - gap).min() < 1e-11
        assert not ((rates > 1e-11) & (rates < gap - 1e-11)).any()


def test_absorbing_ends():
    law = theory.stationary(VOTERS, y0=0.3).probability
    assert (law[0], law[-1]) == pytest.approx((0.7, 0.3))
    assert theory.splitting_probabilities(VOTERS).upper == pytest.approx(np.arange(31) / 30)
    assert theory.spectral_gap(VOTERS).estimate == pytest.approx(2 / 30)
    assert theory.quasi_stationary(VOTERS).probability[1:-1] == pytest.approx(1 / 29)
    with pytest.raises(tm.InputError, match="give a start"):
        theory.stationary(VOTERS)
    with pytest.raises(tm.InputError, match="never absorbed"):
        theory.quasi_stationary(SMALL)
    assert theory.passage_time(MAJORITY, y0=0.5, to=0, times=[1e3]).cdf == pytest.approx(0.5)


def test_the_quasi_stationary_law_is_the_leading_left_eigenvector():
    law = theory.quasi_stationary(SMALL, above=0.675)
    vector = law.probability[28:]
    assert vector @ generator(SMALL)[28:, 28:] == pytest.approx(-law.escape_rate.estimate * vector)
    assert vector.sum() == pytest.approx(1)


def test_rates_far_below_the_range_of_floats():
    model = SMALL.replace(size=100_000)
    time, tipping = theory.passage_time(model), theory.equilibria(model)[1].y
    escape = theory.quasi_stationary(model, above=tipping).escape_rate
    assert escape.log10_estimate == pytest.approx(-time.mean.log10_estimate, abs=1e-7)
    assert time.variance.log10_estimate == pytest.approx(2 * time.mean.log10_estimate, abs=1e-7)
    # Half of the runs that reach the barrier fall back.
    assert theory.spectral_gap(model).log10_estimate == pytest.approx(
        escape.log10_estimate - 0.301, abs=0.01
    )
    split = theory.splitting_probabilities(model, lower=0.1, upper=0.9)
    assert split.upper + 10**split.log10_lower == pytest.approx(1, abs=1e-9)
    assert -np.inf < split.log10_upper[10_001] < -5000


@pytest.mark.parametrize(("y0", "to", "live"), [(0.9, 0.6, slice(25, None)), (0.05, 0.1, slice(4))])
def test_passage_times_against_dense_algebra(y0, to, live):
    matrix, start = generator(SMALL)[live, live], stats.binom.pmf(np.arange(41), 40, y0)[live]
    first = linalg.solve(-matrix, np.ones(len(start)))
    mean, square = start @ first, 2 * start @ linalg.solve(-matrix, first)
    times = mean * np.array([0, 0.01, 0.3, 1, 5])
    result = theory.passage_time(SMALL, y0=y0, to=to, times=times)
    assert (float(result.mean), float(result.variance)) == pytest.approx((mean, square - mean**2))
    survivors = np.array([start @ linalg.expm(matrix * time) for time in times])
    assert result.cdf == pytest.approx(1 - survivors.sum(axis=1), abs=1e-8)
    assert result.density == pytest.approx(-(survivors @ matrix).sum(axis=1), rel=1e-6)


def test_gillespie_passage_times_follow_that_law():
    times = tm.stochastic.transition_time(
        SMALL, until=1e6, runs=3000, rng=1, keep_runs=True
    ).samples
    assert stats.kstest(times, lambda t: theory.passage_time(SMALL, times=t).cdf).pvalue > ALPHA


def test_an_astronomical_passage_time_is_exponential():
    model = SMALL.replace(size=4000)
    mean = theory.transition_time(model).estimate
    assert theory.passage_time(model, times=[mean]).cdf == pytest.approx(1 - 1 / math.e)


@pytest.mark.parametrize(
    ("model", "index"),
    [
        (SMALL, 0),
        (SMALL, 1),
        (tm.Model(tm.Uniform(0, 0.5), tm.WellMixed(40, {1: 1, 0: 1, 3: 2})), 0),
    ],
)
def test_wkb_converges_on_the_exact_times(model, index):
    escape, errors = theory.wkb_escapes(model)[index], []
    for size in (10**3, 10**4, 10**5):
        exact = theory.transition_time(model.replace(size=size), y0=escape.well, to=escape.barrier)
        errors.append(abs(exact.log10_estimate - escape.log10_time(size)))
    # The leading correction comes from where the barrier falls between two counts.
    assert all(error < 2 / math.sqrt(10**k) for k, error in zip((3, 4, 5), errors, strict=True))
