import csv
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support.statistics import ALPHA, within_error

import thresholdmix as tm
from thresholdmix import lattice, networks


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


def test_people_keep_moving_after_their_states_have_frozen():
    model = tm.Model(tm.Constant(), networks.ring(20_000), mixing=0.02)
    stayed = (lattice.history(model, y0=1, times=[25], rng=1).places[0] == np.arange(20_000)).mean()
    assert within_error(stayed, math.sqrt(0.5 / 20_000), math.exp(-1))


def test_labels_in_a_csv_stay_text(cli, cli_json, tmp_path):
    (tmp_path / "ties.csv").write_text("from,to\n=1+1,007\n007,Zoë\nZoë,12\n", encoding="utf-8")
    assert cli_json("inspect ties.csv")["edges"] == 3
    cli("history --network ties.csv --y0 1 --out people.csv")
    with (tmp_path / "people.csv").open(encoding="utf-8-sig") as file:
        assert [row["label"] for row in csv.DictReader(file)] == ["'=1+1", "'007", "Zoë", "12"]
    assert cli_json("inspect ties.csv --nodes people.csv")["nodes"] == 4


def test_changes_on_poisson_clocks_come_at_exponential_times():
    model = tm.Model(tm.Constant(2), tm.networks.ring(3), updating="poisson")
    changes = np.array(
        [lattice.history(model, y0=1, times=[0.3, 1, 40], rng=s).last_change for s in range(700)]
    )
    assert stats.kstest(changes.ravel(), "expon").pvalue > ALPHA
    assert stats.kstest(3 * changes.min(axis=1), "expon").pvalue > ALPHA
