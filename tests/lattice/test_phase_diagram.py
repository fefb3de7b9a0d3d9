"""The map of mean threshold and mixing."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import thresholdmix as tm

MODEL = tm.Model(tm.Normal(0.53, 0.225), tm.Lattice(60, neighbors=4))


@pytest.fixture(scope="module")
def plane():
    return tm.lattice.phase_diagram(MODEL, mixing=(0.2, 2), points=(7, 2), until=100, rng=1)


def mean_on(curve, rate):
    order = curve.second.argsort()
    return np.interp(np.log(rate), np.log(curve.second[order]), curve.first[order])


@pytest.mark.slow
def test_the_lines_are_where_the_closure_loses_a_state(plane):
    lower, upper = sorted(plane.lines.folds, key=lambda curve: curve.first.mean())
    for rate in (0.25, 1.3):
        edge = mean_on(upper, rate)
        assert mean_on(lower, rate) == pytest.approx(1 - edge, abs=1e-4)
        for shift, states in ((-3e-4, 2), (3e-4, 1)):
            model = MODEL.replace(mean=edge + shift, mixing=rate)
            assert len(tm.theory.equilibria(model, finite_mixing=True).stable) == states


def test_regions_and_points_lie_on_the_right_sides_of_them(plane):
    upper = max(plane.lines.folds, key=lambda curve: curve.first.mean())
    span, rate_span = plane.lines.between
    fine = np.linspace(*span, plane.regions.shape[1]), np.geomspace(*rate_span, len(plane.regions))
    for outcomes, (values, rates), margin in (
        (plane.regions, fine, 0.001),
        (plane.outcomes, (plane.values, plane.rates), 0.008),
    ):
        beyond = np.abs(values - 0.5) - (mean_on(upper, rates)[:, None] - 0.5)
        expected = np.where(beyond < 0, 1, np.where(values < 0.5, 2, 0))
        clear = np.abs(beyond) > margin
        assert set(expected[clear]) == {0, 1, 2}
        assert np.array_equal(outcomes[clear], expected[clear])


def test_it_is_drawn(plane):
    ax = tm.plot.phase_diagram(plane, ax=Figure().add_subplot())
    marked = [line for line in ax.lines if line.get_marker() in "vo^"]
    assert sum(len(line.get_xdata()) for line in marked) == 14
    assert (ax.get_yscale(), len(ax.get_legend().get_texts())) == ("log", 3)


@pytest.mark.slow
def test_fold_curves_take_mixing_on_either_axis_and_tend_to_the_mean_field(cli_json):
    found = cli_json(
        "bifurcations --neighbors 4 --vary mixing --vary mean --between 1,1000 "
        "--approximation first_order"
    )
    ends = [curve["second"][np.argmax(curve["first"])] for curve in found["folds"]]
    assert max(ends) == pytest.approx(0.551256126982853, abs=2e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--size 100", "use a lattice"),
        ("--vary mixing", "second axis"),
        ("--points 3", "two numbers"),
        ("--mixing 0,1", "at least 0.005"),
        ("--convert 0.1", "intervention"),
        ("--thresholds uniform:0,1", "low"),
    ],
)
def test_the_command_names_what_it_cannot_map(cli, options, message):
    assert message in cli(f"map {options}", status=2).err


@pytest.mark.slow
def test_a_drift_that_jumps_is_not_interpolated():
    model = MODEL.replace(thresholds=tm.Constant(0.5), noise=0.1)
    with pytest.raises(tm.InputError, match="jumps as value changes"):
        tm.theory.fold_curves(model, "value", "mixing", between=((0.2, 0.3), (0.5, 1)))


@pytest.mark.parametrize(
    ("thresholds", "vary", "between", "outcome"),
    [
        (tm.Uniform(0, 0.4), "high", (0.3, 0.5), 2),
        (tm.Uniform(0.6, 1), "low", (0.5, 0.7), 0),
        (tm.Uniform(0.3, 0.7), "high", (0.6, 0.8), 1),
    ],
)
def test_an_end_that_nobody_leaves_lasts_only_if_it_is_stable(thresholds, vary, between, outcome):
    model = tm.Model(thresholds, tm.Lattice(30, neighbors=4))
    plane = tm.lattice.phase_diagram(
        model, vary, between=between, mixing=(1, 2), points=(2, 1), rng=1
    )
    assert (plane.regions == outcome).all()
    assert (plane.outcomes == outcome).all()
