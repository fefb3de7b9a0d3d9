"""Clocks and noise beyond the paper's rule."""

import pytest
from scipy import stats
from support.models import PAPER
from support.statistics import ALPHA, adopters, fit, within_error

import thresholdmix as tm
from thresholdmix import lattice, networks


def test_the_poisson_clock_is_the_master_equations():
    model = tm.Model(tm.Constant(0.5), tm.WellMixed(12, 4), updating="poisson", ties="random")
    options = {"rng": 1, "keep_runs": True, "method": "sequential"}
    runs = lattice.trajectory(model, y0=0.4, until=1, points=4, runs=20_000, **options)
    assert (
        fit(adopters(runs, 12), tm.theory.distribution(model, y0=0.4, times=[1]).probability[0])
        > ALPHA
    )
    first = lattice.transition_time(model.replace(value=2), to=0.95, runs=2000, **options)
    assert stats.kstest(first.samples * 12, "expon").pvalue > ALPHA


def test_synchronous_updates_iterate_the_activation_curve():
    model, y = tm.Model(PAPER, tm.WellMixed(20_000), updating="synchronous"), 0.6
    path = lattice.trajectory(model, y0=y, until=3, points=7, runs=20, rng=1)
    for _ in range(3):
        y = tm.theory.activation_at(model.replace(updating="random"), y)
    assert within_error(path.mean[-1], path.stderr[-1], y)
    assert path.mean[4] == path.mean[5]
    blinker = tm.Model(tm.Constant(), networks.ring(4), updating="synchronous")
    assert lattice.history(blinker, y0={0, 2}, times=[1, 2]).states[:, 0].tolist() == [False, True]


def test_noise_tosses_a_coin_but_spares_the_committed():
    model = tm.Model(
        tm.Constant(2), networks.ring(100), noise=0.4, committed=set(range(50)), mixing=1
    )
    path = lattice.trajectory(model, y0=1, until=20, points=2, runs=400, rng=1)
    assert within_error(path.mean[-1], path.stderr[-1], 0.5 + 0.5 * 0.2)


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ({"updating": "synchronous"}, "synchronous"),
        ({"committed": {0}}, "committed"),
        ({"intervention": tm.Intervention(0.1, "cluster")}, "cluster"),
        ({"intervention": tm.Intervention(0.1, "connected", committed=True)}, "connected"),
    ],
)
def test_an_option_is_refused_by_name_where_it_cannot_be_honoured(paper, option, name):
    model = paper.replace(side=10, **option)
    for refused in (
        lambda: tm.theory.equilibria(model),
        lambda: tm.theory.activation(model),
        lambda: tm.theory.mixing_correction_at(model, 0.5),
        lambda: tm.theory.trajectory(model, y0=0.5),
        lambda: tm.stochastic.trajectory(model, y0=0.5),
        lambda: tm.stochastic.trajectory(
            model.replace(population=tm.Complete(9)), y0=0.5, quenched=True
        ),
        lambda: lattice.snapshots(model, y0=0.5, times=[1]),
    ):
        with pytest.raises(tm.InputError, match=name):
            refused()
    result = lattice.trajectory(model, y0=[True, False] * 50, until=2, runs=3)
    assert (tm.replay(result).mean == result.mean).all()


def test_a_survey_ties_exactly_at_every_level():
    sample, mixture = (
        tm.Empirical([0.3, 0.3, 1, 0]),
        tm.Mixture([*map(tm.Constant, (0.3, 1, 0))], [2, 1, 1]),
    )
    ours, theirs = (tm.Model(own, tm.WellMixed(50, 10), ties="adopt") for own in (sample, mixture))
    assert list(tm.theory.equilibria(ours)) == list(tm.theory.equilibria(theirs))
    assert (tm.theory.activation(ours) - tm.theory.activation(theirs)).expand() == 0
