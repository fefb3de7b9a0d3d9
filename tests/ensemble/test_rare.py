"""Rare transitions. `validate` holds them against exact answers too."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support.models import PAPER
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import lattice, stochastic, theory
from thresholdmix.ensemble._rare import forward_flux, lifetime, repeats
from thresholdmix.ensemble._rare.settling import Well
from thresholdmix.stochastic._annealed import Annealed
from thresholdmix.stochastic._branches import WalkerBranches

CHAIN = tm.Model(PAPER, tm.WellMixed(300))
ONE = tm.Model(tm.Quantiles(PAPER), tm.Lattice(10), mixing=0.5)
GIVEN = tm.PerNode(ONE.thresholds.sample(100, np.random.default_rng(1)))
REJECTERS = {"committed": True, "adopt": False}


def agree(rare, other):
    return within_error(
        rare.log10_estimate, rare.log10_stderr, other.log10_estimate, other.log10_stderr
    )


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (CHAIN.replace(size=60), {"y0": 0}),
        (CHAIN, {"y0": 0.7, "to": 0.3}),
        (CHAIN.replace(attention=0.1), {"to": 0}),
        (CHAIN.replace(size=600, intervention=tm.Intervention(0.01, **REJECTERS)), {}),
        (CHAIN.replace(size=30, thresholds=tm.Constant(0.45), noise=0.01), {"to": 0.5}),
    ],
    ids=["rising", "some fall at once", "past the lower well", "committed", "by noise alone"],
)
def test_the_chain_has_the_master_equations_lifetime(model, options):
    rare = stochastic.transition_time(model, rare=True, runs=50, rng=1, **options)
    exact = theory.transition_time(model, **options)
    assert "forward flux" in rare.notes[0]
    assert agree(rare, exact)
    low, high = np.log(rare.median_interval)
    assert within_error(math.log(rare.median), (high - low) / 4, math.log(exact.median))


@pytest.mark.slow
def test_a_narrow_repeat_is_unbiased():
    """With two states at an interface, stopping at the last arrival would add half at each step."""
    model = CHAIN.replace(size=100)
    course = forward_flux.Course(1, 100, 60, False, Well(95, 2.0), 20, 1e6)
    rng = np.random.default_rng(1)
    branches = WalkerBranches(Annealed(model, 1), rng, lambda: None)
    sampler = forward_flux.ForwardFlux(branches, course, 2, rng)
    chances = np.exp([sampler.repeat(lambda _: None).log_chance for _ in range(600)])
    exact = 10 ** theory.splitting_probabilities(model, lower=0.6, upper=0.95).log10_lower[93]
    assert within_error(chances.mean(), stats.sem(chances), exact)
    assert stats.sem(chances) < exact / 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        ONE.replace(updating="poisson"),
        ONE.replace(updating="synchronous", mean=0.565),
        ONE.replace(population=tm.networks.poisson(100, 8, rng=1)),
        ONE.replace(thresholds=GIVEN),
        ONE.replace(intervention=tm.Intervention(0.03, "unwilling", mobility=3, **REJECTERS)),
    ],
    ids=["Poisson clocks", "synchronous", "network", "per node", "activists"],
)
def test_individuals_have_the_lifetime_of_plain_runs(model, monkeypatch):
    monkeypatch.setattr(lifetime, "_RARE", 1)  # so that plain runs can be waited for
    monkeypatch.setattr("thresholdmix.ensemble._rare.settling._RUNS", 4)
    rare = lattice.transition_time(model, to=0.5, rare=True, runs=30, rng=1)
    assert "forward flux" in rare.notes[0]
    assert agree(rare, lattice.transition_time(model, to=0.5, until=1e7, rng=2, method="general"))


@pytest.mark.slow
def test_the_complete_graph_is_the_same_at_both_levels():
    model = ONE.replace(population=tm.Complete(100), noise=0.06)
    chain = stochastic.transition_time(model, rare=True, quenched=True, runs=20, rng=1)
    assert chain.log10_estimate > 6
    assert agree(chain, lattice.transition_time(model, rare=True, runs=20, rng=2))


@pytest.mark.slow
def test_the_known_lifetime_of_ten_to_the_thirteen(cli_json):
    found = cli_json(
        "transition --rare --quantiles --side 20 --mixing 2 --to 0.5 --runs 20 --seed 1"
    )
    assert within_error(found["log10_estimate"], found["log10_stderr"], 12.86, 0.02)
    assert found["log10_stderr"] < 0.1 * math.sqrt(100 / 20)
    assert found["median"] == pytest.approx(found["estimate"] * math.log(2))


def test_a_lifetime_beyond_floats_keeps_its_logarithm(monkeypatch, tmp_path):
    def tiny(self, report):
        return forward_flux.Repeat(-1000 + self.rng.normal(0, 0.1), 1, 1, 1)

    monkeypatch.setattr(forward_flux.ForwardFlux, "repeat", tiny)
    tm.save(stochastic.transition_time(CHAIN, rare=True, rng=1), tmp_path / "a.json")
    result = tm.load(tmp_path / "a.json")
    assert result.estimate == math.inf
    assert within_error(result.log10_estimate, result.log10_stderr, 1000 / math.log(10))
    assert "= 10^(434.2" in str(result)


def test_repeats_that_scatter_are_made_again_and_wider(monkeypatch):
    def scattered(self, report):
        variance = 30 if self.width == 32 else 6000 / self.width
        return forward_flux.Repeat(self.rng.normal(-100, math.sqrt(variance)), 1, 1, 1)

    monkeypatch.setattr(forward_flux.ForwardFlux, "repeat", scattered)
    assert stochastic.transition_time(CHAIN, rare=True, rng=1).log10_stderr < 0.1
    monkeypatch.setattr(repeats, "_MOST_WIDTH", 128)
    assert "scatter so widely" in stochastic.transition_time(CHAIN, rare=True, rng=1).notes[1]


def test_a_common_event_is_run_plainly_and_to_its_end():
    model = CHAIN.replace(size=100)
    result = stochastic.transition_time(model, rare=True, rng=1)
    assert result.notes == ("The transition is not rare, so it was run plainly.",)
    assert result.estimate == stochastic.transition_time(model, until=1e9, rng=1).estimate
    assert tm.replay(result).estimate == result.estimate


def test_what_cannot_be_answered_says_why():
    three_wells = tm.Mixture([tm.Normal(0.25, 0.1), tm.Normal(0.8, 0.1)])
    stuck = stochastic.transition_time(
        tm.Model(three_wells, tm.Complete(1000)), to=0.1, rare=True, rng=1
    )
    assert math.isnan(stuck.estimate)
    assert "another lasting state" in stuck.notes[0]
    held_up = CHAIN.replace(mean=0.7, intervention=tm.Intervention(0.05, committed=True))
    beyond = stochastic.transition_time(held_up, y0=0.1, to=0.01, rare=True, rng=1)
    assert math.isnan(beyond.estimate)
    assert "No trial got beyond y = 0.05" in beyond.notes[0]
    assert lattice.transition_time(ONE.replace(side=3), to=0.5, rare=True).estimate == math.inf


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (ONE.replace(thresholds=PAPER), {}, "Quantiles"),
        (ONE.replace(thresholds=tm.Empirical([0.3, 0.6])), {}, "Quantiles"),
        (ONE.replace(mixing=0), {}, "PerNode"),
        (ONE.replace(committed={1}), {}, "the committed would have other"),
        (ONE.replace(thresholds=GIVEN, committed={1}), {"y0": 0.9}, "the committed would"),
        (ONE.replace(intervention=tm.Intervention(0.02, **REJECTERS)), {}, "other people apart"),
        (ONE.replace(intervention=tm.Intervention(0.025, **REJECTERS)), {}, "2/100 or 3/100"),
        (ONE, {"keep_runs": True}, "keep_runs"),
        (ONE, {"runs": 1}, "runs"),
    ],
)
def test_it_refuses_populations_that_vary(model, options, message):
    with pytest.raises(tm.InputError, match=message):
        lattice.transition_time(model, to=0.5, rare=True, **options)


def test_the_quenched_chain_refuses_drawn_thresholds(cli):
    assert "Quantiles" in cli("transition --rare --level gillespie --quenched", status=2).err


def test_a_stopped_store_ends_with_the_same_numbers(tmp_path, monkeypatch):
    def sweep(**options):
        over = {"size": [250, 300]}
        return tm.sweep(
            stochastic.transition_time, CHAIN, over, rare=True, runs=8, rng=1, **options
        )

    whole = sweep(workers=2)
    made = []
    repeat = forward_flux.ForwardFlux.repeat

    def counted(self, report):
        made.append(1)
        if len(made) == 18:
            raise OSError("stopped")
        return repeat(self, report)

    monkeypatch.setattr(forward_flux.ForwardFlux, "repeat", counted)
    with pytest.raises(OSError, match="stopped"):
        sweep(workers=1, store=tmp_path)
    xr.testing.assert_identical(sweep(workers=1, store=tmp_path), whole)
    assert len(made) < 2 * (12 + 8) + 6
