import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from scipy import stats
from support import models
from support.models import PAPER, mixed

import thresholdmix as tm
from thresholdmix import theory

BIMODAL = tm.Mixture([tm.Normal(0.25, 0.05), tm.Normal(0.75, 0.05)])
CUSPS = [(4, 0.323126856044520), (8, 0.360776557623642), (24, 0.386023222986738)]
CUSPS += [(math.inf, 1 / math.sqrt(2 * math.pi))]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("neighbors", "mean"), [(4, 0.551256126982853), (8, 0.582717512738557), (24, 0.605108246345605)]
)
def test_the_folds_in_the_mean(neighbors, mean):
    lower, upper = theory.bifurcations(mixed(PAPER, neighbors), "mean").folds
    assert (lower.parameter, upper.parameter) == pytest.approx((1 - mean, mean), abs=1e-14)
    assert neighbors != 8 or upper.y == pytest.approx(0.862727677135539, abs=1e-13)


def test_granovetters_critical_spread():
    (fold,) = theory.bifurcations(mixed(tm.Normal(0.25, 0.1), math.inf), "sd").folds
    assert (round(fold.parameter, 10), round(fold.y, 10)) == (0.1222208683, 0.0620032515)


@pytest.mark.slow
@pytest.mark.parametrize(("neighbors", "sd"), CUSPS)
def test_the_cusps(neighbors, sd):
    result = theory.fold_curves(mixed(PAPER, neighbors), "mean", "sd")
    ((cusp,), (line,)) = result.cusps, result.equal_depth
    assert (cusp.first, cusp.second, cusp.y) == pytest.approx((0.5, sd, 0.5), abs=1e-13)
    assert line.first == pytest.approx(0.5, abs=1e-6)
    assert line.second.max() == pytest.approx(sd, abs=1e-3)
    (fork,) = theory.bifurcations(mixed(tm.Normal(0.5, 0.2), neighbors), "sd").other_points
    assert (fork.kind, fork.parameter) == ("pitchfork", pytest.approx(sd, abs=1e-13))


def test_folds_that_nearly_touch_at_the_cusp_are_found():
    assert len(theory.bifurcations(mixed(tm.Normal(0.5, 0.36076), 8), "mean").folds) == 2


@mpmath.workdps(60)
def test_two_roots_a_hair_apart_are_both_proved():
    m = sympy.Symbol("m")
    conditions = theory.fold_conditions(mixed(tm.Normal(m, 0.225), 8))
    mean = sympy.nsolve([c.lhs for c in conditions], [m, theory.y], [0.58, 0.86], prec=50)[0]
    mean = Fraction(str(mean))
    inside, outside = (
        theory.equilibria(mixed(tm.Normal(mean + side * Fraction(1, 10**24), 0.225), 8), digits=30)
        for side in (-1, 1)
    )
    assert (len(inside), len(outside), inside.proved, outside.proved) == (3, 1, True, True)
    assert 0 < inside[2].y - inside[1].y < 1e-10


@settings(max_examples=20)
@given(models.well_mixed())
def test_sixty_digits_satisfy_the_formula_and_round_to_the_floats(model):
    precise = theory.equilibria(model, digits=60)
    assert [float(p.y) for p in precise] == pytest.approx(
        [p.y for p in theory.equilibria(model)], rel=1e-15
    )
    for point in precise:
        assert abs(theory.drift(model).subs(theory.y, sympy.Float(point.y, 80)).evalf(80)) < 1e-58


def test_many_digits_on_the_complete_graph():
    model = mixed(PAPER, math.inf)
    for point in theory.equilibria(model, digits=50):
        assert abs(theory.drift(model).subs(theory.y, sympy.Float(point.y, 70)).evalf(70)) < 1e-49
    with pytest.raises(tm.InputError, match="15 digits"):
        theory.equilibria(mixed(stats.beta(2, 2), 8), digits=50)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("model", "name"),
    [
        (mixed(BIMODAL, 48), "weight1"),
        (mixed(BIMODAL, math.inf), "mean2"),
        (mixed(stats.logistic(0.5, 0.1), 8), "loc"),
        (mixed(tm.Uniform(0.2, 0.7), 8), "high"),
        (mixed(tm.Uniform(0.2, 0.7), math.inf), "low"),
        (mixed(tm.Mixture([PAPER, tm.Constant(0.3)], [9, 1]), 8), "mean1"),
        (mixed(PAPER, tm.PoissonDegrees(5)), "mean_degree"),
    ],
    ids=str,
)
def test_branches_hold_every_equilibrium(model, name):
    result = theory.bifurcations(model, name)
    assert result.folds or result.other_points
    for value in np.linspace(*result.between, 24)[1:-1] + 1e-4:
        crossing = [b for b in result.branches if b.parameter[0] < value < b.parameter[-1]]
        found = [(np.interp(value, b.parameter, b.y), b.stable) for b in crossing]
        exact = theory.equilibria(model.replace(**{name: value}))
        assert sorted(found) == [(pytest.approx(p.y, abs=0.01), p.stable) for p in exact]
    for fold in result.folds:
        ends = [
            b.y[end]
            for b in result.branches
            for end in (0, -1)
            if abs(b.parameter[end] - fold.parameter) < 1e-9
        ]
        assert sum(abs(y - fold.y) < 1e-5 for y in ends) == 2


def test_the_hysteresis_loop_jumps_at_the_folds(paper):
    result = theory.bifurcations(paper, "mean")
    loop = result.hysteresis()
    jumps = [loop.parameter[np.abs(np.diff(y)).argmax()] for y in (loop.falling, loop.rising)]
    assert jumps == pytest.approx([fold.parameter for fold in result.folds], abs=1e-12)
    assert (loop.rising >= loop.falling).all()


def test_a_range_without_folds_says_so(paper):
    assert "No fold in mean from 0.7" in str(theory.bifurcations(paper, "mean", between=(0.7, 0.9)))
    with pytest.raises(tm.InputError, match="did you mean 'sd'"):
        theory.bifurcations(paper, "std")


def test_the_smallest_bistable_neighborhood():
    model = mixed(tm.Normal(0.6, 0.225), 8)
    counts = [len(theory.equilibria(model.replace(neighbors=n))) for n in range(1, 25)]
    assert theory.smallest_bistable_neighborhood(model).smallest == counts.index(3) + 1
    assert theory.smallest_bistable_neighborhood(model, largest=12).smallest is None
    assert "not even" in str(theory.smallest_bistable_neighborhood(model.replace(sd=0.5)))
