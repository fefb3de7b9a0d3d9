import pytest
import xarray as xr
from support.models import PAPER
from support.paths import TESTS
from support.sweeps import MODEL, chances

import thresholdmix as tm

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


@pytest.mark.slow_after(4)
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


@pytest.mark.parametrize(("decimal", "runs"), [(".", "1,024"), (",", "1.024"), (",", "1 024")])
def test_a_csv_survives_grouped_thousands(decimal, runs, tmp_path):
    import pandas as pd

    original = TESTS / "data" / "format-3" / "sweep.csv"
    table = pd.read_csv(original, dtype=str).assign(runs=runs)
    for name in table.columns[1:13]:
        table[name] = table[name].str.replace(".", decimal)
    table.to_csv(tmp_path / "a.csv", sep=";", index=False)
    xr.testing.assert_identical(tm.load(tmp_path / "a.csv"), tm.load(original))
