"""Converts with their own mixing rate."""

import math

import numpy as np
import pytest
from support.models import PAPER, committed
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import lattice


@pytest.mark.parametrize("updating", ["poisson", "synchronous"])
@pytest.mark.parametrize(("mixing", "mobility"), [(0, 1.5), (0.4, 0), (0.2, 1)])
def test_each_starts_exchanges_at_their_own_rate(updating, mixing, mobility):
    """Who is still in place has neither started an exchange nor been drawn for one."""
    size = 100_000
    activists = committed(0.2, mobility=mobility)
    model = tm.Model(
        tm.Constant(2),
        tm.networks.ring(size),
        mixing=mixing,
        updating=updating,
        intervention=activists,
    )
    run = lattice.history(model, y0=0, times=[1], rng=1)
    in_place = run.places[0] == np.arange(size)
    drawn = 0.8 * mixing + 0.2 * mobility
    for who, own in ((run.states[0], mobility), (~run.states[0], mixing)):
        chance = math.exp(-own - drawn)
        # An exchange moves two, which at most doubles the variance.
        stderr = math.sqrt(2 * chance * (1 - chance) / who.sum())
        assert within_error(in_place[who].mean(), stderr, chance)


@pytest.mark.parametrize(("mobility", "known"), [(0, 0.512), (0.3, 0.495), (10, 0.560)])
def test_the_known_values(cli_json, mobility, known):
    path = cli_json(
        "simulate --side 40 --mixing 0.3 --y0 1 --convert 0.03,random,committed,reject "
        f"--mobility {mobility} --until 20 --points 2 --runs 600 --seed 1"
    )
    assert within_error(path["mean"][-1], path["stderr"][-1], known, 0.004)


def test_a_mobile_activist_keeps_a_run_from_freezing():
    one = committed(1 / 50, mobility=0)
    model = tm.Model(tm.Constant(0.4), tm.networks.ring(50, 4), irreversible=True, intervention=one)
    model = model.replace(share=2 / 50)
    question = {"y0": 0, "to": 1, "until": 5000, "runs": 10, "rng": 1}
    assert lattice.transition_time(model, **question).stops["frozen"] > 5
    assert lattice.transition_time(model.replace(mobility=1), **question).stops == {"reached": 10}


def test_mobility_is_swept_and_replayed():
    model = tm.Model(PAPER, tm.Lattice(10), intervention=committed(0.1, adopt=False))
    swept = tm.sweep(lattice.trajectory, model, {"mobility": [0, 5]}, y0=1, until=2, runs=5, rng=1)
    assert swept["adoption"].isel(t=0).values.tolist() == [0.9, 0.9]
    assert tm.replay(swept)["adoption"].equals(swept["adoption"])
