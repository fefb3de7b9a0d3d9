"""How the options of the rule are said, refused and stored."""

import dataclasses

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import stats
from support.models import PAPER, committed, mixed
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import lattice, theory
from thresholdmix.model._serial import describe, restore


@dataclasses.dataclass(frozen=True)
class Exponential(tm.Thresholds):
    def cdf(self, x):
        return np.where(x < 0, 0, 1 - np.exp(-x / 3))


@dataclasses.dataclass(frozen=True)
class TwoOrFive(tm.Thresholds):
    def cdf(self, x):
        return (x >= 2) / 2 + (x >= 5) / 2


@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        (Exponential(), stats.expon(scale=3)),
        (1 - sympy.exp(-sympy.Symbol("x") / 3), stats.expon(scale=3)),
        (
            tm.Mixture([Exponential(), TwoOrFive()]),
            tm.Mixture([stats.expon(scale=3), tm.Empirical([2, 5])]),
        ),
    ],
)
def test_own_distributions_count_beyond_one(own, built_in):
    ours, theirs = (mixed(law, 8, size=20_000, absolute=True) for law in (own, built_in))
    expected = theory.activation_at(theirs, 0.4)
    assert theory.activation_at(ours, 0.4) == pytest.approx(expected)
    assert float(theory.activation(ours).subs(theory.y, 0.4)) == pytest.approx(expected)
    step = lattice.trajectory(
        ours.replace(updating="synchronous"), y0=0.4, until=1, points=2, runs=4, rng=1
    )
    assert within_error(step.mean[-1], 1 / np.sqrt(80_000), expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: mixed(PAPER, 8, committed=0.1),
            r"intervention=Intervention\(0.1, committed=True\)",
        ),
        (lambda: mixed(PAPER, 8, 100, committed=0.25), "--convert 0.25,random,committed"),
        (lambda: mixed(PAPER, 8, attention=1.5), "attention must be between 0 and 1"),
        (lambda: mixed(PAPER, 8, absolute="yes"), "absolute must be True or False"),
        (lambda: mixed(sympy.Symbol("x") ** 2, 8, absolute=True), r"on \[0, 8\]"),
        (lambda: mixed(tm.Empirical([1, 2, 3, 4]), 8), "absolute=True"),
        (lambda: tm.Model(PAPER, tm.Complete(), absolute=True), "need a size"),
        (lambda: tm.Model(PAPER, tm.Network(nx.karate_club_graph()), absolute=True), "unweighted"),
        (lambda: tm.Intervention(0.1, mobility=-1), "mobility must be"),
        (lambda: mixed(PAPER, 8).replace(share=0.1), "this model has none"),
        (
            lambda: theory.bifurcations(
                mixed(PAPER, 8, intervention=tm.Intervention(0.1)), "share"
            ),
            "only committed",
        ),
        (
            lambda: theory.upper_probability(mixed(PAPER, 8, irreversible=True), y0=0.5),
            "irreversible",
        ),
        (lambda: theory.large_neighborhood_expansion(mixed(PAPER, 8, absolute=True)), "absolute"),
        (
            lambda: lattice.snapshots(
                tm.Model(PAPER, tm.Lattice(5), attention=0.5), y0=1, times=[1]
            ),
            "attention",
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(tm.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("equilibria --committed 0.1", "--convert 0.1,random,committed"),
        ("equilibria --noise much", "--noise"),
        ("equilibria --convert 0.1,comitted", "did you mean 'committed'"),
        ("simulate --mobility 2", "--convert"),
        ("bifurcations --vary share", "--convert"),
        ("compare --convert 0.1,cluster", "cluster"),
    ],
)
def test_the_command_line_does_too(cli, line, message):
    assert message in cli(line, status=2).err


def test_the_command_line_takes_symbols(cli):
    options = "--thresholds constant:0.5 --neighbors 3"
    assert "p = 1/3" in cli(f"derive fold {options} --noise p").out
    assert "s = 1/9" in cli(f"derive fold {options} --convert s,random,committed").out


def test_records_hold_the_options_that_are_used_and_no_others():
    push = committed(sympy.Symbol("s"), "willing", adopt=False, mobility=0)
    model = mixed(PAPER, 8, noise=0.1, attention=0.5, absolute=True, intervention=push)
    assert restore(describe(model)) == model
    plain = describe(mixed(PAPER, 8, intervention=committed(0.1)))
    assert list(plain) == ["kind", "thresholds", "population", "mixing", "ties", "intervention"]
    assert list(plain["intervention"]) == ["kind", "share", "target", "committed"]


def test_the_marks_of_the_chance_are_laid_from_where_the_intervention_leads():
    """Laid from y0 = 0.02, the upper mark would lie below the tipping point."""
    model = mixed(tm.Constant(0.9), 50, size=400, intervention=tm.Intervention(0.87))
    for level in (theory, lattice):
        assert level.upper_probability(model, y0=0.02).estimate < 0.1
