"""Poisson and synchronous clocks, against exact answers."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import linalg
from support.statistics import within_error

import thresholdmix as tm


def star_mean(leaves, mixing, time):
    """From an adopting hub, by the exact chain on the hub's state and the adopting leaves."""
    size, states = leaves + 1, list(itertools.product((0, 1), range(leaves + 1)))
    update, exchange = np.zeros((2, len(states), len(states)))
    for row, (hub, count) in enumerate(states):
        update[row, states.index((int(2 * count > leaves), count))] += 1 / size
        unlike, step = (leaves - count, 1) if hub else (count, -1)
        if unlike:
            update[row, states.index((hub, count + step))] += unlike / size
            exchange[row, states.index((1 - hub, count + step))] += 2 * unlike / size**2
    update += np.diag(1 - update.sum(axis=1))
    exchange -= np.diag(exchange.sum(axis=1))
    # Exchanges take no time: a geometric number of them comes before each update.
    one = np.eye(len(states))
    event = linalg.solve(one - mixing * exchange, update)
    law = linalg.expm((event - one) * size * time)[states.index((1, 0))]
    return law @ np.sum(states, axis=1) / size


@pytest.mark.parametrize(("mixing", "until"), [(20, 0.2), (0, 0.05), (1, 1)])
def test_each_poisson_run_starts_on_a_fresh_wait(mixing, until):
    assert star_mean(9, 20, 0.2) == pytest.approx(0.11333, abs=5e-6)
    star = tm.Network(nx.star_graph(9))
    model = tm.Model(tm.Constant(0.5), star, mixing=mixing, updating="poisson")
    path = tm.lattice.trajectory(model, y0={0}, until=until, points=2, runs=20_000, rng=1)
    assert within_error(path.mean[-1], path.stderr[-1], star_mean(9, mixing, until))


@pytest.mark.parametrize("updating", ["random", "poisson", "synchronous"])
def test_everybody_moves_at_twice_the_mixing_rate(updating):
    size, mixing = 20_000, 0.15
    model = tm.Model(tm.Constant(0.5), tm.networks.ring(size), mixing=mixing, updating=updating)
    places = tm.lattice.history(model, y0=0.5, times=[2], rng=1).places[0]
    stayed, expected = np.mean(places == np.arange(size)), np.exp(-2 * mixing * 2)
    # Each exchange moves two, which at most doubles the binomial variance.
    assert within_error(stayed, np.sqrt(2 * expected * (1 - expected) / size), expected)
