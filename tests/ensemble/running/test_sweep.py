import itertools
from functools import partial

import numpy as np
import pytest
import xarray as xr
from support.sweeps import MODEL, chances

import thresholdmix as tm


def test_a_sweep_is_labelled_and_ignores_the_workers():
    result = chances(workers=1)
    assert result["estimate"].dims == ("mixing", "y0")
    assert (result["estimate"].diff("y0") > 0).all()
    assert (result["method"] == "bit_sliced").all()
    xr.testing.assert_identical(result, chances(workers=3))
    xr.testing.assert_identical(chances(runs=2, workers=1), chances(runs=2, workers=5))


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


def test_networks_that_print_alike_are_told_apart():
    graphs = [tm.networks.small_world(20, 4, rewiring, rng=1) for rewiring in (0.1, 0.9)]
    result = tm.sweep(tm.lattice.trajectory, MODEL, {"population": graphs}, y0=1, until=1, runs=1)
    assert result.indexes["population"].is_unique


@pytest.mark.parametrize(
    "over",
    [{"mixing": range(1000), "y0": np.linspace(0.6, 0.7, 1000)}, {"mixing": itertools.count()}],
)
def test_a_million_points_are_refused(over):
    with pytest.raises(tm.InputError, match=r"fewer than 10\^6 points"):
        tm.sweep(tm.lattice.upper_probability, MODEL, over)


@pytest.mark.parametrize("options", [{}, {"quenched": True}], ids=["plain", "by class"])
def test_odes_can_be_solved_on_several_threads(options):
    model = MODEL.replace(irreversible=True)
    over = {"mean": np.linspace(0.4, 0.6, 12)}
    ask = partial(tm.sweep, tm.theory.trajectory, model, over, y0=0.2, method="ode", **options)
    xr.testing.assert_identical(ask(workers=4), ask(workers=1))
