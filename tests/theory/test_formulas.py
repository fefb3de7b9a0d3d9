import math

import numpy as np
import pytest
import sympy
import sympy.stats
from hypothesis import given, settings
from support import models
from support.models import PAPER

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import N, t, y

m, s, a, b, z = sympy.symbols("m sigma a b z", positive=True)
AT_PAPER = {m: 0.55, s: 0.225}


def mixed(thresholds, neighbors, size=None, **options):
    return tm.Model(thresholds, tm.WellMixed(size, neighbors), **options)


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


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_large_neighborhood_expansion_has_its_order(order):
    formula = theory.large_neighborhood_expansion(mixed(PAPER, 8), order=order).subs(y, 0.7)
    (n,) = formula.free_symbols or {z}
    errors = [
        float(formula.subs(n, k)) - theory.activation_at(mixed(PAPER, k), 0.7) for k in (500, 1000)
    ]
    assert errors[0] / errors[1] == pytest.approx(2 ** (order + 1), rel=0.02)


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


def test_endless_algebra_is_cut_off():
    from thresholdmix._base.budget import within_budget

    with pytest.raises(tm.NoClosedFormError):
        within_budget(lambda: all(sympy.Integer(k) > -1 for k in range(10**12)), "it")


def test_the_expansions_approach_the_master_equation_at_their_order():
    model, p = mixed(PAPER, 3), sympy.Function("p")
    smooth = sympy.Lambda((y, t), sympy.exp(-(y**2)))

    def side(equation, size):
        return (
            equation.rhs.replace(p, smooth)
            .doit()
            .subs({y: sympy.Rational(2, 5), N: size})
            .evalf(30)
        )

    for order in (0, 1, 2):
        exact, expanded = theory.master_equation(model), theory.master_expansion(model, order=order)
        errors = [side(exact, size) - side(expanded, size) for size in (10**4, 10**5)]
        assert float(errors[0] / errors[1]) == pytest.approx(10 ** (order + 1), rel=0.01)


def test_characteristics_and_linear_noise_of_pure_decay():
    model = mixed(tm.Constant(2), 1)
    time, density = theory.characteristics(model)
    start = sympy.Symbol("y_0")
    assert time.rhs.subs({start: 1, y: sympy.S.Half}).doit() == sympy.log(2)
    assert density.rhs == sympy.Function("p")(start, 0) * start / y
    assert theory.linear_noise_equations(model)[1].rhs.expand() == y - 2 * sympy.Function("v")(t)
    assert theory.rates(model) == (0, N * y)


@pytest.mark.parametrize("periodic", [True, False])
def test_the_update_rule_follows_from_the_energy(periodic):
    form = theory.ising_form(tm.Model(PAPER, tm.Lattice(5, periodic=periodic)))
    i, (share, threshold) = sympy.Symbol("i", integer=True), map(sympy.IndexedBase, "xT")
    assert [form.rule.rhs.subs({share[i]: x, threshold[i]: 0.5}) for x in (0.4, 0.6)] == [-1, 1]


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


@pytest.mark.parametrize("neighbors", [2, sympy.Symbol("n"), tm.PoissonDegrees(z)])
def test_every_topic_is_derived_or_explained(neighbors):
    derivation = theory.derive(mixed(tm.Normal(m, s), neighbors), "all")
    assert len(derivation) == 14
    assert all(derivation.values())
    assert r"\operatorname{erf}" in derivation._repr_markdown_()
