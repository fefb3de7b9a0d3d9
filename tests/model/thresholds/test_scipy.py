import numpy as np
import pytest
from scipy import stats
from support.models import PAPER, classes_of, mixed
from support.statistics import ALPHA, fit

import thresholdmix as tm
from thresholdmix.model._rule.classes import ThresholdClasses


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
    classes = ThresholdClasses.of(mixed(ours, 10), [10])
    drawn = a.thresholds.sample(5000, np.random.default_rng(1))
    assert fit(classes_of(drawn, classes), classes.weights) > ALPHA
