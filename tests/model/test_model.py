import dataclasses
import math
import pickle

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import models
from support.models import PAPER

import thresholdmix as tm
from thresholdmix.cli._options.parse import parse_thresholds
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


@given(models.well_mixed(st.just(math.inf) | st.integers(1, 9), st.none() | st.integers(1, 99)))
def test_a_model_survives_its_description(model):
    assert restore(describe(model)) == model
