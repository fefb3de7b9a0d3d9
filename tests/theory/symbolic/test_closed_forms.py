import math

import pytest
import sympy
import sympy.stats
from support.models import PAPER, a, b, m, mixed, s

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import y

AT_PAPER = {m: 0.55, s: 0.225}


@pytest.mark.slow
def test_the_gaussian_fold_curve_and_cusp():
    model = mixed(tm.Normal(m, s), math.inf)
    solved = sorted(float(fold[m].subs(s, 0.225)) for fold in theory.solve_folds(model, m))
    found = theory.bifurcations(mixed(PAPER, math.inf), "mean").folds
    assert solved == pytest.approx([fold.parameter for fold in found], abs=1e-14)
    half = sympy.S.Half
    assert theory.solve_cusps(model, m, s) == [{y: half, m: half, s: 1 / sympy.sqrt(2 * sympy.pi)}]


def test_other_closed_forms():
    (only,) = theory.solve_equilibria(mixed(tm.Normal(m, s), 1))
    assert float(only.subs(AT_PAPER)) == pytest.approx(theory.equilibria(mixed(PAPER, 1))[0].y)
    assert theory.solve_folds(mixed(tm.Normal(m, s), 1), m) == []
    assert theory.solve_equilibria(mixed(tm.Uniform(-a, 1 + b), 4)) == [a / (a + b)]
    uniform = mixed(tm.Uniform(a, b), math.inf)
    values = [root.subs({a: 0.25, b: 0.5}) for root in theory.solve_equilibria(uniform)]
    assert sorted(map(float, values)) == pytest.approx([0, 1 / 3, 1])
    assert theory.solve_folds(uniform, b) == [{y: 1, b: 1}]
    assert theory.solve_equilibria(mixed(tm.Constant(), math.inf)) == [0, sympy.S.Half, 1]
    zealots = mixed(tm.Mixture([tm.Constant(-1), tm.Constant()], [a, 1 - a]), 3)
    assert theory.solve_folds(zealots, a) == [{y: sympy.Rational(1, 4), a: sympy.Rational(1, 9)}]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: theory.solve_equilibria(mixed(tm.Normal(m, s), 8)), "no closed form"),
        (lambda: theory.solve_equilibria(mixed(PAPER, math.inf)), "no closed form"),
        (lambda: theory.solve_folds(mixed(tm.Normal(m, s), 8), m), "no closed form"),
        (lambda: theory.solve_equilibria(mixed(tm.Uniform(), 3)), "whole interval"),
        (lambda: theory.large_neighborhood_expansion(mixed(tm.Constant(), 3)), "smooth"),
    ],
)
def test_no_closed_form_is_said_so(ask, message):
    with pytest.raises(tm.NoClosedFormError, match=message):
        ask()


@pytest.mark.slow
def test_a_line_of_cusps_is_not_taken_for_none():
    symmetric = mixed(tm.Normal(0.5, s), math.inf, noise=a)
    with pytest.raises(tm.NoClosedFormError, match="whole line"):
        theory.solve_cusps(symmetric, s, a)
    (cusp,) = theory.solve_cusps(mixed(tm.Logistic(m, 0.1), math.inf, noise=a), m, a)
    assert cusp == {y: sympy.S.Half, m: sympy.S.Half, a: sympy.Rational(3, 5)}
    assert theory.solve_cusps(mixed(tm.Logistic(m, 0.3), math.inf, noise=a), m, a) == []


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "model",
    [
        mixed(tm.Beta(a, b), 3, intervention=tm.Intervention(1, committed=True)),
        mixed(tm.Mixture([tm.Normal(0.3, s), tm.Uniform()]), math.inf, size=50, absolute=True),
        mixed(sympy.Lambda(m, m**a), {2: 1, 3: 1}),
        mixed(tm.Logistic(m, 0.1), math.inf, size=50, absolute=True, irreversible=True),
        mixed(PAPER, 3, mixing=a),
    ],
    ids=str,
)
def test_what_cannot_be_solved_costs_a_sentence_and_not_the_derivation(model):
    derivation = theory.derive(model, "equilibria", "fold", "cusp")
    assert derivation["fold"][0].lhs == theory.drift(model)
    assert derivation["equilibria"]


def test_folds_at_a_jump():
    zealots = mixed(tm.Mixture([tm.Constant(-1), tm.Constant()], [a, 1 - a]), math.inf)
    half = sympy.S.Half
    assert theory.solve_folds(zealots, a) == [{y: half, a: 0}, {y: half, a: half}]
