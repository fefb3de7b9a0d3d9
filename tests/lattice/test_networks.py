import json
import math
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.enumeration import adopter_law
from support.models import PAPER, TIES, TYING
from support.statistics import ALPHA, adopters, fit, within_error

import thresholdmix as tm
from thresholdmix import lattice, networks

WATTS = {"irreversible": True, "updating": "synchronous"}


def end(model, y0, until=20):
    return lattice.history(model, y0=y0, times=[until], rng=1).states[-1].astype(int).tolist()


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("periodic", [True, False])
def test_a_lattice_as_a_plain_graph_agrees_with_the_tuned_one(periodic, ties):
    square = tm.Lattice(7, 12, periodic=periodic)
    options = {"y0": 0.55, "until": 3, "points": 2, "runs": 4000, "rng": 1, "keep_runs": True}
    tuned = lattice.trajectory(
        tm.Model(TYING, square, mixing=0.4, ties=ties), method="sequential", **options
    )
    graph = lattice.trajectory(
        tm.Model(TYING, networks.from_lattice(square), mixing=0.4, ties=ties), **options
    )
    assert stats.ks_2samp(adopters(tuned, 49), adopters(graph, 49), method="asymp").pvalue > ALPHA


def test_a_networkx_grid_follows_the_enumerated_law():
    thresholds = tm.Mixture([tm.Constant(0.2), tm.Constant(0.75)], [0.4, 0.6])
    model = tm.Model(thresholds, tm.Network(nx.grid_2d_graph(3, 3, periodic=True)), mixing=0.8)
    runs = lattice.trajectory(model, y0=0.55, until=2, points=2, runs=20_000, rng=1, keep_runs=True)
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


def test_the_poisson_clock_is_the_master_equations():
    model = tm.Model(tm.Constant(0.5), tm.WellMixed(12, 4), updating="poisson", ties="random")
    runs = lattice.trajectory(model, y0=0.4, until=1, points=4, runs=20_000, rng=1, keep_runs=True)
    assert (
        fit(adopters(runs, 12), tm.theory.distribution(model, y0=0.4, times=[1]).probability[0])
        > ALPHA
    )
    first = lattice.transition_time(
        model.replace(value=2), to=0.95, runs=2000, rng=1, keep_runs=True
    )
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


@pytest.mark.parametrize("updating", ["random", "poisson", "synchronous"])
def test_individuals_carry_their_history_with_them(updating):
    graph = nx.relabel_nodes(nx.cycle_graph(40), "n{}".format)
    given = {f"n{k}": 2 if k % 2 else -1 for k in reversed(range(40))}
    model = tm.Model(
        tm.PerNode(given), tm.Network(graph), mixing=2, updating=updating, committed={"n1"}
    )
    run = lattice.history(model, y0=1, times=[0, 30], rng=1)
    table = run.to_frame()
    assert table["state at 30"].to_dict() == {k: int(t < 0 or k == "n1") for k, t in given.items()}
    assert (table["last_change"].isna() == (table["state at 30"] == 1)).all()
    assert table["threshold"].to_dict() == given
    assert sorted(run.places[1]) == run.places[0].tolist() != run.places[1].tolist()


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


def test_the_tipping_share_is_the_bootstrap_threshold():
    model = tm.Model(tm.Constant(0.375), networks.random_regular(10_000, 4, rng=1), **WATTS)
    found = lattice.tipping_share(model, until=500, precision=0.001, rng=1)
    # A finite graph blurs the threshold by about 1 / sqrt(N).
    assert within_error(found.estimate, found.stderr, 1 / 9, 0.1 / math.sqrt(10_000))


def test_the_tipping_share_against_mixing(tmp_path):
    model = tm.Model(tm.Normal(0.45, 0.2), tm.Lattice(16))
    options = {"precision": 0.01, "rng": 1, "until": 20}
    over = {"mixing": [0.5, 3], "target": ["random", "unwilling"]}
    result = tm.sweep(lattice.tipping_share, model, over, store=tmp_path, **options)
    assert (result["estimate"].diff("target") < 0.05).all()
    assert (tm.replay(result)["estimate"] == result["estimate"]).all()


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ({"irreversible": True}, "irreversible"),
        ({"noise": 0.1}, "noise"),
        ({"updating": "synchronous"}, "synchronous"),
        ({"committed": {0}}, "committed"),
        ({"intervention": tm.Intervention(0.1)}, "intervention"),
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


def test_labels_match_their_text_and_a_missing_threshold_is_named():
    network = tm.Network(nx.Graph([(7, "8"), ("8", "007")]))
    given = pd.Series([0.1, 0.2, 0.3], ["7", 8, "007"])
    assert tm.Model(tm.PerNode(given), network).thresholds.values.tolist() == [0.1, 0.2, 0.3]
    with pytest.raises(tm.InputError, match="node '007' has no threshold"):
        tm.Model(tm.PerNode({7: 0.1, 8: 0.2}), network)
    with pytest.raises(tm.InputError, match=r"'9'.*not in the population"):
        tm.Model(tm.PerNode({"9": 0.1}), network)


def test_a_survey_ties_exactly_at_every_level():
    sample, mixture = (
        tm.Empirical([0.3, 0.3, 1, 0]),
        tm.Mixture([*map(tm.Constant, (0.3, 1, 0))], [2, 1, 1]),
    )
    ours, theirs = (tm.Model(own, tm.WellMixed(50, 10), ties="adopt") for own in (sample, mixture))
    assert list(tm.theory.equilibria(ours)) == list(tm.theory.equilibria(theirs))
    assert (tm.theory.activation(ours) - tm.theory.activation(theirs)).expand() == 0


def test_the_generators_have_their_degrees():
    assert networks.ring(9, 4).degree_shares == {4: 1}
    assert networks.cubic(3).degree_shares == {6: 1}
    assert networks.random_regular(50, 3, rng=1).degree_shares == {3: 1}
    assert networks.small_world(50, 4, 0.3, rng=1).edges == 100
    assert networks.poisson(6, 5, rng=1).edges == 15
    assert (
        fit(networks.poisson(5000, 3, rng=1).degrees, stats.binom.pmf(range(30), 4999, 3 / 4999))
        > ALPHA
    )
    erased = networks.configuration([3, 1] * 100, rng=1)
    assert erased.edges + erased.self_loops + erased.duplicates == 200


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


def test_people_keep_moving_after_their_states_have_frozen():
    model = tm.Model(tm.Constant(), networks.ring(20_000), mixing=0.02)
    stayed = (lattice.history(model, y0=1, times=[25], rng=1).places[0] == np.arange(20_000)).mean()
    assert within_error(stayed, math.sqrt(0.5 / 20_000), math.exp(-1))
