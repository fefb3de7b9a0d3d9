import math

import pytest
from support.models import PAPER
from support.statistics import ALPHA, adopters, fit, within_error

import thresholdmix as tm
from thresholdmix import stochastic, theory

MODELS = [
    tm.Model(PAPER, tm.WellMixed(60)),
    tm.Model(PAPER, tm.Lattice(20, 12, periodic=False)),
    tm.Model(PAPER, tm.Complete(80)),
    tm.Model(tm.Constant(0.75), tm.WellMixed(40, 4), ties="keep"),
    tm.Model(tm.Constant(0.75), tm.WellMixed(40, 4), ties="random"),
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_whole_distributions_match_the_master_equation(model):
    runs = stochastic.trajectory(
        model, y0=0.7, until=6, points=4, runs=10_000, rng=1, keep_runs=True
    )
    exact = theory.distribution(model, y0=0.7, times=runs.t)
    for index, chances in enumerate(exact.probability):
        assert fit(adopters(runs, model.population.size, index), chances) > ALPHA


def test_the_comparison_notices_a_clock_that_is_a_tenth_fast():
    runs = stochastic.trajectory(MODELS[0], y0=0.5, until=2.2, runs=10_000, rng=1, keep_runs=True)
    exact = theory.distribution(MODELS[0], y0=0.5, times=[2])
    assert fit(adopters(runs, 60), exact.probability[0]) < ALPHA


@pytest.mark.parametrize("model", MODELS[:4], ids=str)
def test_upper_probability_matches(model):
    sampled = stochastic.upper_probability(model, y0=0.69, runs=10_000, rng=2)
    assert within_error(
        sampled.estimate, sampled.stderr, theory.upper_probability(model, y0=0.69).estimate
    )
    assert sampled.unfinished == 0


@pytest.mark.parametrize(("y0", "to"), [(1, None), (0.7, 0.5), (0.02, 0.05)])
def test_transition_time_matches(y0, to):
    sampled = stochastic.transition_time(MODELS[0], y0=y0, to=to, until=1e6, runs=4000, rng=3)
    exact = theory.transition_time(MODELS[0], y0=y0, to=to)
    assert within_error(sampled.estimate, sampled.stderr, exact.estimate)


def test_an_absorbed_run_is_frozen():
    result = stochastic.transition_time(MODELS[3], y0=1, to=0.5, runs=5, rng=1)
    assert (result.stops, result.unfinished, result.estimate) == ({"frozen": 5}, 5, math.inf)
