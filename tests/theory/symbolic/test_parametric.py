"""Folds and equilibria as curves in y, against the numerical drift and the numerical folds."""

import math

import numpy as np
import pytest
import sympy
import sympy.stats
from support.models import PAPER, a, b, committed, m, mixed, s

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import y
from thresholdmix.theory._mean_field.field import MeanField

x = sympy.Symbol("x")
n = sympy.Symbol("n", integer=True, positive=True)
INF = math.inf


@pytest.mark.slow
def test_the_logistic_folds_and_cusp():
    for thresholds in (
        tm.Logistic(m, s),
        sympy.stats.Logistic("T", m, s),
        sympy.Lambda(x, 1 / (1 + sympy.exp((m - x) / s))),
    ):
        model = mixed(thresholds, INF)
        for order in ((m, s), (s, m)):
            (curve,) = theory.solve_fold_curve(model, *order)
            assert curve[s] == y * (1 - y)
        folds = theory.solve_folds(model, m)
        assert [(fold[y] * (1 - fold[y])).expand() for fold in folds] == [s, s]
        found = theory.bifurcations(mixed(tm.Logistic(0.5, 0.1), INF), "mean").folds
        solved = sorted(float(fold[m].subs(s, 0.1)) for fold in folds)
        assert solved == pytest.approx([fold.parameter for fold in found], abs=1e-12)
        half = sympy.S.Half
        assert theory.solve_cusps(model, m, s) == [{y: half, m: half, s: half / 2}]
    assert theory.solve_folds(mixed(tm.Logistic(m, 0.3), INF), m) == []


CURVES = {
    "normal": (lambda p, q: mixed(tm.Normal(p, q), INF), [0.1, 0.5, 0.8]),
    "lognormal": (lambda p, q: mixed(tm.LogNormal(-p, q), INF), [0.2, 0.8]),
    "noisy logistic": (
        lambda p, q: mixed(tm.Logistic(p, q), INF, noise=0.1, intervention=committed(0.05)),
        [0.3, 0.8],
    ),
    "counted logistic": (
        lambda p, q: mixed(tm.Logistic(p, q), INF, size=50, absolute=True),
        [0.3, 0.8],
    ),
    "logistic and its committed": (
        lambda p, q: mixed(tm.Logistic(p, 0.1), INF, intervention=committed(q)),
        [0.2, 0.3],
    ),
    "triangular": (lambda p, q: mixed(tm.Triangular(p, 0.5, q), INF), [0.7, 0.9]),
    "noise and committed, 48": (
        lambda p, q: mixed(PAPER, 48, noise=p, intervention=committed(q)),
        [0.38, 0.4],
    ),
    "the same with ties": (
        lambda p, q: mixed(tm.Constant(0.5), 4, noise=p, intervention=committed(q, adopt=False)),
        [0.55, 0.6],
    ),
    "a weight and noise": (
        lambda p, q: mixed(tm.Bimodal(0.4, 0.7, 0.1, p), 10, noise=q),
        [0.3, 0.8],
    ),
    "two weights": (
        lambda p, q: mixed(tm.Mixture([tm.Constant(-1), tm.Constant(2), PAPER], [p, q, 1]), 8),
        [0.45, 0.7],
    ),
    "varied degrees": (
        lambda p, q: mixed(PAPER, {6: 1, 12: 2}, noise=p, intervention=committed(q)),
        [0.4, 0.45],
    ),
}


@pytest.mark.slow_after(6)
@pytest.mark.parametrize("name", CURVES)
def test_each_point_of_a_fold_curve_is_a_fold(name):
    build, places = CURVES[name]
    first = sympy.Symbol("a", real=True)
    curves = theory.solve_fold_curve(build(first, b), first, b)
    for place in places:
        at = {y: sympy.Float(place)}
        points = [
            [complex(sympy.N(curve[symbol].xreplace(at))) for symbol in (first, b)]
            for curve in curves
        ]
        points = [[value.real for value in point] for point in points if not point[0].imag]
        (point,) = [
            point
            for point in points
            if point[1] >= 0 and (-0.5 < point[0] < 1 or "counted" in name)
        ]
        field, at = MeanField(build(*point)), np.array([place])
        assert [*field.drift(at), *field.slope(at)] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.slow
def test_a_fold_curve_for_any_f_and_n_passes_through_the_numerical_fold():
    model = mixed(sympy.Function("F"), n, noise=a, intervention=committed(b, adopt=False))
    (curve,) = theory.with_thresholds(theory.solve_fold_curve(model, a, b), PAPER)
    values = [float(curve[symbol].subs(n, 8).subs(y, 0.8123958321079)) for symbol in (a, b)]
    assert values == pytest.approx([0, 0.03270940933141], abs=1e-10)


@pytest.mark.parametrize(
    ("build", "place"),
    [
        (lambda p: mixed(tm.Logistic(p, 0.1), INF), 0.7),
        (lambda p: mixed(tm.Normal(0.55, p), INF), 0.7),
        (lambda p: mixed(tm.Exponential(p), INF), 0.7),
        (lambda p: mixed(tm.Bimodal(p, 0.7, 0.2), INF), 0.7),
        (lambda p: mixed(tm.Beta(4.5, 3.5), INF, noise=p), 0.9),
        (lambda p: mixed(PAPER, 48, noise=p), 0.8),
        (lambda p: mixed(tm.Gamma(6.5, 0.08), 12, intervention=committed(p)), 0.2),
    ],
)
def test_the_curve_of_equilibria(build, place):
    (curve,) = theory.solve_equilibrium_curve(build(a), a)
    value = float(curve.subs(y, place))
    assert theory.drift_at(build(value), place) == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_a_triangles_folds_hold_only_within_their_piece():
    low = sympy.Symbol("a", real=True)
    folds = theory.solve_folds(mixed(tm.Triangular(low, m, b), INF), low)
    values = sorted(
        value for fold in folds if not math.isnan(value := float(fold[low].subs({m: 0.5, b: 1.15})))
    )
    numerical = theory.bifurcations(mixed(tm.Triangular(0, 0.5, 1.15), INF), "low").folds
    assert len(numerical) == 2
    assert values == pytest.approx([fold.parameter for fold in numerical])
    # Here the second would need a least threshold above the mode.
    (only,) = theory.solve_folds(mixed(tm.Triangular(low, 0.5, 1.05), INF), low)
    (expected,) = theory.bifurcations(mixed(tm.Triangular(0, 0.5, 1.05), INF), "low").folds
    assert float(only[low]) == pytest.approx(expected.parameter)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (mixed(tm.Normal(a, b), 8), "finite neighborhoods"),
        (mixed(tm.Beta(a, b), INF), "the fold curve"),
        (mixed(tm.Uniform(a, b), INF), "the fold curve"),
        (mixed(PAPER, tm.PoissonDegrees(a), noise=b), "degrees"),
        (mixed(PAPER, INF, noise=a, intervention=committed(b, "willing")), "by threshold"),
        (mixed(PAPER, 8, noise=a, attention=b), "the fold curve"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_where_there_is_no_curve_that_is_said(model, message):
    with pytest.raises(tm.NoClosedFormError, match=message):
        theory.solve_fold_curve(model, a, b)


def test_the_symbols_must_be_the_models():
    model = mixed(tm.Logistic(m, s), INF, mixing=a)
    for other, message in ((m, "different"), (a, "not a symbol"), ("scale", "not a symbol")):
        with pytest.raises(tm.InputError, match=message):
            theory.solve_fold_curve(model, m, other)


def test_the_share_of_the_willing_is_buried_in_the_sum():
    with pytest.raises(tm.NoClosedFormError, match="finite neighborhoods"):
        theory.solve_equilibrium_curve(mixed(PAPER, 8, intervention=committed(a, "willing")), a)
