import dataclasses
import errno
import os
import shutil
import sys
from functools import partial

import numpy as np
import pytest
from support.models import PAPER
from support.paths import TESTS

import thresholdmix as tm
from thresholdmix.ensemble._storage.store import Store
from thresholdmix.lattice._engines.bit_sliced.driver import BitSliced

MODEL = tm.Model(PAPER, tm.Lattice(10), mixing=1)
DATA = TESTS / "data"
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
    assert resumed["made_by"].values.tolist() == ["0.1.0", "0.1.0"]


def resume(version, tmp_path, lost=()):
    store = shutil.copytree(DATA / f"format-{version}" / "store", tmp_path / "store")
    for pattern in lost:
        for path in store.glob(pattern):
            path.unlink()
    over = {"mixing": [0.5, 2]}
    return tm.sweep(tm.lattice.upper_probability, MODEL, over, y0=0.7, runs=400, store=store)


def test_sweeps_of_format_version_2_open(tmp_path):
    resumed = resume(2, tmp_path)
    for name in ("sweep.nc", "sweep.csv"):
        sweep = tm.load(DATA / "format-2" / name)
        assert sweep["estimate"].values.tolist() == resumed["estimate"].values.tolist() == STORED
        assert sweep["made_by"].values.tolist() == ["0.2.0", "0.2.0"]


@pytest.mark.parametrize(
    ("lost", "made_by"),
    [("point-1/*", tm.__version__), ("point-1/block-1*", f"0.1.0, {tm.__version__}")],
)
def test_a_store_says_which_version_made_each_point(lost, made_by, cli, tmp_path):
    resumed = resume(1, tmp_path, [lost])
    assert resumed["made_by"].values.tolist() == ["0.1.0", made_by]
    assert resumed["estimate"].values[0] == STORED[0]
    for name in ("a.nc", "a.csv"):
        tm.save(resumed, name)
        assert tm.load(name).identical(resumed)
    shown = cli("show a.nc --replay")
    assert "made_by" in shown.out
    assert f"made by thresholdmix 0.1.0 and {tm.__version__}" in shown.err
    assert "0.1.0" in tm.replay(resumed).attrs["replay"]


def test_blocks_with_a_corrected_fault_are_made_again(tmp_path):
    model, over = MODEL.replace(updating="poisson"), {"mixing": [0.5, 2]}

    def ask(store=None):
        return tm.sweep(tm.lattice.trajectory, model, over, y0=1, runs=4, rng=1, store=store)

    fresh = ask(tmp_path)
    kept = tmp_path / "point-0.json"
    kept.write_text(kept.read_text().replace(tm.__version__, "0.1.0"))
    (tmp_path / "point-1.json").unlink()
    (tmp_path / "point-1").mkdir()
    (tmp_path / "point-1" / "block-0-of-4-runs.json").write_text("not to be read")
    resumed = ask(tmp_path)
    assert resumed["adoption"].equals(fresh["adoption"])
    assert ["Delete point-0.json" in note for note in resumed["notes"].values] == [True, False]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_overwriting_keeps_the_permissions(mode, tmp_path):
    path = tmp_path / "a.json"
    path.write_text("old")
    path.chmod(mode)
    tm.save(tm.theory.transition_time(MODEL), path)
    assert (path.stat().st_mode & 0o777, path.read_text()[0]) == (mode, "{")


def test_saved_blocks_of_another_size_are_built_on(tmp_path, monkeypatch):
    def ask(store):
        options = {"y0": 0.7, "until": 1, "runs": 1000, "rng": 1, "keep_runs": True}
        return tm.sweep(tm.lattice.trajectory, MODEL, {"mixing": [1]}, store=store, **options)

    with monkeypatch.context() as patch:
        patch.setattr(BitSliced, "block_size", lambda *_: 31)
        patch.setattr(Store, "keep", lambda *_: None)
        before = ask(tmp_path)["samples"].values[0]
    for block in list((tmp_path / "point-0").iterdir()):
        if block.name.split("-")[1] in ("0", "32"):
            block.rename(block.with_name(block.name.partition("-by-")[0] + ".json"))
        else:
            block.unlink()
    resumed = ask(tmp_path)
    assert resumed["made_by"].item() == f"0.1.0, {tm.__version__}"
    assert (resumed["samples"].values[0] == before).all()


@pytest.mark.parametrize(
    ("question", "value", "doubtful"),
    [
        (tm.lattice.trajectory, 0.25, False),
        (tm.lattice.trajectory, 0.35 - 0.1, True),
        (tm.lattice.cascade_size, 0.25, True),
    ],
    ids=["typed", "a tie that was missed", "an interval that was too narrow"],
)
def test_a_point_that_an_earlier_version_got_wrong_is_marked(question, value, doubtful, tmp_path):
    model = tm.Model(tm.Constant(value), tm.Lattice(10), irreversible=True)
    ask = partial(tm.sweep, question, model, {"y0": [0.05]}, runs=4, rng=1, store=tmp_path)
    ask()
    kept = tmp_path / "point-0.json"
    kept.write_text(kept.read_text().replace(tm.__version__, "0.5.0"))
    assert ("Delete point-0.json" in ask()["notes"].item()) == doubtful


def test_without_a_library_for_netcdf_only_that_is_refused(cli, monkeypatch):
    for name in ("h5py", "netCDF4"):
        monkeypatch.setitem(sys.modules, name, None)
    line = "outcome --level master --side 10 --over y0=0.6,0.7 --out"
    assert "or use .csv" in (refused := cli(f"{line} a.nc", status=2)).err
    assert not refused.out
    assert "needs netCDF4" in cli(["show", str(DATA / "format-3" / "sweep.nc")], status=2).err
    cli(f"{line} a.csv")
    assert tm.load("a.csv").sizes == {"y0": 2}
