import networkx as nx
import numpy as np
import pytest
from support.networks import end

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
