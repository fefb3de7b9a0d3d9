import numpy as np
import pytest
from support.models import PAPER
from support.statistics import Z, within_error

import thresholdmix as tm
from thresholdmix import theory


def upper(model, **options):
    return theory.equilibria(model, **options).stable[-1]


@pytest.mark.parametrize(
    ("mixing", "value"), [(0.5, 0.9429), (1, 0.9496), (2, 0.9527), (4, 0.9540)]
)
def test_the_closure_gives_the_lattices_upper_state(paper, mixing, value):
    assert within_error(upper(paper.replace(mixing=mixing), finite_mixing=True), 0, value, 0.0003)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("mean", "neighbors"), [(0.55, 8), (0.53, 4), (0.57, 24)])
def test_the_closures_motion_ends_at_its_equilibrium(mean, neighbors):
    model = tm.Model(tm.Normal(mean, 0.225), tm.Lattice(99, neighbors), mixing=0.6)
    path = theory.trajectory(model, y0=1, until=200, method="finite_mixing")
    assert path.mean[-1] == pytest.approx(upper(model, finite_mixing=True), abs=2e-5)


def test_the_fold_in_the_mixing_rate(paper, cli_json):
    (fold,) = cli_json("bifurcations --vary mixing")["folds"]
    assert fold["parameter"] == pytest.approx(0.177, rel=0.25)
    counts = [
        len(theory.equilibria(paper.replace(mixing=f * fold["parameter"]), finite_mixing=True))
        for f in (0.99, 1.01)
    ]
    assert counts == [1, 3]


@pytest.mark.slow
def test_slow_mixing_narrows_the_bistable_range(paper):
    folds = theory.bifurcations(
        paper.replace(mixing=1), "mean", between=(0.5, 0.7), finite_mixing=True
    ).folds
    assert [0.55 < fold.parameter < 0.58 for fold in folds] == [True]


@pytest.mark.parametrize("graph", [tm.networks.random_regular, tm.networks.poisson])
def test_the_master_equation_of_counts_follows_a_random_graph(graph):
    model = tm.Model(PAPER, graph(20_000, 8, rng=1), mixing=0.278)
    runs = tm.lattice.trajectory(model, y0=0.6, until=8, points=5, runs=200, rng=1)
    closure = theory.trajectory(model, y0=0.6, until=8, points=5, method="finite_mixing")
    plain = theory.trajectory(model, y0=0.6, until=8, points=5, method="ode")
    # The closure itself is good to about 0.002 here.
    allowed = 0.002 + Z * runs.stderr
    assert (np.abs(closure.mean - runs.mean) < allowed).all()
    assert (np.abs(plain.mean - runs.mean) > allowed).any()


@pytest.mark.slow
def test_the_approximation_is_named_and_its_limits_are_told(cli, cli_json):
    assert "cluster closure" in cli_json("equilibria --mixing 0.3")["approximation"]
    assert "found to hold" in cli("equilibria --mixing 0.05").out
    assert "first order" in cli("equilibria --mixing 2 --approximation first_order").out
    assert "simulate it" in cli("equilibria --mixing 0", status=2).err
    assert "well-mixed" in cli("equilibria --mixing 1 --size 100", status=2).err
    assert "G(y)" in cli("derive mixing --neighbors 4").out
