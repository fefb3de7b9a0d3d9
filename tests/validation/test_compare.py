import pytest
from support.models import PAPER

import thresholdmix as tm
from thresholdmix.stochastic import _annealed
from thresholdmix.validation import compare

SMALL = tm.Model(PAPER, tm.Lattice(20))


def pair(comparison, first, second):
    return next(p for p in comparison.pairs if (p.first, p.second) == (first, second))


@pytest.mark.slow
def test_the_papers_point(paper):
    result = compare(paper, runs=40, rng=1)
    slow, _, fast = (level.upper_probability.estimate for level in result.levels[3::2])
    assert (result.y0, len(result.pairs)) == (0.72, 18)
    assert slow < 0.1 < 0.9 < fast
    assert pair(result, "master equation", "Gillespie").agree
    assert "differ as expected: finite mixing" in pair(result, "ODE", "lattice μ = 0.1").verdict
    assert pair(result, "lattice μ = 0.1", "closure μ = 0.1").gap < 0.1
    assert "collapses" in result.plot().axes[0].get_title()


def test_a_wrong_sampler_is_an_unexpected_difference(monkeypatch):
    build = _annealed.Annealed.__init__

    def hurried(self, model, y0):
        build(self, model, y0)
        self.jumps[0].mean_waits[:] /= 1.5

    monkeypatch.setattr(_annealed.Annealed, "__init__", hurried)
    result = compare(SMALL, y0=0.6, until=10, mixing=1, rng=1)
    assert "UNEXPECTEDLY" in pair(result, "master equation", "Gillespie").verdict


@pytest.mark.slow
@pytest.mark.parametrize("runs", [2, 10, 100])
def test_rare_collapses_raise_no_false_alarm(runs):
    model = tm.Model(PAPER, tm.WellMixed(150))
    results = [compare(model, y0=0.82, until=10, runs=runs, rng=seed) for seed in range(8)]
    assert all(pair(result, "master equation", "Gillespie").agree for result in results)


@pytest.mark.slow
def test_the_models_own_mixing_is_among_the_rates():
    levels = compare(SMALL.replace(mixing=0.278), runs=5, rng=1).levels
    assert [level.mixing for level in levels[3::2]] == [0.1, 0.278, 10]


@pytest.mark.slow
def test_one_stable_state_gives_trajectories_alone():
    result = compare(SMALL.replace(mean=0.7), runs=5, rng=1)
    assert all(level.upper_probability is None for level in result.levels)
    assert "two stable equilibria" in result.notes[0]
    assert len(result.plot().axes) == 4


def test_kept_ties_are_given_as_a_reason():
    thresholds = tm.Mixture([tm.Constant(0), tm.Constant(1), tm.Constant(0.3)])
    result = compare(tm.Model(thresholds, tm.WellMixed(2000, 2)), y0=0.5, runs=20, rng=1)
    found = pair(result, "ODE", "individuals")
    assert not found.agree
    assert "kept ties" in found.reasons


def test_a_network_is_compared_with_the_theory_of_its_degrees():
    matrix = tm.networks.poisson(400, 5, rng=1).watches.copy()
    matrix.data[::2] = 2
    result = compare(
        tm.Model(PAPER, tm.Network(matrix)), mixing=[2], y0=0.5, until=5, runs=20, rng=1
    )
    assert "weights" in pair(result, "ODE", "network μ = 2").reasons
    assert "degrees alone" in " ".join(result.notes)
    assert "directed ties" in result.notes[-1]
