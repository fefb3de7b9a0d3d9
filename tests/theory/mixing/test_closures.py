import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.models import PAPER
from support.statistics import Z, within_error

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory._mixing.finite_mixing import FiniteMixing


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


def narrow(mean, sd, neighbors, mixing):
    return tm.Model(tm.Normal(mean, sd), tm.Lattice(100, neighbors), mixing=mixing)


def end_of(model, y0, until=300):
    return theory.trajectory(model, y0=y0, until=until, points=2, method="finite_mixing").mean[-1]


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    "model",
    [
        narrow(0.7, 0.08, 24, 0.2),
        narrow(0.8474, 0.04, 24, 0.25),
        narrow(0.58, 0.18, 48, 0.05),
        narrow(0.25, 0.04, 48, 0.3),
        narrow(0.6, 0.08, 8, 0.05),
        narrow(0.7, 0.08, 24, 0.2).replace(thresholds=tm.Uniform(0.64, 0.948), mixing=0.3),
    ],
    ids=str,
)
def test_the_stable_states_are_those_at_which_the_closure_rests(model):
    stable = theory.equilibria(model, finite_mixing=True).stable
    assert list(stable) == pytest.approx([end_of(model, 0), end_of(model, 1)], abs=2e-6)


@pytest.mark.slow
def test_the_unstable_state_of_patches_is_a_saddle_of_the_closure():
    """By Newton's method on all its equations, from a path that passes close by."""
    model, mixing = narrow(0.7, 0.08, 24, 0.2), 0.2
    (listed,) = theory.equilibria(model, finite_mixing=True).unstable
    closure = FiniteMixing(model, y0=0.856854).closure

    def change(states):
        return closure.change(states, np.full(states.shape[1], mixing))

    start = closure.start(1).ravel()
    path = solve_ivp(lambda _, x: change(x[:, None]).ravel(), (0, 30), start, rtol=1e-8, atol=1e-13)
    state = path.y[:, -1:]
    for _ in range(16):
        jacobian = (change(state + 1e-11 * np.eye(len(state))) - change(state)) / 1e-11
        state = state - np.linalg.solve(jacobian - 1e-3 * np.eye(len(state)), change(state))
        # Covariances leave out the distance 0. The equations keep that so, and Newton's do not.
        waves = state[len(closure.weights) :].reshape(-1, len(closure.shares))
        waves -= (waves @ closure.shares)[:, None]
    assert np.abs(change(state)).max() < 1e-10
    assert closure.adoption(state)[0] == pytest.approx(listed, abs=1e-6)
    assert np.count_nonzero(np.linalg.eigvals(jacobian).real > 0.01) == 1


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "thresholds", [(0.7, 0.08, 24), (0.58, 0.18, 48), (0.792, 0.047, 24), (0.553, 0.112, 24)]
)
def test_no_folds_are_made_up(thresholds):
    diagram = theory.bifurcations(narrow(*thresholds, mixing=1), "mixing")
    assert diagram.folds == diagram.other_points == ()
    assert [branch.stable for branch in diagram.branches] == [True, False, True]


@pytest.mark.slow
@pytest.mark.parametrize(("sd", "neighbors"), [(0.08, 24), (0.04, 24), (0.15, 48), (0.08, 8)])
def test_the_upper_state_ends_at_the_fold(sd, neighbors):
    model = narrow(0.5, sd, neighbors, 0.25)
    (fold,) = theory.bifurcations(model, "mean", between=(0.5, 1), finite_mixing=True).folds
    before, after = (model.replace(mean=fold.parameter + step) for step in (-0.002, 0.002))
    assert end_of(before, 1, until=1500) > 0.9 > 0.1 > end_of(after, 1, until=1500)


def test_the_drift_at_the_ends_alone(paper):
    model = paper.replace(mixing=1)
    assert theory.drift_at(model, 0, finite_mixing=True) == theory.drift_at(model, 0)
