import errno
import math
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import xarray as xr
from support.models import PAPER

import thresholdmix as tm
from thresholdmix.lattice._bit_sliced import BitSliced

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


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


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
    assert len([path for path in tmp_path.rglob("*") if path.is_file()]) == 11
    xr.testing.assert_identical(chances(store=tmp_path, keep_runs=True), chances(keep_runs=True))


@pytest.mark.filterwarnings("default")
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")
    from thresholdmix.cli._app import run

    expected, killed = chances(runs=32_000), []
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def kill():
            wait_for(lambda: len(list(tmp_path.glob("s/*/*.json"))) >= 5)
            os.kill(victim, signal.SIGKILL)
            killed.append(len(list(tmp_path.glob("s/point-*.json"))))

        killer = threading.Thread(target=kill)
        killer.start()
        result = chances(runs=32_000, workers=client, store=tmp_path / "s")
        killer.join()
        line = "outcome --side 20 --mixing 1 --y0 0.7 --seed 1 --scheduler "
        line += cluster.scheduler_address
        assert run([*line.split(), "--out", str(tmp_path / "a.json")]) == 0
    assert killed[0] < math.prod(result["estimate"].shape)
    xr.testing.assert_identical(result, expected)
    alone = tm.lattice.upper_probability(MODEL, y0=0.7, rng=1)
    np.testing.assert_equal(tm.load(tmp_path / "a.json").interval, alone.interval)


def test_networks_that_print_alike_are_told_apart():
    graphs = [tm.networks.small_world(20, 4, rewiring, rng=1) for rewiring in (0.1, 0.9)]
    result = tm.sweep(tm.lattice.trajectory, MODEL, {"population": graphs}, y0=1, until=1, runs=1)
    assert result.indexes["population"].is_unique
