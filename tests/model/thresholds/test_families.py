"""The usual distributions, against SciPy and mpmath."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
import sympy.stats
from flint import arb
from scipy import stats
from support.models import a, b, m, mixed, s

import thresholdmix as tm
from thresholdmix import lattice, theory
from thresholdmix.cli._options.parse import parse_thresholds
from thresholdmix.model._serial import describe, restore
from thresholdmix.theory import y
from thresholdmix.theory._mean_field.field import MeanField

TWO_NORMALS = stats.Mixture(
    [stats.Normal(mu=0.2, sigma=0.1), stats.Normal(mu=0.7, sigma=0.1)], weights=[0.3, 0.7]
)
FAMILIES = {
    "logistic:0.55,0.12": stats.logistic(0.55, 0.12),
    "beta:3,2": stats.beta(3, 2),
    "beta:4.5,3.5": stats.beta(4.5, 3.5),
    "beta:0.5,0.7": stats.beta(0.5, 0.7),
    "beta:20,17": stats.beta(20, 17),
    "exponential:2": stats.expon(scale=0.5),
    "gamma:6.5,0.08": stats.gamma(6.5, scale=0.08),
    "gamma:1,0.4": stats.gamma(1, scale=0.4),
    "lognormal:-0.7,0.3": stats.lognorm(0.3, scale=math.exp(-0.7)),
    "triangular:0.1,0.4,1.1": stats.triang(0.3, 0.1, 1),
    "triangular:0.2,0.2,0.8": stats.triang(0, 0.2, 0.6),
    "triangular:0.2,0.8,0.8": stats.triang(1, 0.2, 0.6),
    "bimodal:0.2,0.7,0.1,0.3": TWO_NORMALS,
}
X = np.array([-0.3, 0, 0.01, 0.25, 0.5, 0.77, 0.99, 1, 1.4])
INSIDE = np.array([0.01, 0.25, 0.5, 0.77, 0.99])
each_family = pytest.mark.parametrize("text", FAMILIES)


@each_family
def test_numbers_agree_with_scipy(text):
    ours, theirs = parse_thresholds(text), FAMILIES[text]
    above = getattr(theirs, "sf", None) or theirs.ccdf
    assert ours.cdf(X) == pytest.approx(theirs.cdf(X), rel=1e-11, abs=1e-300)
    assert ours.sf(X) == pytest.approx(above(X), rel=1e-11, abs=1e-300)
    assert ours.pdf(INSIDE) == pytest.approx(theirs.pdf(INSIDE), rel=1e-11)
    assert ours.pdf(-0.3) == pytest.approx(theirs.pdf(-0.3), rel=1e-11)
    slope = (theirs.pdf(INSIDE + 1e-7) - theirs.pdf(INSIDE - 1e-7)) / 2e-7
    assert ours._density(INSIDE, 1) == pytest.approx(slope, rel=1e-6, abs=1e-7)
    assert stats.kstest(ours.sample(2000, np.random.default_rng(1)), theirs.cdf).pvalue > 1e-4


@each_family
def test_formulas_and_exact_values_agree_with_the_floats(text):
    ours = parse_thresholds(text)
    for x, expected in zip(X, ours.cdf(X), strict=True):
        exact = Fraction(str(x))
        below, _, above = (float(arb(part)) for part in ours._enclosed_split(exact))
        assert [below, above] == pytest.approx([expected, 1 - expected], abs=1e-13)
        assert float(ours._cdf_expression(sympy.Rational(exact))) == pytest.approx(expected)
    assert restore(describe(ours)) == ours


@pytest.mark.slow_after(2)
@each_family
@pytest.mark.parametrize("neighbors", [48, math.inf])
def test_the_mean_field_in_symbols_and_in_numbers(text, neighbors):
    model = mixed(parse_thresholds(text), neighbors)
    expected = {
        theory.drift: theory.drift_at(model, INSIDE),
        theory.stability: MeanField(model).slope(INSIDE),
        theory.potential: theory.potential_at(model, INSIDE),
    }
    for function, values in expected.items():
        formula = function(model)
        assert sympy.lambdify(y, formula)(INSIDE) == pytest.approx(values, abs=1e-9)
        assert float(formula.xreplace({y: sympy.Rational(1, 4)})) == pytest.approx(values[1])
    theirs = theory.equilibria(model.replace(thresholds=FAMILIES[text]))
    assert [point.y for point in theory.equilibria(model)] == pytest.approx(
        [point.y for point in theirs], abs=1e-9
    )


@pytest.mark.parametrize(
    ("thresholds", "x", "side", "exact"),
    [
        (tm.Beta(900, 800), 0.02, 0, lambda x: mpmath.betainc(900, 800, 0, x, regularized=True)),
        (
            tm.Beta(900, 800),
            0.98,
            2,
            lambda x: mpmath.betainc(800, 900, 0, 1 - x, regularized=True),
        ),
        (tm.Beta(1000, 999), 0.1, 0, lambda x: mpmath.betainc(1000, 999, 0, x, regularized=True)),
        (tm.Gamma(900, 0.0005), 0.02, 0, lambda x: mpmath.gammainc(900, 0, x * 2000, True)),
        (tm.Gamma(40.5, 0.0005), 1, 2, lambda x: mpmath.gammainc(40.5, x * 2000, regularized=True)),
        (tm.Gamma(3000, 0.0001), 1, 2, lambda x: mpmath.gammainc(3000, x * 1e4, regularized=True)),
        (tm.Logistic(0.5, 0.0001), 1, 2, lambda x: 1 / (1 + mpmath.exp((x - 0.5) * 1e4))),
    ],
)
def test_a_tail_too_thin_for_a_float_keeps_its_logarithm(thresholds, x, side, exact):
    expected = float(mpmath.log(exact(mpmath.mpf(x))))
    assert expected < -750
    assert thresholds._log_split(np.array([x]))[side, 0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("variable", "values", "theirs"),
    [
        (sympy.stats.Logistic("T", m, s), {"m": 0.55, "sigma": 0.12}, "logistic:0.55,0.12"),
        (sympy.stats.Beta("T", a, b), {"a": 4.5, "b": 3.5}, "beta:4.5,3.5"),
        (sympy.stats.Exponential("T", a), {"a": 2}, "exponential:2"),
        (sympy.stats.Gamma("T", a, b), {"a": 6.5, "b": 0.08}, "gamma:6.5,0.08"),
        (sympy.stats.LogNormal("T", -m, s), {"m": 0.7, "sigma": 0.3}, "lognormal:-0.7,0.3"),
        (
            sympy.stats.Triangular("T", a, b, m),
            {"a": 0.1, "m": 0.4, "b": 1.1},
            "triangular:0.1,0.4,1.1",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sympys_variables_are_not_integrated(variable, values, theirs):
    model = mixed(variable, 8)
    assert not theory.threshold_cdf(model).has(sympy.Integral, sympy.hyper)
    numeric = model.replace(**values)
    assert numeric.thresholds.cdf(INSIDE) == pytest.approx(FAMILIES[theirs].cdf(INSIDE))
    expected = theory.equilibria(mixed(FAMILIES[theirs], 8))
    assert [p.y for p in theory.equilibria(numeric)] == pytest.approx([p.y for p in expected])


@pytest.mark.parametrize(
    "law",
    [
        *(stats.norm(0.5, 0.2), stats.uniform(0.1, 0.7), stats.logistic(scale=0.1, loc=0.4)),
        *(stats.expon(0.1, 0.3), stats.gamma(2.5, -0.1, 0.2), stats.lognorm(0.4, 0.1, 0.5)),
        *(stats.beta(b=2.5, a=3, loc=0.1, scale=0.8), stats.triang(0.25, 0.1, 0.8)),
    ],
    ids=lambda law: law.dist.name,
)
def test_scipys_usual_families_have_formulas(law):
    formula = theory.threshold_cdf(mixed(law, 8))
    assert not formula.atoms(sympy.core.function.AppliedUndef)
    assert [float(formula.subs(y, x)) for x in X] == pytest.approx(law.cdf(X), abs=1e-13)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("text", "vary"),
    [
        ("logistic:0.55,0.12", "scale"),
        ("beta:4.5,3.5", "a"),
        ("gamma:6.5,0.08", "scale"),
        ("lognormal:-0.7,0.3", "log_mean"),
        ("triangular:0.1,0.4,1.1", "mode"),
        ("triangular:0.1,0.4,1.1", "high"),
        ("bimodal:0.2,0.7,0.1,0.3", "weight1"),
    ],
)
def test_folds_are_found_in_the_usual_range(text, vary):
    model = mixed(parse_thresholds(text), 12, noise=0.02)
    folds = theory.bifurcations(model, vary).folds
    assert folds
    for fold in folds:
        field, at = MeanField(model.replace(**{vary: fold.parameter})), np.array([fold.y])
        assert [*field.drift(at), *field.slope(at)] == pytest.approx([0, 0], abs=1e-6)


def test_individuals_draw_from_a_family_as_from_scipys():
    ours, theirs = (
        lattice.trajectory(
            tm.Model(thresholds, tm.Lattice(20), mixing=1), y0=0.6, until=2, runs=30, rng=3
        )
        for thresholds in (tm.Gamma(6.5, 0.08), FAMILIES["gamma:6.5,0.08"])
    )
    assert abs(ours.mean[-1] - theirs.mean[-1]) < 4 * math.hypot(ours.stderr[-1], theirs.stderr[-1])


def test_a_bimodal_group_keeps_its_weight_apart_from_the_mixtures():
    groups = tm.Mixture([tm.Bimodal(0.2, 0.7, 0.1, 0.3), tm.Constant()], [1, 3])
    assert [groups.parameters[name] for name in ("weight1", "weight11")] == [0.25, 0.3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("logistic:0.5,0", "scale must be a finite number above 0"),
        ("beta:2,-1", "b must be a finite number above 0"),
        ("exponential:0", "rate must be"),
        ("gamma:2", "write gamma:SHAPE,SCALE"),
        ("lognormal:0,nan", "log_sd must be"),
        ("triangular:0,1,0.5", "low <= mode <= high"),
        ("triangular:1,1,1", "low < high"),
        ("bimodal:0.2,0.7,0.1,1.5", "weight1 must be between 0 and 1"),
        ("bimodal:0.2,0.1,0.7,0.1,0.5", "write bimodal:MEAN1,MEAN2,SD"),
    ],
)
def test_bad_parameters_are_named(text, message):
    with pytest.raises(tm.InputError, match=message):
        parse_thresholds(text)


@pytest.mark.parametrize("narrow", [tm.Beta(1e4, 1e4), tm.Gamma(1e5, 5e-6)], ids=str)
def test_a_very_narrow_family_is_majority_rule(narrow):
    assert [point.y for point in theory.equilibria(mixed(narrow, 9))] == pytest.approx([0, 0.5, 1])
