"""Every kind of result is saved whole, and computed again from its record."""

import dataclasses
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support.models import PAPER
from support.paths import TESTS
from support.results import MODEL, SYMBOLIC

import thresholdmix as tm
from thresholdmix import inference, lattice, theory, validation
from thresholdmix.ensemble._storage.result_json import KINDS

STORED = TESTS / "data" / "format-2"
CASCADE = tm.Model(PAPER, tm.Lattice(3), irreversible=True)
NEW_IN_3 = {"Chances", "FittedModel", "PhaseDiagram", "Targets"}
MAKERS = {
    "Trajectory": lambda: lattice.trajectory(
        MODEL, y0={1, 2}, runs=1, points=3, rng=1, keep_runs=True
    ),
    "Estimate": lambda: theory.passage_time(MODEL).variance,
    "Bifurcations": lambda: theory.bifurcations(MODEL, "mean", between=(0.57, 0.6)),
    "CascadeWindow": lambda: theory.cascade_window(
        MODEL.replace(thresholds=tm.Uniform(0, 0.5), irreversible=True, mixing=0)
    ),
    "Derivation": lambda: theory.derive(SYMBOLIC, "activation", "master"),
    "Distribution": lambda: theory.distribution(MODEL.replace(side=3), y0=1, times=range(3)),
    "Equilibria": lambda: theory.equilibria(MODEL, digits=40),
    "Escapes": lambda: theory.wkb_escapes(MODEL),
    "FoldCurves": lambda: theory.fold_curves(MODEL.replace(neighbors=4), "mean", "sd"),
    "Hysteresis": lambda: theory.bifurcations(MODEL, "mean", between=(0.57, 0.6)).hysteresis(1),
    "Law": lambda: theory.quasi_stationary(MODEL.replace(side=4), above=0.6),
    "LinearNoise": lambda: theory.linear_noise(MODEL, y0=0.7, points=3, quenched=True),
    "MixingShifts": lambda: theory.mixing_shifts(MODEL),
    "Neighborhoods": lambda: theory.smallest_bistable_neighborhood(MODEL),
    "PassageTime": lambda: theory.passage_time(MODEL, times=np.array([1, 100])),
    "Splitting": lambda: theory.splitting_probabilities(MODEL.replace(side=4), lower=0.2),
    "Fit": lambda: lattice.fastest_mixing(MODEL.replace(side=30), until=150, runs=128, rng=1),
    "History": lambda: lattice.history(MODEL.replace(side=4), y0=0.6, times=[0, 1], rng=1),
    "PhaseDiagram": lambda: lattice.phase_diagram(
        MODEL, mixing=(1, 2), points=(3, 1), until=5, finite_mixing="first_order", rng=1
    ),
    "PhasePaths": lambda: lattice.phase_paths(MODEL, y0=[0.3, 0.8], points=3, rng=1),
    "Projection": lambda: lattice.projection(MODEL.replace(side=40), until=20, runs=2, rng=1),
    "Snapshots": lambda: lattice.snapshots(MODEL.replace(side=4), y0=0.5, times=[0, 1], rng=1),
    "Chances": lambda: lattice.adoption_chances(CASCADE, targets=[3], runs=5, rng=1),
    "Targets": lambda: lattice.best_targets(CASCADE, 2, y0={0}, search_runs=4, runs=5, rng=1),
    "FittedModel": lambda: inference.fit(
        CASCADE, adopted=[1, 2, 2, 4, None, None, 3, 9, 1], never=9, fixed=["sd", "mean"], rng=1
    ),
    "Comparison": lambda: validation.compare(tm.Model(PAPER, tm.WellMixed(50)), runs=2, rng=1),
    "Reproduction": lambda: validation.reproduce("paper", figures=[2], effort="quick", rng=1),
    "Validation": lambda: validation.validate(quick=True, groups=["gillespie"], rng=1),
}


def contents(value):
    """All that a user can read from a result, without the help of the code that stores it."""
    if dataclasses.is_dataclass(value):
        fields = [f.name for f in dataclasses.fields(value) if not f.name.startswith("_")]
        return type(value), {name: contents(getattr(value, name)) for name in fields}
    if isinstance(value, np.ndarray):
        return value.dtype, value
    if hasattr(value, "keys"):
        return {key: contents(item) for key, item in value.items()}
    return list(map(contents, value)) if isinstance(value, list | tuple | range) else value


def test_no_kind_of_result_is_left_out():
    assert set(MAKERS) == {kind for kinds in KINDS.values() for kind in kinds}
    for home in (tm.ensemble, theory, lattice, inference, validation):
        shown = {name for name in home.__all__ if hasattr(getattr(home, name), "_parts")}
        assert shown <= set(KINDS[home.__name__.split(".")[1]])


SLOW_TO_MAKE = {"FoldCurves", "PhaseDiagram", "Reproduction", "Validation"}


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.slow) if kind in SLOW_TO_MAKE else kind
        for kind in MAKERS
    ],
)
def test_a_result_is_saved_loaded_shown_and_replayed(kind, cli):
    result = MAKERS[kind]()
    tm.save(result, "a.json")
    loaded = tm.load("a.json")
    assert type(loaded) is type(result)
    assert type(result).__name__ == kind
    np.testing.assert_equal(contents(loaded), contents(result))
    np.testing.assert_equal(contents(loaded.record), contents(result.record))
    shown = cli("show a.json --replay")
    assert shown.out.strip() == str(result).strip()
    assert "gave the same numbers" in shown.err
    assert json.loads(cli("show a.json --json").out, parse_constant=pytest.fail)


def test_files_of_format_version_3_open():
    folder = TESTS / "data" / "format-3"
    time = tm.load(folder / "Estimate.json.gz")
    assert time.median_interval[0] < time.median < time.median_interval[1]
    assert time.survival.share[0] == 1
    assert tm.replay(time).record.model["thresholds"]["kind"] == "Quantiles"
    assert tm.load(folder / "PhaseDiagram.json.gz").outcomes.tolist() == [[2, 1, 0]]
    assert tm.load(folder / "Chances.json.gz").chance[3] == 1
    assert tm.load(folder / "Targets.json.gz").to_frame()["rank"].tolist() == [1, 2]
    assert tm.load(folder / "FittedModel.json.gz").model.irreversible
    for name in ("sweep.nc", "sweep.csv"):
        assert (tm.load(folder / name)["median"] > 0).all()


@pytest.mark.parametrize("kind", sorted(set(MAKERS) - NEW_IN_3))
def test_files_of_format_version_2_open(kind):
    result = tm.load(STORED / f"{kind}.json.gz")
    assert type(result).__name__ == kind
    assert result.record.version == ("0.3.0" if kind == "CascadeWindow" else "0.2.0")
    assert str(result)


def test_labels_keep_their_types(tmp_path):
    labels = ["007", 7, (1, "a"), 2.5, "inf"]
    model = tm.Model(PAPER, tm.Network(nx.path_graph(labels)))
    result = lattice.history(model, y0={"007", 7}, times=[1])
    tm.save(result, tmp_path / "a.json")
    loaded = tm.load(tmp_path / "a.json")
    assert list(loaded.labels) == labels
    assert np.array_equal(tm.replay(loaded, model=model).states, result.states)


@pytest.mark.parametrize("depth", [900, 100_000])
def test_deep_nesting_is_refused(depth, cli):
    tm.save(theory.upper_probability(MODEL, y0=0.7), "a.json")
    nested = '"model": {"deep": ' + "[" * depth + "]" * depth + ", "
    Path("a.json").write_text(Path("a.json").read_text().replace('"model": {', nested))
    assert "nested more than 200 deep" in cli("show a.json --replay", status=2).err


def test_fields_that_do_not_fit_together_are_damage(cli):
    cli("simulate --level ode --out a.json")
    data = json.loads(Path("a.json").read_text())
    Path("a.json").write_text(json.dumps(data | {"mean": data["mean"][:5]}))
    assert "damaged" in cli("show a.json", status=2).err
