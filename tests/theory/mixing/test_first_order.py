import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import models
from support.models import PAPER
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory._mixing.first_order import correction_terms


@settings(max_examples=10)
@given(
    models.thresholds,
    st.sampled_from([4, 8]),
    st.sampled_from(models.TIES[1:]),
    models.hundredths(0, 1),
)
def test_the_formula_is_the_number(thresholds, neighbors, ties, y):
    model = tm.Model(thresholds, tm.Lattice(9, neighbors), ties=ties)
    value = (
        sympy.S(theory.mixing_correction(model)).subs(theory.y, sympy.Rational(str(y))).evalf(25)
    )
    assert float(value) == pytest.approx(theory.mixing_correction_at(model, y), abs=1e-13)


def test_symbols_stay_and_the_voter_model_has_no_correction():
    m = sympy.Symbol("m")
    formula = theory.mixing_correction(tm.Model(tm.Normal(m, 0.225), tm.Lattice(9, 4)))
    expected = theory.mixing_correction_at(tm.Model(PAPER, tm.Lattice(9, 4)), 0.7)
    assert float(formula.subs({m: 0.55, theory.y: 0.7})) == pytest.approx(expected)
    voters = tm.Model(tm.Constant(0.5), tm.Lattice(9, 4), ties="random")
    assert sympy.expand(theory.mixing_correction(voters).subs(theory.y, sympy.S.Half)) == 0


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("thresholds", "neighbors", "ties"),
    [
        (PAPER, 4, "keep"),
        (PAPER, 8, "keep"),
        (PAPER, 12, "keep"),
        (tm.Constant(0.5), 8, "keep"),
        (models.TYING, 4, "random"),
    ],
    ids=str,
)
def test_the_closure_derived_apart_has_the_same_first_order(thresholds, neighbors, ties):
    model, y = tm.Model(thresholds, tm.Lattice(9, neighbors), ties=ties), 0.8
    paths = [
        theory.trajectory(
            model.replace(mixing=rate), y0=y, until=0.2, points=2, method="finite_mixing"
        ).mean[-1]
        for rate in (100, 200)
    ]

    def flow(t, state):
        start, settling = correction_terms(model, state[0])
        slope = (
            theory.drift_at(model, state[0] + 1e-6) - theory.drift_at(model, state[0] - 1e-6)
        ) / 2e-6
        return [
            theory.drift_at(model, state[0]),
            slope * state[1] + start + settling * (1 - np.exp(-t)),
        ]

    expected = solve_ivp(flow, (0, 0.2), [y, 0], rtol=1e-8, atol=1e-12).y[1, -1]
    # Correlations take about 1 / (4 mixing) to build, which is a few percent of this time.
    assert 200 * (paths[0] - paths[1]) == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "neighbors"), [(0.53, 4), (0.55, 8), (0.58, 12), (0.59, 24)])
def test_the_remainder_against_the_lattice_falls_as_the_square(mean, neighbors):
    model = tm.Model(tm.Normal(mean, 0.225), tm.Lattice(160, neighbors))
    law = theory.mixing_shifts(model).shifts[-1]
    runs = [
        tm.lattice.trajectory(
            model.replace(mixing=rate), y0=law.y, until=30, points=2, runs=2048, rng=1
        )
        for rate in (1, 2, 4)
    ]
    gaps = np.array([run.mean[-1] - law.y for run in runs])
    rest = gaps - law.shift / np.array([1, 2, 4])
    assert not within_error(gaps[1], runs[1].stderr[-1], 0)
    for slow, fast in ((0, 1), (1, 2)):
        assert within_error(
            rest[fast], runs[fast].stderr[-1], rest[slow] / 4, runs[slow].stderr[-1] / 4
        )


@pytest.mark.slow
def test_the_formula_for_p_plus_collapses_and_fits_the_lattice(paper):
    def predicted(y0, **changes):
        return theory.upper_probability(
            paper.replace(**changes), y0=y0, method="finite_mixing"
        ).estimate

    tipping = theory.equilibria(paper).unstable[0]
    assert predicted(tipping, side=50, mixing=2) == pytest.approx(
        predicted(tipping, side=200, mixing=8)
    )
    runs = tm.lattice.upper_probability(paper.replace(mixing=4), y0=tipping, runs=8192, rng=1)
    assert within_error(runs.estimate, runs.stderr, predicted(tipping, mixing=4))
