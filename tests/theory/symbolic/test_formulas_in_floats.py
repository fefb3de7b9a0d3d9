"""Every formula must survive floats and `lambdify`, at the edges and for large neighbourhoods."""

import math

import numpy as np
import pytest
import sympy
import sympy.stats
from scipy import stats
from support.models import PAPER, mixed

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import y
from thresholdmix.theory._mean_field.field import MeanField

a, n = sympy.Symbol("a", positive=True), sympy.Symbol("n", integer=True, positive=True)
POINTS = np.array([0, 0.1, 0.5, 0.9, 1])
IN_FLOATS = {
    theory.activation: theory.activation_at,
    theory.drift: theory.drift_at,
    theory.potential: theory.potential_at,
    theory.stability: lambda model, at: MeanField(model).slope(at),
}


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("formula", IN_FLOATS, ids=lambda function: function.__name__)
@pytest.mark.parametrize(
    "model",
    [mixed(PAPER, 48), mixed(PAPER, 80), mixed(stats.beta(2, 3), 24), mixed(PAPER, math.inf)],
    ids=str,
)
def test_floats_and_lambdify(formula, model):
    expression, expected = formula(model), IN_FLOATS[formula](model, POINTS)
    assert [float(expression.subs(y, at)) for at in POINTS] == pytest.approx(expected, abs=1e-11)
    assert sympy.lambdify(y, expression)(POINTS) == pytest.approx(expected, abs=1e-11)


def test_the_potential_with_48_neighbors():
    value = theory.potential(mixed(PAPER, 48)).subs(y, 0.9)
    assert float(value) == pytest.approx(0.0487362, abs=5e-8)


@pytest.mark.parametrize("formula", IN_FLOATS, ids=lambda function: function.__name__)
def test_a_symbolic_neighborhood_at_the_edges(formula):
    expression, expected = formula(mixed(PAPER, n)), IN_FLOATS[formula](mixed(PAPER, 8), POINTS)
    for at, value in zip([0, 0.1, 0.5, 0.9, 1], expected, strict=True):
        assert float(expression.subs(y, at).subs(n, 8)) == pytest.approx(value, abs=1e-12)
        assert float(expression.subs(n, 8).subs(y, at)) == pytest.approx(value, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("formula", IN_FLOATS, ids=lambda function: function.__name__)
def test_a_symbolic_mean_degree(formula):
    expression = formula(mixed(tm.Constant(0.3), tm.PoissonDegrees(a)))
    expected = IN_FLOATS[formula](mixed(tm.Constant(0.3), tm.PoissonDegrees(0.5)), np.array(0.4))
    assert float(expression.subs({a: 0.5, y: 0.4})) == pytest.approx(expected, abs=1e-12)


def test_closed_forms_keep_the_root_at_zero():
    roots = theory.solve_equilibria(mixed(sympy.stats.Exponential("T", a), math.inf))
    assert 0 in roots
    values = [complex(root.subs(a, 2)) for root in roots]
    assert any(abs(value - 0.7968121300200199) < 1e-12 for value in values)


@pytest.mark.parametrize("order", [0, 1])
def test_a_derivative_in_latex_encloses_its_whole_product(order):
    text = sympy.latex(theory.master_expansion(mixed(PAPER, math.inf), order=order).rhs)
    enclosed = [part.rpartition(r"\right]")[0] for part in text.split(r"\left[")[1:]]
    assert len(enclosed) == order + 1
    assert all("p{" in part and "erf" in part for part in enclosed)


@pytest.mark.slow
def test_the_mixing_law_with_48_neighbors():
    model = tm.Model(tm.Mixture([tm.Constant(0.3), tm.Constant(0.7)]), tm.Lattice(9, 48))
    value = theory.mixing_correction(model).xreplace({y: sympy.Rational(3, 5)})
    assert float(value) == pytest.approx(theory.mixing_correction_at(model, 0.6), abs=1e-13)
