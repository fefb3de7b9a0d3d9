from fractions import Fraction

import pytest
from support.models import PAPER

import thresholdmix as tm
from thresholdmix.cli._options.parse import parse_thresholds


def test_the_short_form_of_thresholds():
    assert parse_thresholds(" Normal: 0.55, 0.225") == PAPER
    assert parse_thresholds("constant:1/3") == tm.Constant(Fraction(1, 3))
    assert parse_thresholds("0.3*normal:+2e-1,1e+0 + 0.7*uniform:-1,1") == tm.Mixture(
        [tm.Normal(0.2, 1), tm.Uniform(-1, 1)], [3, 7]
    )
    assert parse_thresholds("scipy.beta:2,3").cdf(0.5) == pytest.approx(11 / 16)
