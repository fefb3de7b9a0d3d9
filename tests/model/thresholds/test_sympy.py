import numpy as np
import pytest
import sympy
import sympy.stats
from support.models import PAPER, a, b, m, mixed, s, z

import thresholdmix as tm
from thresholdmix import theory


@pytest.mark.slow
@pytest.mark.parametrize(
    "given_as",
    [
        sympy.stats.Normal("T", m, s),
        sympy.Lambda(z, (1 + sympy.erf((z - m) / (s * sympy.sqrt(2)))) / 2),
    ],
)
def test_thresholds_from_sympy(given_as):
    model, ours = mixed(given_as, 8, 200).replace(m=0.55, sigma=0.225), mixed(PAPER, 8, 200)
    assert str(theory.equilibria(model, digits=30)) == str(theory.equilibria(ours, digits=30))
    fold = theory.bifurcations(model, m, between=(0.5, 0.7)).folds[0]
    assert fold.parameter == pytest.approx(0.582717512738557, abs=1e-13)
    narrow = model.replace(sigma=0.02), ours.replace(sd=0.02)
    assert theory.activation_at(narrow[0], 0) == pytest.approx(
        theory.activation_at(narrow[1], 0), abs=0, rel=1e-9
    )
    drawn = model.thresholds.sample(20_000, np.random.default_rng(1))
    assert (drawn < 0.4).mean() == pytest.approx(PAPER.cdf(0.4), abs=0.012)


def test_sympy_thresholds_that_are_discrete_or_wrong():
    coin = tm.Model(sympy.stats.Bernoulli("T", sympy.S.Half), tm.Complete()).thresholds
    assert coin == tm.Mixture([tm.Constant(0), tm.Constant(1)])
    step = sympy.Piecewise((z / 2, z < 0.5), (1, True))
    for cdf, message in ((1 - z, "must rise"), (a * b, "which symbol"), (step, "jumps")):
        with pytest.raises(tm.InputError, match=message):
            tm.Model(cdf, tm.Complete())
