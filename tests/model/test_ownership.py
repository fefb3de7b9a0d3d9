"""A model stays what it was made as, and says so when it cannot."""

import inspect

import numpy as np
import pytest
from support.models import PAPER

import thresholdmix as tm

MODEL = tm.Model(PAPER, tm.Lattice(10))


@pytest.mark.parametrize("kind", [tm.PerNode, tm.Empirical])
def test_thresholds_own_their_values(kind):
    values = np.linspace(0, 1, 100)
    thresholds = kind(values)
    values[:] = 7
    assert np.max(thresholds.values) == 1
    assert MODEL.replace(thresholds=thresholds).thresholds.cdf(1.5) == 1


def test_a_result_owns_its_times():
    times = np.array([0.0, 1.0])
    result = tm.lattice.history(MODEL, y0=1, times=times)
    times[:] = 7
    assert result.t.tolist() == [0, 1]


def test_named_sites_do_not_move_to_another_lattice():
    block = MODEL.replace(committed={0, 1, 10, 11})
    with pytest.raises(tm.InputError, match="committed names sites"):
        block.replace(side=20)
    with pytest.raises(tm.InputError, match="y0 names sites"):
        tm.sweep(tm.lattice.trajectory, MODEL, {"side": [10, 20]}, y0={0, 1, 10, 11})
    assert block.replace(side=20, committed={0, 1, 20, 21}).committed == {0, 1, 20, 21}
    assert block.replace(neighbors=4).committed == block.committed


def test_thresholds_by_node_cannot_be_part_of_a_mixture():
    with pytest.raises(tm.InputError, match="PerNode"):
        tm.Mixture([tm.PerNode([0.1, 0.2]), PAPER])


@pytest.mark.parametrize("rng", [[1, 2], np.array([1, 2]), np.random.SeedSequence([1, 2])])
def test_rng_takes_what_numpy_takes(rng):
    expected = np.random.default_rng([1, 2])
    options = {"y0": 0.5, "until": 1, "runs": 2}
    ours, numpys = (tm.lattice.trajectory(MODEL, rng=own, **options) for own in (rng, expected))
    assert ours.mean.tolist() == numpys.mean.tolist()


def test_every_function_with_rng_points_there_from_seed():
    homes = tm.ensemble, tm.theory, tm.stochastic, tm.lattice, tm.validation
    functions = [getattr(home, name) for home in homes for name in home.__all__]
    functions += [tm.networks.poisson, tm.networks.random_regular, tm.networks.small_world]
    seeded = [
        f for f in functions if inspect.isfunction(f) and "rng" in inspect.signature(f).parameters
    ]
    assert len(seeded) > 25
    for function in seeded:
        with pytest.raises(TypeError, match="write rng=1"):
            function(MODEL, seed=1)


def test_a_history_on_a_lattice_is_drawn_by_place():
    model = MODEL.replace(mixing=2, noise=0.1)
    history = tm.lattice.history(model, y0=0.5, times=[0, 1], rng=1)
    picture = tm.plot.snapshot(history).images[0].get_array().ravel()
    assert picture[history.places[1]].tolist() == history.states[1].tolist()
    on_a_ring = tm.lattice.history(tm.Model(PAPER, tm.networks.ring(9)), y0=0.5, times=[1])
    with pytest.raises(tm.InputError, match="square lattice"):
        tm.plot.snapshot(on_a_ring)
