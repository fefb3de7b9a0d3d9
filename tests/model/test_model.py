import dataclasses
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import models
from support.models import PAPER
from support.statistics import ALPHA, fit

import thresholdmix as tm
from thresholdmix._base.arithmetic import exact
from thresholdmix.cli._parse import parse_thresholds
from thresholdmix.model._rule.classes import ThresholdClasses
from thresholdmix.model._serial import describe, restore


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tm.Normal(0.5, 0), "sd must be above 0.*constant"),
        (lambda: tm.Normal(0.5, -1), "sd must be a finite number above 0"),
        (lambda: tm.Normal(math.nan, 1), "mean must be a finite number, not nan"),
        (lambda: tm.Normal("0.5", 1), "mean must be a number"),
        (lambda: tm.Uniform(1, 0), "must be below high"),
        (lambda: tm.Mixture([PAPER], [1, 2]), "one weight for each"),
        (lambda: tm.Mixture([PAPER], [0]), "at least one weight"),
        (lambda: tm.Mixture([PAPER, PAPER], [1, -1]), "weight must be"),
        (lambda: tm.Lattice(6, 48), "too small.*at least 7"),
        (lambda: tm.Lattice(10, 6), "4, 8, 12, 24 or 48"),
        (lambda: tm.Lattice(10.5), "whole number"),
        (lambda: tm.Lattice(10, periodic="no"), "True or False"),
        (lambda: tm.WellMixed(0), "at least 1"),
        (lambda: tm.Model(PAPER, 100), "population must be"),
        (lambda: tm.Model(0.5, tm.Complete()), "Constant"),
        (lambda: tm.Model(stats.beta, tm.Complete()), "its parameters"),
        (lambda: tm.Model(stats.norm(0, -1), tm.Complete()), "SciPy rejects"),
        (lambda: tm.Model(stats.norm([0, 1]), tm.Complete()), "arrays"),
        (lambda: tm.Model(PAPER, tm.Complete(), mixing=-1), "mixing must be.*at least 0"),
        (lambda: tm.Model(PAPER, tm.Complete(), mixing=math.nan), "mixing must be"),
        (lambda: tm.Model(PAPER, tm.Complete(), mixing=math.inf), "well-mixed"),
        (lambda: tm.Model(PAPER, tm.Complete(), ties="kep"), "did you mean 'keep'"),
        (lambda: tm.Model(PAPER, tm.Complete()).replace(men=1), "did you mean 'mean'"),
        (lambda: parse_thresholds("nromal:1,2"), "did you mean 'normal'"),
        (lambda: parse_thresholds("normal:0,55,0,225"), "normal:MEAN,SD with decimal points"),
        (lambda: parse_thresholds("constant:__import__('os')"), "is not a number"),
        (lambda: parse_thresholds("2*constant:1+constant:0"), "every term"),
        (lambda: parse_thresholds("scipy.describe:1"), "no distribution"),
        (lambda: parse_thresholds("scipy.beta:1"), "takes a, b"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(tm.InputError, match=message):
        build()


def test_a_model_is_frozen_hashable_and_picklable(paper):
    with pytest.raises(dataclasses.FrozenInstanceError):
        paper.mixing = 1
    assert {pickle.loads(pickle.dumps(paper))} == {paper}


def test_replace_reaches_into_the_parts():
    model = tm.Model(tm.Mixture([PAPER, stats.beta(2, 3), tm.Constant()]), tm.Lattice(10))
    changed = model.replace(sd1=0.1, a2=4, weight1=0.5, side=20, mixing=2)
    assert changed.thresholds.weights == (0.5, 0.25, 0.25)
    assert [changed.parameters[n] for n in ("sd1", "a2", "b2", "side")] == [0.1, 4, 3, 20]
    assert changed.mixing == 2


def test_numbers_are_refused_of_a_symbolic_model():
    model = tm.Model(tm.Normal(sympy.Symbol("m"), 0.2), tm.Lattice(10))
    with pytest.raises(tm.InputError, match=r"symbolic in mean.*replace"):
        tm.lattice.trajectory(model, y0=0.5)


@given(st.integers(0, 1000), st.integers(1, 1000))
def test_a_typed_fraction_is_recovered(a, b):
    assert exact(a / b) == Fraction(a, b)


@pytest.mark.parametrize("typed", [0.3, np.float32(0.3), Fraction(3, 10), sympy.Rational(3, 10)])
def test_three_tenths_ties_with_three_of_ten(typed):
    classes = ThresholdClasses.of(tm.Constant(typed), [10])
    assert classes.flip_table(10, "random")[0, 0].tolist() == [0] * 3 + [0.5] + [1] * 7


@given(models.thresholds)
def test_class_weights_are_those_of_sampled_thresholds(thresholds):
    classes = ThresholdClasses.of(thresholds, [3, 4])
    drawn = classes.classify(thresholds.sample(4000, np.random.default_rng(1)))
    if classes.weights.max() < 0.98:
        assert fit(drawn, classes.weights) > ALPHA
    assert np.bincount(drawn).argmax() in np.flatnonzero(
        classes.weights > classes.weights.max() / 2
    )


@pytest.mark.parametrize(
    ("foreign", "ours"),
    [
        (stats.norm(0.55, 0.225), PAPER),
        (stats.Normal(mu=0.55, sigma=0.225), PAPER),
        (stats.uniform(0.2, 0.5), tm.Uniform(0.2, 0.7)),
        (stats.bernoulli(0.25, loc=0.3), tm.Mixture([tm.Constant(0.3), tm.Constant(1.3)], [3, 1])),
        (
            stats.rv_discrete(values=([0, 0.3, 0.5], [0.2, 0.3, 0.5])),
            tm.Mixture([tm.Constant(t) for t in (0, 0.3, 0.5)], [2, 3, 5]),
        ),
    ],
)
def test_scipy_distributions_act_like_ours(foreign, ours):
    a, b = (tm.Model(t, tm.WellMixed(neighbors=10), ties="random") for t in (foreign, ours))
    y = np.linspace(0, 1, 11)
    assert tm.theory.activation_at(a, y) == pytest.approx(tm.theory.activation_at(b, y), abs=1e-14)
    formula = tm.theory.activation(a).subs(tm.theory.y, 0.4)
    assert float(formula) == pytest.approx(tm.theory.activation_at(b, 0.4), abs=1e-14)
    classes = ThresholdClasses.of(ours, [10])
    drawn = a.thresholds.sample(5000, np.random.default_rng(1))
    assert fit(classes.classify(drawn), classes.weights) > ALPHA


@pytest.mark.parametrize("neighbors", [4, 8, 12, 24, 48])
@pytest.mark.parametrize("side", [7, 8, 11])
def test_open_degrees_match_a_direct_count(neighbors, side):
    from thresholdmix.lattice._engines.twin import neighbor_lists

    lattice = tm.Lattice(side, neighbors, periodic=False)
    degrees, sites = np.unique([len(x) for x in neighbor_lists(lattice)], return_counts=True)
    assert degrees[-1] == neighbors
    expected = {d: Fraction(int(n), side**2) for d, n in zip(degrees, sites, strict=True)}
    assert lattice.degree_shares == expected


@given(models.well_mixed(st.just(math.inf) | st.integers(1, 9), st.none() | st.integers(1, 99)))
def test_a_model_survives_its_description(model):
    assert restore(describe(model)) == model


def test_the_short_form_of_thresholds():
    assert parse_thresholds(" Normal: 0.55, 0.225") == PAPER
    assert parse_thresholds("constant:1/3") == tm.Constant(Fraction(1, 3))
    assert parse_thresholds("0.3*normal:+2e-1,1e+0 + 0.7*uniform:-1,1") == tm.Mixture(
        [tm.Normal(0.2, 1), tm.Uniform(-1, 1)], [3, 7]
    )
    assert parse_thresholds("scipy.beta:2,3").cdf(0.5) == pytest.approx(11 / 16)
