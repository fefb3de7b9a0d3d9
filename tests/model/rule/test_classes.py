from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from support import models
from support.models import mixed
from support.statistics import ALPHA, fit

import thresholdmix as tm
from thresholdmix.model._rule.classes import ThresholdClasses


@pytest.mark.parametrize("typed", [0.3, np.float32(0.3), Fraction(3, 10), sympy.Rational(3, 10)])
def test_three_tenths_ties_with_three_of_ten(typed):
    classes = ThresholdClasses.of(mixed(tm.Constant(typed), 10, ties="random"), [10])
    assert classes.flip_table(10)[0, 0].tolist() == [0] * 3 + [0.5] + [1] * 7


@given(models.thresholds)
def test_class_weights_are_those_of_sampled_thresholds(thresholds):
    classes = ThresholdClasses.of(mixed(thresholds, 4), [3, 4])
    drawn = models.classes_of(thresholds.sample(4000, np.random.default_rng(1)), classes)
    if classes.weights.max() < 0.98:
        assert fit(drawn, classes.weights) > ALPHA
    assert np.bincount(drawn).argmax() in np.flatnonzero(
        classes.weights > classes.weights.max() / 2
    )
