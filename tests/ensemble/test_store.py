import dataclasses
import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.models import PAPER

import thresholdmix as tm

MODEL = tm.Model(PAPER, tm.Lattice(10), mixing=1)
DATA = Path(__file__).parents[1] / "data"
STORED = [0.485, 0.545]


@pytest.mark.parametrize(
    "make",
    [
        lambda: tm.lattice.trajectory(MODEL, y0=0.7, runs=1, keep_runs=True),
        lambda: tm.lattice.transition_time(MODEL, until=1, keep_runs=True),
        lambda: tm.theory.transition_time(MODEL.replace(side=300)),
    ],
)
def test_a_result_comes_back_whole(make, tmp_path):
    result = make()
    tm.save(result, tmp_path / "new folder" / "result.json")
    loaded = tm.load(tmp_path / "new folder" / "result.json")
    np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(result))


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "damaged"), ("[1]", "not a saved result"), ('{"format_version": 99}', "upgrade")],
)
def test_a_foreign_file_is_refused(content, message, tmp_path):
    (tmp_path / "a.json").write_text(content)
    with pytest.raises(tm.InputError, match=message):
        tm.load(tmp_path / "a.json")


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "a.json").write_text("precious")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*intact"):
        tm.save(tm.theory.transition_time(MODEL), tmp_path / "a.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_files_of_format_version_1_open(tmp_path):
    folder = DATA / "format-1"
    time, path = tm.load(folder / "estimate.json"), tm.load(folder / "trajectory.json")
    assert (time.stops, time.interval[1]) == ({"time limit": 2}, np.inf)
    assert (path.t.tolist(), path.samples[:, 0].tolist()) == ([0, 0.5, 1], [1, 1])
    assert tm.replay(path).record.model == path.record.model
    for name in ("sweep.nc", "sweep.csv"):
        sweep = tm.load(folder / name)
        assert sweep["mixing"].values.tolist() == [0.5, 2]
        assert sweep["estimate"].values.tolist() == STORED
        assert tm.replay(sweep).sizes == sweep.sizes
    store = shutil.copytree(folder / "store", tmp_path / "store")
    over = {"mixing": [0.5, 2]}
    resumed = tm.sweep(tm.lattice.upper_probability, MODEL, over, y0=0.7, runs=400, store=store)
    assert resumed["estimate"].values.tolist() == STORED
