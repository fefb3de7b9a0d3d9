"""Put another table in the rule's place, and every level follows it with no code of its own."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats
from support.models import PAPER, mixed
from support.statistics import ALPHA

import thresholdmix as tm
from thresholdmix import lattice, stochastic, theory
from thresholdmix.model._rule.table import Rule
from thresholdmix.theory._mean_field.field import MeanField

#: No option gives this one: all six chances differ.
ODD = np.array([[0.05, 0.3, 0.8], [0.15, 0.6, 0.98]])
Y = np.array([0, 0.1, 0.45, 0.8, 1])
REACH = stats.norm.isf(ALPHA / 2)


def use(monkeypatch, rule):
    monkeypatch.setattr(Rule, "of", lambda _: rule)


@pytest.fixture
def odd_rule(monkeypatch):
    use(monkeypatch, Rule(tuple(tuple(Fraction(str(chance)) for chance in row) for row in ODD)))


def by_hand(y, neighbors):
    """F_n for thresholds of which half are 1/2, and half the paper's."""

    def adopts(seen):
        smooth = stats.norm.cdf(seen, 0.55, 0.225)
        sides = np.array([1 - smooth + (seen < 0.5), seen == 0.5, smooth + (seen > 0.5)]) / 2
        return np.array([1 - y, y]) @ ODD @ sides

    if neighbors == math.inf:
        return adopts(y)
    counts = range(neighbors + 1)
    return sum(stats.binom.pmf(k, neighbors, y) * adopts(k / neighbors) for k in counts)


@pytest.mark.slow_after(1)
@pytest.mark.usefixtures("odd_rule")
@pytest.mark.parametrize("neighbors", [4, math.inf])
def test_formulas_and_the_mean_field(neighbors):
    model = mixed(tm.Mixture([PAPER, tm.Constant(0.5)]), neighbors)
    expected = np.array([by_hand(y, neighbors) for y in Y])
    assert theory.activation_at(model, Y) == pytest.approx(expected, abs=1e-14)
    assert theory.drift_at(model, Y) == pytest.approx(expected - Y, abs=1e-14)
    formula = theory.activation(model)
    assert [float(formula.subs(theory.y, y)) for y in Y] == pytest.approx(expected, abs=1e-14)
    potential = [float(theory.potential(model).subs(theory.y, y)) for y in Y[[1, 3]]]
    assert potential == pytest.approx(theory.potential_at(model, Y[[1, 3]]), abs=1e-12)
    roots = [float(point.y) for point in theory.equilibria(model, digits=25)]
    assert roots
    assert [by_hand(y, neighbors) for y in roots] == pytest.approx(roots, abs=1e-14)


@pytest.mark.usefixtures("odd_rule")
@pytest.mark.parametrize("order", [1, 2])
def test_the_slopes_on_the_complete_graph(order):
    model = mixed(PAPER, math.inf)
    slope = sympy.lambdify(theory.y, theory.drift(model).diff(theory.y, order), "scipy")
    assert MeanField(model).slope(Y, order) == pytest.approx(slope(Y), abs=1e-12)


@pytest.mark.usefixtures("odd_rule")
def test_the_expansion_for_many_neighbors():
    series = theory.large_neighborhood_expansion(mixed(PAPER, 8))
    (n,) = series.free_symbols - {theory.y}
    gaps = [
        float(series.subs({n: count, theory.y: 0.7}))
        - theory.activation_at(mixed(PAPER, count), 0.7)
        for count in (500, 1000)
    ]
    assert gaps[0] / gaps[1] == pytest.approx(4, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("neighbors", [4, math.inf])
def test_gillespie_and_individuals_follow_the_master_equation(request, neighbors):
    """With one threshold for all, the three chains are the same."""
    model = mixed(tm.Constant(0.5), neighbors, size=8, updating="poisson")
    options = {"y0": 0.1, "until": 2, "points": 2, "runs": 20_000, "rng": 1}
    papers = theory.trajectory(model, **options).mean[-1]
    request.getfixturevalue("odd_rule")
    exact = theory.trajectory(model, **options).mean[-1]
    for path in (
        stochastic.trajectory(model, **options),
        stochastic.trajectory(model, quenched=True, **options),
        lattice.trajectory(model, **options),
    ):
        assert abs(path.mean[-1] - exact) < REACH * path.stderr[-1] < abs(path.mean[-1] - papers)


def test_the_finite_mixing_theory_learns_of_noise():
    model = tm.Model(PAPER, tm.Lattice(60), mixing=1, noise=0.1)
    options = {"y0": 0.8, "until": 4, "points": 2}
    runs = lattice.trajectory(model, runs=1000, rng=1, **options)
    closure = theory.trajectory(model, method="finite_mixing", **options).mean[-1]
    flow = theory.trajectory(model, method="ode", **options).mean[-1]
    assert abs(runs.mean[-1] - closure) < REACH * runs.stderr[-1] < abs(runs.mean[-1] - flow)
    # The closure also holds the next order, which is smaller by about 1/μ.
    law = theory.mixing_shifts(model).shifts[0]
    moved = theory.equilibria(model.replace(mixing=10), finite_mixing="cluster")[0].y - law.y
    assert 10 * moved == pytest.approx(law.shift, rel=0.05)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("method", ["sequential", "rejection_free", "bit_sliced"])
def test_the_tuned_engines(monkeypatch, method):
    model = tm.Model(tm.Constant(0.5), tm.Lattice(8), mixing=0.5)
    options = {"y0": 0.5, "until": 2, "runs": 64, "rng": 1, "method": method}
    kept = lattice.trajectory(model, **options)
    tossed = lattice.trajectory(model.replace(ties="random"), **options)
    use(monkeypatch, Rule.of(model.replace(ties="random")))
    assert (
        lattice.trajectory(model, **options).mean.tolist()
        == tossed.mean.tolist()
        != kept.mean.tolist()
    )
