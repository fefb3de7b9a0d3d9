"""Cascades by the queue: against updates run to their end, and as users ask for them."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import TIES
from support.statistics import ALPHA, Z, fit
from support.tiny_network import Case, Chain

import thresholdmix as tm
from thresholdmix import lattice

TWO_PEAKS = tm.Model(tm.Constant(0.18), tm.networks.poisson(1000, 3, rng=1), irreversible=True)


@given(
    st.integers(0, 10**6),
    st.sampled_from(TIES),
    st.booleans(),
    st.sampled_from(["shares", "weights", "counts"]),
)
def test_the_queue_ends_where_updates_do(seed, ties, directed, kind):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(30, 50, seed=seed, directed=directed)
    if kind == "weights":
        nx.set_edge_attributes(
            graph, {tie: rng.integers(1, 4) / 10 for tie in graph.edges}, "weight"
        )
    levels = [0, 1, 2] if kind == "counts" else [0, 0.25, 1 / 3, 0.5, 1]
    thresholds = tm.PerNode(
        rng.choice(levels, 30, p=np.array([0.2, *[1] * (len(levels) - 1)]) / (len(levels) - 0.8))
    )
    rule = {"ties": ties, "absolute": kind == "counts", "attention": 0.5, "committed": {0, 5}}
    model = tm.Model(thresholds, tm.Network(graph), irreversible=True, **rule)
    updated = lattice.trajectory(model, y0={0, 1, 2}, until=1e6, points=2, runs=1, rng=1)
    assert (
        lattice.cascade_size(model, y0={0, 1, 2}, runs=2).samples.tolist() == [updated.mean[-1]] * 2
    )


def test_a_long_way_needs_no_time_limit():
    model = tm.Model(tm.Constant(0.4), tm.networks.ring(1_200_000), irreversible=True)
    one = tm.Intervention(1 / 1_200_000, "willing")
    assert lattice.cascade_size(model.replace(intervention=one), runs=1).estimate == 1


def test_the_sizes_are_kept_and_their_two_peaks_are_told(tmp_path):
    result = lattice.cascade_size(TWO_PEAKS, y0=0.001, runs=300, rng=1)
    assert result.samples.mean() == pytest.approx(result.estimate)
    large = np.count_nonzero(result.samples > 0.5)
    assert f"{300 - large} runs near 0 and {large} runs near 0.9" in result.notes[0]
    assert "two groups" not in str(lattice.cascade_size(TWO_PEAKS, y0=0.1, rng=1))
    bars = tm.plot.cascade_sizes(result).patches
    assert bars[-1].get_height() == pytest.approx(large / 300, abs=0.02)

    tm.save(result, tmp_path / "sizes.json")
    assert (
        tm.replay(tm.load(tmp_path / "sizes.json"), model=TWO_PEAKS, workers=1).samples
        == result.samples
    ).all()


def test_a_sweep_with_a_store(tmp_path):
    model = TWO_PEAKS.replace(population=tm.WellMixed(500, tm.PoissonDegrees(3)))
    request = {
        "over": {"mean_degree": [0.5, 3]},
        "y0": 0.01,
        "runs": 20,
        "store": tmp_path / "store",
    }
    first, again = (tm.sweep(lattice.cascade_size, model, **request) for _ in range(2))
    assert first["samples"].shape == (2, 20)
    assert first["estimate"][0] < 0.1 < 0.8 < first["estimate"][1]
    assert again.equals(first)
    assert tm.replay(first)["samples"].equals(first["samples"])


def test_the_command(cli, cli_json):
    options = "--neighbors poisson:4 --thresholds normal:0.3,0.1 --y0 0.05"
    tree = cli_json(f"cascade --level tree {options}")
    assert (tree["estimate"], tree["stderr"]) == pytest.approx((0.98060901855, 0), abs=1e-11)
    runs = cli_json(f"cascade {options} --runs 10 --seed 1 --out sizes.png --out sizes.csv")
    assert abs(runs["estimate"] - tree["estimate"]) < 5 * runs["stderr"]
    assert "final share" in cli(f"cascade {options} --runs 10 --out a.json").out
    assert "gave the same numbers" in cli("show a.json --replay --out again.png").err
    grid = cli_json(f"cascade --level tree {options} --over mean=0.4,0.3 --out grid.png")
    assert grid["estimate"] == pytest.approx([0.09940647388, 0.98060901855])
    assert "between 1.020704 and 5.764677" in cli("cascade --window --thresholds constant:0.18").out
    formula = cli("derive cascade --neighbors poisson:z --thresholds constant:0.4").out
    assert "z*exp(-z) > 1" in formula
    assert "--runs" in cli("cascade --level tree --runs 5", status=2).err
    assert "mixing 0.5" in cli("cascade --mixing 0.5", status=2).err


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("seed", range(16))
def test_thresholds_drawn_when_touched_have_the_exact_law(seed):
    """Few adopt at the start, so that most thresholds are kept from one run to the next."""
    rng = np.random.default_rng(seed)
    watches = (rng.random((4, 4)) < 0.6) * (1 - np.eye(4))
    if seed % 2:
        watches *= rng.integers(1, 4, (4, 4)) / 10
    values = [rng.choice([-1, 0]), *[0.5] * 10, *[2] * 9]
    rule = {"irreversible": True, "ties": TIES[seed // 4], "committed": {1} if seed % 3 else None}
    push = {"share": 0.3, "target": rng.choice(["random", "connected"]).item()}
    y0, push = [(0.04, {}), ([1, 0, 0, 0], {}), (0, push), ([0, 0, 1, 0], push)][seed % 4]
    case = Case(watches, [values] * 4, np.broadcast_to(y0, 4).tolist(), 0, rule, push)
    model = tm.Model(
        tm.Mixture([tm.Constant(value) for value in values]),
        tm.Network(watches, directed=True, influence="reverse"),
        intervention=tm.Intervention(**push) if push else None,
        **rule,
    )
    sizes = np.rint(4 * lattice.cascade_size(model, y0=y0, runs=40_000, rng=1).samples).astype(int)
    law = Chain(case).law_at(80)
    assert fit(sizes, np.where(law > 1e-9, law, 0) / law[law > 1e-9].sum()) > ALPHA
    assert abs(np.corrcoef(sizes[1:], sizes[:-1])[0, 1]) < Z / 200
