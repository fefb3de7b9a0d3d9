import json
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support.enumeration import adopter_law
from support.models import TIES, TYING
from support.networks import WATTS, end
from support.statistics import ALPHA, adopters, fit, within_error

import thresholdmix as tm
from thresholdmix import lattice, networks


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("periodic", [True, False])
def test_a_lattice_as_a_plain_graph_agrees_with_the_tuned_one(periodic, ties):
    square = tm.Lattice(7, 12, periodic=periodic)
    options = {"y0": 0.55, "until": 3, "points": 2, "runs": 4000, "rng": 1, "keep_runs": True}
    options["method"] = "sequential"
    tuned = lattice.trajectory(tm.Model(TYING, square, mixing=0.4, ties=ties), **options)
    graph = lattice.trajectory(
        tm.Model(TYING, networks.from_lattice(square), mixing=0.4, ties=ties), **options
    )
    assert stats.ks_2samp(adopters(tuned, 49), adopters(graph, 49), method="asymp").pvalue > ALPHA


def test_a_networkx_grid_follows_the_enumerated_law():
    thresholds = tm.Mixture([tm.Constant(0.2), tm.Constant(0.75)], [0.4, 0.6])
    model = tm.Model(thresholds, tm.Network(nx.grid_2d_graph(3, 3, periodic=True)), mixing=0.8)
    options = {"runs": 20_000, "rng": 1, "keep_runs": True, "method": "sequential"}
    runs = lattice.trajectory(model, y0=0.55, until=2, points=2, **options)
    law = adopter_law(3, 1, False, True, (0.2, 0.75), (0.4, 0.6), "keep", 0.8, 0.55, 18)
    assert fit(adopters(runs, 9), law) > ALPHA


def test_influence_runs_as_it_is_said_to():
    chain = nx.DiGraph([("a", "b"), ("b", "c")])
    for influence, expected in ((None, [0, 1, 1]), ("reverse", [1, 1, 0])):
        network = tm.Network(chain, influence=influence)
        assert end(tm.Model(tm.Constant(0.5), network, **WATTS), {"b"}) == expected
        assert "An arc" in network.notes[0]


def test_weights_count_and_tie_despite_rounding():
    star = nx.Graph()
    star.add_weighted_edges_from([(0, 1, 0.1), (0, 2, 0.2), (0, 3, 0.7)])
    for ties, hub in (("keep", 0), ("adopt", 1)):
        model = tm.Model(tm.PerNode([0.3, 2, 2, 2]), tm.Network(star), ties=ties, **WATTS)
        assert end(model, {1, 2})[0] == hub
    assert end(model.replace(population=tm.Network(star, weight=None), ties="keep"), {1, 2})[0] == 1


@pytest.mark.parametrize("level", [tm.theory, tm.stochastic, lattice], ids=lambda m: m.__name__)
def test_an_isolate_sees_a_share_of_zero_at_every_level(level):
    model = tm.Model(tm.Uniform(-1, 3), tm.Network(np.zeros((200, 200))))
    path = level.trajectory(model, y0=1, until=25, points=2, runs=400, rng=1)
    assert within_error(path.mean[-1], path.stderr[-1] + 1e-9, 0.25)


_GRAPH_TOOL = """
import json, sys, graph_tool.all as gt
edges, thresholds, states = json.load(sys.stdin)
graph = gt.Graph(directed=True)
graph.add_vertex(len(states))
graph.add_edge_list(edges)
h, s = graph.new_vp("double", vals=thresholds), graph.new_vp("int32_t", vals=states)
dynamics, steps = gt.BinaryThresholdState(graph, h=h, s=s), []
for _ in range(6):
    dynamics.iterate_sync()
    steps.append(dynamics.get_state().a.tolist())
print(json.dumps(steps))
"""


def test_graph_tool_agrees_node_for_node():
    python = "/usr/bin/python3"
    if not Path(python).exists() or subprocess.run([python, "-c", "import graph_tool"]).returncode:
        pytest.skip("graph-tool is not installed")
    graph, rng = nx.gnm_random_graph(300, 1200, 1, directed=True), np.random.default_rng(1)
    thresholds, states = rng.integers(0, 8, 300) / 8, rng.random(300) < 0.4
    given = json.dumps([list(graph.edges), thresholds.tolist(), states.tolist()])
    theirs = subprocess.check_output([python, "-c", _GRAPH_TOOL], input=given, text=True)
    model = tm.Model(
        tm.PerNode(thresholds), tm.Network(graph), ties="reject", updating="synchronous"
    )
    assert lattice.history(model, y0=states, times=range(1, 7)).states.tolist() == json.loads(
        theirs
    )
