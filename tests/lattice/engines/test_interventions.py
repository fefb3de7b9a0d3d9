import networkx as nx
import numpy as np
import pytest
from support.networks import end
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import networks


@pytest.mark.parametrize(
    ("target", "chosen"), [("connected", {0}), ("willing", {3}), ("unwilling", {1})]
)
def test_an_intervention_converts_whom_it_targets(target, chosen):
    network, push = tm.Network(nx.star_graph(4)), tm.Intervention(0.2, target)
    model = tm.Model(tm.PerNode([0.5, 0.9, 0.6, 0.1, 0.5]), network, intervention=push)
    assert set(np.flatnonzero(end(model, 0, until=0))) == chosen


def test_a_cluster_is_contiguous_and_can_be_committed():
    push = tm.Intervention(0.25, "cluster", committed=True)
    states = end(tm.Model(tm.Constant(2), networks.ring(40), intervention=push), 0)
    assert (sum(states), np.count_nonzero(states != np.roll(states, 1))) == (10, 2)


def test_a_transition_from_given_states_with_an_intervention():
    model = tm.Model(tm.Constant(-1), networks.ring(10), intervention=tm.Intervention(0.2))
    result = tm.lattice.transition_time(model, y0={0}, to=0.4, runs=2000, rng=1)
    assert within_error(result.estimate, result.stderr, 1 / 7)
