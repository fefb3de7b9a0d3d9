import errno
import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from support.models import PAPER
from support.processes import wait_for

import thresholdmix as tm
from thresholdmix.lattice._engines.bit_sliced.driver import BitSliced

MODEL = tm.Model(PAPER, tm.Lattice(20), mixing=1)
OVER = {"mixing": [0.5, 2], "y0": [0.66, 0.7, 0.74]}


def chances(**options):
    return tm.sweep(tm.lattice.upper_probability, MODEL, OVER, **{"runs": 1000, "rng": 1} | options)


SWEEPS = {
    "chances": chances,
    "paths": lambda: tm.sweep(
        tm.stochastic.trajectory,
        MODEL,
        {"thresholds": [PAPER, tm.Uniform(-0.1, 1)], "periodic": [True, False]},
        y0=0.7,
        points=3,
        runs=4,
        keep_runs=True,
    ),
    "thresholds' parameters": lambda: tm.sweep(
        tm.theory.trajectory, MODEL, {"sd": [0.2, 1 / 3], "mean": [0.5]}, y0=0.7, method="ode"
    ),
    "unfinished": lambda: tm.sweep(
        tm.lattice.transition_time, MODEL, {"mixing": [0, 9], "to": [0, 1]}, until=30, runs=3
    ),
}


def test_a_sweep_is_labelled_and_ignores_the_workers():
    result = chances(workers=1)
    assert result["estimate"].dims == ("mixing", "y0")
    assert (result["estimate"].diff("y0") > 0).all()
    assert (result["method"] == "bit_sliced").all()
    xr.testing.assert_identical(result, chances(workers=3))
    xr.testing.assert_identical(chances(runs=2, workers=1), chances(runs=2, workers=5))


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
@pytest.mark.parametrize("name", SWEEPS)
def test_a_saved_sweep_loads_plots_and_replays(name, suffix, tmp_path):
    result = SWEEPS[name]()
    tm.save(result, tmp_path / f"a{suffix}")
    loaded = tm.load(tmp_path / f"a{suffix}")
    xr.testing.assert_identical(loaded, result)
    xr.testing.assert_identical(tm.replay(loaded), result)
    assert tm.plot.sweep(loaded).lines


@pytest.mark.parametrize("suffix", [".json", ".nc", ".csv"])
@pytest.mark.parametrize("level", [tm.theory, tm.stochastic, tm.lattice], ids=lambda m: m.__name__)
def test_a_single_result_replays(level, suffix, tmp_path):
    result = level.upper_probability(MODEL, y0=0.7)
    tm.save(result, tmp_path / f"a{suffix}")
    assert float(tm.replay(tm.load(tmp_path / f"a{suffix}")).estimate) == result.estimate


def test_a_csv_survives_a_european_spreadsheet(tmp_path):
    import pandas as pd

    result, path = chances(runs=10), tmp_path / "a.csv"
    tm.save(result, path)
    table = pd.read_csv(path, dtype=str).sort_values("estimate")
    for name in ("estimate", "stderr", "mixing", "y0"):
        table[name] = table[name].str.replace(".", ",")
    table.to_csv(path, sep=";", encoding="utf-16", index=False)
    xr.testing.assert_identical(tm.load(path), result)
    table[table["row"] != "3"].to_csv(path, index=False)
    with pytest.raises(tm.InputError, match="rows have been removed"):
        tm.load(path)


@pytest.mark.parametrize(
    ("over", "arguments", "message"),
    [
        ({"mixng": [1]}, {"y0": 0.7}, "did you mean 'mixing'"),
        ({"mixing": []}, {"y0": 0.7}, "one or more"),
        ({"mixing": [1, -1]}, {"y0": 0.7}, "mixing must be"),
        ({"mixing": [1]}, {}, "needs y0"),
        ({"y0": [0.7]}, {"y0": 0.7}, "both"),
        ({"mean": [0.55, 0.7]}, {"y0": 0.7, "runs": 10**12}, r"two stable.*Normal\(0.7"),
    ],
)
def test_a_bad_sweep_fails_before_any_work(over, arguments, message, tmp_path):
    with pytest.raises(tm.InputError, match=message):
        tm.sweep(tm.lattice.upper_probability, MODEL, over, store=tmp_path / "s", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def counted_blocks(monkeypatch):
    blocks, run = [], BitSliced.run
    monkeypatch.setattr(BitSliced, "run", lambda *given: blocks.append(1) or run(*given))
    return blocks


def test_a_killed_sweep_resumes_with_the_same_numbers(tmp_path, counted_blocks):
    line = "outcome --side 20 --mixing 1 --over mixing=0.5,2 --over y0=0.66,0.7,0.74 --runs 64000"
    command = [sys.executable, "-m", "thresholdmix", *line.split(), "--store", tmp_path]
    with subprocess.Popen(command) as process:
        try:
            wait_for(lambda: len(list((tmp_path / "point-1").glob("*.json"))) >= 3)
        finally:
            process.kill()
    points = [path.stem for path in tmp_path.glob("point-*.json")]
    blocks = [path for path in tmp_path.glob("*/*.json") if path.parent.name not in points]
    resumed = chances(runs=64_000, rng=None, store=tmp_path)
    assert 0 < len(counted_blocks) == 32 * (6 - len(points)) - len(blocks) <= 5 * 32 - 3
    xr.testing.assert_identical(resumed, chances(runs=64_000, rng=int(resumed.attrs["seed"])))


def test_another_store_is_refused_and_left_alone(tmp_path):
    chances(runs=2, store=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for change, name in [({"runs": 3}, "runs"), ({"rng": 2}, "seed"), ({"until": 9}, "until")]:
        with pytest.raises(tm.InputError, match=f"another {name};"):
            chances(**{"runs": 2} | change, store=tmp_path)
    with pytest.raises(tm.InputError, match="another mean;"):
        tm.sweep(
            tm.lattice.upper_probability, MODEL.replace(mean=0.5), OVER, runs=2, store=tmp_path
        )
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "store.json").unlink()
    with pytest.raises(tm.InputError, match="holds other files"):
        chances(runs=2, store=tmp_path)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, counted_blocks):
    room = iter(range(11))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(OSError, match=r"No space left.*intact"):
            chances(store=tmp_path, keep_runs=True)
    assert (
        len([path for path in tmp_path.rglob("*") if path.is_file() and path.name != ".lock"]) == 11
    )
    xr.testing.assert_identical(chances(store=tmp_path, keep_runs=True), chances(keep_runs=True))


def test_networks_that_print_alike_are_told_apart():
    graphs = [tm.networks.small_world(20, 4, rewiring, rng=1) for rewiring in (0.1, 0.9)]
    result = tm.sweep(tm.lattice.trajectory, MODEL, {"population": graphs}, y0=1, until=1, runs=1)
    assert result.indexes["population"].is_unique


def test_a_second_process_is_told_that_the_store_is_busy(cli, tmp_path):
    line = "outcome --side 20 --y0 0.7 --over mixing=0.5,2 --runs 100000000 --workers 1 --store s"
    with subprocess.Popen([sys.executable, "-m", "thresholdmix", *line.split()]) as process:
        try:
            wait_for((tmp_path / "s" / "store.json").exists)
            assert "is busy" in cli(line, status=2).err
        finally:
            process.kill()
    assert "another runs" in cli(line.replace("100000000", "2"), status=2).err


@pytest.mark.parametrize(
    "over",
    [{"mixing": range(1000), "y0": np.linspace(0.6, 0.7, 1000)}, {"mixing": itertools.count()}],
)
def test_a_million_points_are_refused(over):
    with pytest.raises(tm.InputError, match=r"fewer than 10\^6 points"):
        tm.sweep(tm.lattice.upper_probability, MODEL, over)
