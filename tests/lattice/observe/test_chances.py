"""Each person's chance of adopting."""

import networkx as nx
import numpy as np
import pytest
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix.lattice import adoption_chances

PATH = tm.Network(nx.path_graph(["=a", "007", "c", "d"]))
LINEAR = tm.Model(tm.Uniform(0, 1), PATH, irreversible=True)


@pytest.mark.parametrize("until", [None, 40])
def test_along_a_path_each_step_halves_the_chance(until):
    result = adoption_chances(LINEAR, targets=["d"], until=until, runs=4000, rng=1)
    assert within_error(result.chance, result.stderr, [0.25, 0.25, 0.5, 1]).all()
    assert ((result.low <= result.chance) & (result.chance <= result.high)).all()
    assert result.low[-1] < 1


def test_people_are_followed_as_they_move():
    model = tm.Model(tm.PerNode([-0.1, 1.1, 1.1, 1.1]), PATH, mixing=5)
    assert adoption_chances(model, runs=50, rng=1).chance.tolist() == [1, 0, 0, 0]
    kept = adoption_chances(model, targets={"c"}, committed=True, runs=50, rng=1)
    assert kept.chance.tolist() == [1, 0, 1, 0]
    assert adoption_chances(model, targets={"c"}, runs=50, rng=1).chance[2] == 0


@pytest.mark.parametrize("irreversible", [False, True])
def test_they_average_to_the_adoption_of_other_runs(irreversible):
    push = tm.Intervention(0.1, "connected", committed=True)
    network = tm.networks.poisson(80, 4, rng=1)
    model = tm.Model(tm.Normal(0.45, 0.2), network, intervention=push, irreversible=irreversible)
    runs = tm.lattice.trajectory(model, y0=0.1, runs=600, rng=2, method="sequential")
    chances = adoption_chances(model, y0=0.1, runs=600, rng=1, workers=1)
    assert within_error(chances.chance.mean(), runs.stderr[-1], runs.mean[-1], runs.stderr[-1])
    again = adoption_chances(model, y0=0.1, runs=600, rng=1, workers=3)
    assert np.array_equal(again.chance, chances.chance)


def test_labels_stay_text_in_the_table(tmp_path):
    adoption_chances(LINEAR, y0={"c"}, runs=2).to_csv(tmp_path / "a.csv")
    rows = (tmp_path / "a.csv").read_text("utf-8-sig").splitlines()
    assert [row.split(",")[0] for row in rows] == ["label", "'=a", "'007", "c", "d"]


@pytest.mark.parametrize(
    ("targets", "cause"), [(["e"], "'e' is not in"), ("c", "in a list"), (["d"], "is committed")]
)
def test_bad_targets_are_named(targets, cause):
    with pytest.raises(tm.InputError, match=cause):
        adoption_chances(LINEAR.replace(committed={"d"}), targets=targets)
