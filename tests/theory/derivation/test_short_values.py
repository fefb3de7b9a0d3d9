"""The short formulas, with numbers put in by following their "where" lines."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import models
from support.models import PAPER, TYING, a, b, committed, mixed
from support.reader import Reader

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import N, t, y
from thresholdmix.theory._mean_field.field import MeanField

AT = 0.63
DEGREES = st.sampled_from([1, 4, 10, math.inf, {0: 1, 2: 2, 5: 1}, tm.PowerLawDegrees(2.5, 2, 6)])


def check_mean_field(model):
    reader = Reader(theory.derive(model, "activation", "drift", "stability", "rates"), N=100)
    field, at = MeanField(model), np.array([AT])
    up, down = (
        100 * np.array([field.ceiling - AT, AT - field.floor]) * np.exp(field.log_chances(at)[:, 0])
    )
    expected = {
        "drift": field.drift(at)[0],
        "stability": field.slope(at)[0],
        "activation": field.activation(at)[0],
    }
    assert [reader.value(line.rhs, y=AT) for line in reader.equations("rates")] == pytest.approx(
        [up, down], abs=1e-10
    )
    assert reader.value(reader.equations("drift")[0].rhs, y=AT) == pytest.approx(
        expected["drift"], abs=1e-12
    )
    assert reader.value(reader.equations("stability")[0].rhs, y=AT) == pytest.approx(
        expected["stability"], abs=1e-10
    )
    for topic in expected:
        for line in reader.equations(topic):
            left = expected["drift"] if topic == "drift" else reader.value(line.lhs, y=AT)
            assert reader.value(line.rhs, y=AT) == pytest.approx(left, abs=1e-10)


@pytest.mark.slow
@settings(max_examples=40)
@given(models.thresholds | models.smooth_families, DEGREES, models.rules, st.none() | models.pushes)
def test_the_mean_field_of_any_model(thresholds, degrees, rule, push):
    check_mean_field(
        mixed(thresholds, degrees, **rule, intervention=push and tm.Intervention(**push))
    )


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    "model",
    [
        mixed(PAPER, 48),
        mixed(TYING, 24, ties="random"),
        mixed(TYING, 4, intervention=committed(0.3, "unwilling", adopt=False)),
        mixed(PAPER, tm.PoissonDegrees(3)),
        mixed(tm.Gamma(4, 1), 8, absolute=True),
        mixed(tm.Beta(2.5, 1.5), 8, absolute=True),
        mixed(tm.Normal(30, 10), math.inf, size=50, absolute=True),
        tm.Model(PAPER, tm.Lattice(6, periodic=False)),
    ],
    ids=str,
)
def test_the_mean_field_at_the_edges_of_the_options(model):
    check_mean_field(model)


MODELS = [mixed(PAPER, 48), mixed(tm.Constant(0.5), 4, noise=0.1, intervention=committed(0.02))]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_integrals(model):
    reader = Reader(theory.derive(model, "potential", "pde", "escape"), N=100)
    values = [reader.value(line.rhs, y=AT) for line in reader.equations("potential")]
    assert values == pytest.approx([theory.potential_at(model, AT)] * 2, abs=1e-12)
    escape = theory.wkb_escapes(model)[1]
    (exponent,) = reader.equations("escape")
    value = reader.value(exponent.rhs, y_s=escape.well, y_u=escape.barrier)
    assert value == pytest.approx(escape.action)
    time = theory.transition_time(
        model, y0=0.3 - model.parameters.get("share", 0), to=0.2, method="ode"
    ).estimate
    assert reader.value(reader.equations("pde")[1].rhs, y_0=0.3, y=0.2) == pytest.approx(time)


@pytest.mark.slow
@pytest.mark.parametrize("model", [mixed(PAPER, 5), MODELS[1]], ids=str)
def test_the_master_equation_and_its_expansions_are_the_written_out_ones(model):
    derivation = theory.derive(model, "master", "pde", "fokker-planck", "linear-noise")
    reader = Reader(
        derivation, N=100, t=1, y_0=0.8, p=lambda y, _: mpmath.exp(-y * y), v=lambda _: 2
    )
    p, v = map(sympy.Function, "pv")
    for topic in derivation:
        for short, full in zip(reader.equations(topic), derivation[topic], strict=True):
            assert short.lhs == full.lhs
            if short.lhs != t:
                side = full.rhs.replace(p, sympy.Lambda((y, t), sympy.exp(-(y**2)))).subs(v(t), 2)
                expected = float(side.doit().subs({y: AT, N: 100, "y_0": 0.8}))
                assert reader.value(short.rhs, y=AT) == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"irreversible": True, "noise": 0.1}])
def test_the_large_neighborhood_expansion_has_its_order(options):
    reader = Reader(theory.derive(mixed(PAPER, 8, **options), "large-n"))
    (line,) = reader.equations("large-n")
    errors = [
        reader.value(line.rhs, y=0.7, n=n) - theory.activation_at(mixed(PAPER, n, **options), 0.7)
        for n in (500, 1000)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)


@pytest.mark.slow
def test_the_conditions_and_the_normal_forms():
    model = mixed(PAPER, 24)
    derivation = theory.derive(model, "cusp", "near-fold", "near-cusp")
    reader = Reader(derivation, N=100, **{"δ_1": 2, "δ_2": 3})
    at_cusp = {"y": 0.5, "m": 0.5, "σ": 0.386023222986738}
    sides = [reader.value(line.lhs - line.rhs, **at_cusp) for line in reader.equations("cusp")]
    assert sides == pytest.approx([0, 0, 0], abs=1e-12)
    point = {"y": AT, "mean": 0.55, "sd": 0.225, "delta_1": 2, "delta_2": 3}
    for topic, count in (("near-fold", 3), ("near-cusp", 4)):
        for short, full in zip(
            reader.equations(topic)[1:], derivation[topic][2 : 2 + count], strict=False
        ):
            numbers = {symbol: sympy.Float(point[symbol.name]) for symbol in full.rhs.free_symbols}
            assert reader.value(short.rhs, y=AT) == pytest.approx(float(full.rhs.xreplace(numbers)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "place"),
    [
        (lambda p, q: mixed(tm.Normal(p, q), math.inf, noise=0.1), 0.8),
        (lambda p, q: mixed(tm.Bimodal(0.4, 0.7, 0.1, p), 24, noise=q), 0.8),
        (
            lambda p, q: mixed(
                tm.Constant(0.5), 4, ties="random", noise=p, intervention=committed(q)
            ),
            0.4,
        ),
    ],
)
def test_the_fold_curve(build, place):
    reader = Reader(theory.derive(build(a, b), "fold"))
    values = {}
    for line in reader.equations("fold")[2:4]:
        values[line.lhs.name] = reader.value(line.rhs, y=place, **values)
    field, at = MeanField(build(values["a"], values["b"])), np.array([place])
    assert [*field.drift(at), *field.slope(at)] == pytest.approx([0, 0], abs=1e-10)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("thresholds", "neighbors", "options"),
    [
        (PAPER, 4, {}),
        (PAPER, 48, {}),
        (PAPER, 8, {"noise": 0.1, "attention": 0.6, "intervention": committed(0.1)}),
        (PAPER, 8, {"intervention": committed(0.1, "willing", adopt=False)}),
        (TYING, 8, {"ties": "random", "noise": 0.1}),
        (TYING, 12, {"ties": "reject"}),
        (tm.Constant(0.5), 8, {"attention": 0.5, "intervention": committed(0.1)}),
        (tm.Constant(0.3), 8, {"irreversible": True, "noise": 0.1}),
        (tm.Normal(4, 2), 8, {"absolute": True}),
    ],
    ids=str,
)
def test_the_mixing_law(thresholds, neighbors, options):
    model = tm.Model(thresholds, tm.Lattice(20, neighbors), **options)
    reader = Reader(theory.derive(model, "mixing"), **{"μ": 4})
    expected = theory.drift_at(model, AT) + theory.mixing_correction_at(model, AT) / 4
    assert reader.value(reader.equations("mixing")[0].rhs, y=AT) == pytest.approx(
        expected, abs=1e-11
    )


def test_the_mixing_law_for_any_neighborhood():
    model = mixed(sympy.Function("F"), sympy.Symbol("n"))
    overlaps = [4, 4, 4, 4, 2, 2, 2, 2]
    known = {"F": lambda x: mpmath.ncdf(x, 0.55, 0.225), "o": lambda j: overlaps[j - 1], "n": 8}
    reader = Reader(theory.derive(model, "mixing"), **known)
    expected = theory.mixing_correction_at(tm.Model(PAPER, tm.Lattice(20)), AT)
    assert reader.value(reader.equations("mixing")[1].rhs, y=AT) == pytest.approx(expected)
    for refused in (model.replace(irreversible=True), model.replace(thresholds=TYING)):
        with pytest.raises(tm.InputError, match="no such law"):
            theory.derive(refused, "mixing")


@pytest.mark.slow_after(4)
@pytest.mark.parametrize("ties", ["keep", "random"])
@pytest.mark.parametrize("degrees", [4, {0: 1, 2: 1, 4: 3}, tm.PoissonDegrees(3)], ids=str)
def test_the_cascade_condition(degrees, ties):
    derivation = theory.derive(mixed(TYING, degrees, ties=ties), "cascade")
    reader = Reader(derivation)
    (condition,) = reader.equations("cascade")
    assert reader.value(condition.lhs) == pytest.approx(float(derivation["cascade"][1].lhs))
