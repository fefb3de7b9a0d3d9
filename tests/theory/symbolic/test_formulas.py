import math

import numpy as np
import pytest
import sympy
import sympy.stats
from hypothesis import given, settings
from support import models
from support.models import PAPER, m, mixed, s, z

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import y


@settings(max_examples=15)
@given(models.well_mixed(), models.hundredths(0, 1))
def test_potential_and_stability_agree_with_the_floats(model, at):
    from thresholdmix.theory._mean_field.field import MeanField

    point = {y: sympy.Rational(str(at))}
    value = theory.potential(model).subs(point).evalf(25)
    assert float(value) == pytest.approx(theory.potential_at(model, at), abs=1e-14)
    slope = MeanField(model).slope(np.array(at))
    assert float(theory.stability(model).subs(point).evalf(25)) == pytest.approx(slope, abs=1e-12)


@pytest.mark.parametrize("thresholds", [PAPER, tm.Uniform(0.2, 0.6), tm.Constant(0.3)])
def test_the_complete_graphs_potential_is_in_closed_form(thresholds):
    model = mixed(thresholds, math.inf)
    assert not (formula := theory.potential(model)).has(sympy.Integral)
    assert float(formula.subs(y, 0.8)) == pytest.approx(theory.potential_at(model, 0.8), abs=1e-12)


@pytest.mark.parametrize("thresholds", [PAPER, tm.Constant(0.5)])
def test_sums_over_neighbors_and_degrees(thresholds):
    n, at = sympy.Symbol("n"), sympy.Rational(3, 10)
    formula = theory.activation(mixed(thresholds, n)).subs({n: 6, y: at}).doit()
    assert float(formula) == pytest.approx(theory.activation_at(mixed(thresholds, 6), 0.3))
    for law, value in ((tm.PowerLawDegrees(z, 2, 7), 2.5), (tm.PoissonDegrees(z), 0.5)):
        model = mixed(thresholds, law)
        formula = theory.activation(model).subs(sympy.oo, 12).subs({z: value, y: at})
        while formula.has(sympy.Sum):
            formula = formula.replace(sympy.Sum, spelt_out)
        numeric = model.replace(**{next(iter(law.parameters)): value})
        assert float(formula) == pytest.approx(theory.activation_at(numeric, 0.3), abs=1e-12)


def spelt_out(term, *limits):
    *inner, (index, low, high) = limits
    term = sympy.Sum(term, *inner) if inner else term
    return sympy.Add(*(term.subs(index, value) for value in range(low, high + 1)))


def test_an_isolate_sees_nobody_adopt():
    model = mixed(PAPER, {0: 1, 4: 3})
    expected = PAPER.cdf(0) / 4 + 3 / 4 * theory.activation_at(mixed(PAPER, 4), 0.9)
    assert theory.activation_at(model, 0.9) == pytest.approx(expected)
    assert float(theory.activation(model).subs(y, 0.9)) == pytest.approx(expected)


@pytest.mark.parametrize("periodic", [True, False])
def test_the_update_rule_follows_from_the_energy(periodic):
    form = theory.ising_form(tm.Model(PAPER, tm.Lattice(5, periodic=periodic)))
    i, (share, threshold) = sympy.Symbol("i", integer=True), map(sympy.IndexedBase, "xT")
    assert [form.rule.rhs.subs({share[i]: x, threshold[i]: 0.5}) for x in (0.4, 0.6)] == [-1, 1]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("neighbors", [2, sympy.Symbol("n"), tm.PoissonDegrees(z)])
def test_every_topic_is_derived_or_explained(neighbors):
    derivation = theory.derive(mixed(tm.Normal(m, s), neighbors), "all")
    assert len(derivation) == 17
    assert all(derivation.values())
    assert r"\operatorname{erf}" in derivation._repr_markdown_()
