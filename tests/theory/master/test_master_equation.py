import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from support import models
from support.models import PAPER

import thresholdmix as tm
from thresholdmix import theory


def generator(model):
    """The dense generator, for tie rules under which F alone sets both rates."""
    size = model.population.size
    y = np.linspace(0, 1, size + 1)
    f = theory.activation_at(model, y)
    matrix = np.diag((size * (1 - y) * f)[:-1], 1) + np.diag((size * y * (1 - f))[1:], -1)
    return matrix - np.diag(matrix.sum(axis=1))


@pytest.mark.parametrize(
    ("size", "log10", "digits"),
    [
        (100, 3.132694047, 9),
        (10**3, 19.41799637, 8),
        (10**4, 182.6630283, 7),
        (10**6, 18140.0973, 4),
    ],
)
def test_escape_times(size, log10, digits):
    result = theory.transition_time(tm.Model(PAPER, tm.WellMixed(size)))
    assert round(result.log10_estimate, digits) == log10
    assert result.estimate == (pytest.approx(10**log10) if log10 < 300 else math.inf)


def test_the_annealed_upper_probability(paper):
    assert round(theory.upper_probability(paper.replace(side=50), y0=0.69).estimate, 3) == 0.785


@given(
    models.well_mixed(size=st.integers(1, 40)),
    models.hundredths(0, 1),
    st.sampled_from([0.3, 7, 900]),
)
def test_the_distribution_is_the_matrix_exponential(model, y0, time):
    model, size = model.replace(ties="random"), model.population.size
    start = stats.binom.pmf(np.arange(size + 1), size, y0)
    result = theory.distribution(model, y0=y0, times=[0, time])
    assert result.probability[0] == pytest.approx(start, abs=1e-14)
    expected = start @ linalg.expm(generator(model) * time)
    assert result.probability[1] == pytest.approx(expected, abs=1e-10)


def test_a_moving_window_loses_nothing():
    # With one neighbour the rates are linear in y, so the mean obeys the ODE exactly.
    model = tm.Model(PAPER, tm.WellMixed(30_000, 1))
    ode, master = (theory.trajectory(model, y0=1, until=5, method=m) for m in ("ode", "master"))
    assert master.mean == pytest.approx(ode.mean, abs=1e-10)


@pytest.mark.parametrize(("y0", "to", "mark"), [(0.8, 0.29, 29), (0.5, 0.555, 56)])
def test_mean_times_solve_the_backward_equation(y0, to, mark):
    model = tm.Model(tm.Normal(0.5, 0.4), tm.WellMixed(100))
    live = np.arange(101) > mark if to < y0 else np.arange(101) < mark
    times = linalg.solve(generator(model)[np.ix_(live, live)], -np.ones(live.sum()))
    expected = stats.binom.pmf(np.flatnonzero(live), 100, y0) @ times
    assert theory.transition_time(model, y0=y0, to=to).estimate == pytest.approx(expected, rel=1e-9)


def test_upper_probability_solves_the_backward_equation():
    model = tm.Model(PAPER, tm.WellMixed(100))
    # 85% of the way from 0.69 to the stable states is 0.1111 and 0.9156.
    matrix, start = generator(model), stats.binom.pmf(np.arange(101), 100, 0.69)
    chances = linalg.solve(matrix[12:92, 12:92], -matrix[12:92, 92])
    expected = start[12:92] @ chances + start[92:].sum()
    assert theory.upper_probability(model, y0=0.69).estimate == pytest.approx(expected, rel=1e-11)


def test_an_absorbing_end_makes_the_time_infinite():
    majority = tm.Model(tm.Constant(), tm.WellMixed(50, 3))
    result = theory.transition_time(majority, y0=0.6, to=0.2)
    assert result.estimate == math.inf
    assert "trapped" in str(result)
    assert theory.upper_probability(majority, y0=0.5).estimate == pytest.approx(0.5)


def test_the_ode_against_its_closed_form():
    nobody = tm.Model(tm.Constant(2), tm.Complete())
    path = theory.trajectory(nobody, y0=0.8, until=5)
    assert path.mean == pytest.approx(0.8 * np.exp(-path.t), rel=1e-9)
    assert theory.transition_time(nobody, y0=0.8, to=0.1).estimate == pytest.approx(math.log(8))
    assert theory.transition_time(nobody, y0=0.8, to=0).estimate == math.inf
    assert theory.transition_time(nobody, y0=0.8, to=0.8).estimate == 0


def test_the_ode_decides_by_the_side_of_the_tipping_point(paper):
    tipping = theory.equilibria(paper)[1].y
    chances = [theory.upper_probability(paper, y0=y, method="ode") for y in (0.67, tipping, 0.68)]
    assert [c.estimate for c in chances] == pytest.approx([0, math.nan, 1], nan_ok=True)
    assert theory.trajectory(paper, y0=tipping, until=500, method="ode").mean[-1] == tipping
    assert theory.transition_time(paper, method="ode").estimate == math.inf
