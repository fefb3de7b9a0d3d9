"""Runs end exactly where they should."""

import pytest
from support.models import PAPER
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import lattice


@pytest.mark.parametrize(("value", "y0", "to"), [(2, 1, 0.93), (-1, 0, 0.07)])
def test_runs_stop_at_the_very_update_that_reaches_the_mark(options, value, y0, to):
    # Everybody changes when first updated, so the wait is the coupon collector's.
    model = tm.Model(tm.Constant(value), tm.Lattice(10), mixing=0.5)
    result = lattice.transition_time(model, y0=y0, to=to, **options)
    assert result.samples.min() == 0.07
    assert within_error(result.estimate, result.stderr, sum(1 / k for k in range(94, 101)))


def test_long_runs_overflow_counters_and_outgrow_lists(options):
    model = tm.Model(tm.Constant(2), tm.Lattice(41), mixing=0.1)
    result = lattice.transition_time(
        model, to=181 / 1681, **options | {"runs": options["runs"] // 4}
    )
    assert within_error(result.estimate, result.stderr, sum(1 / k for k in range(182, 1682)))


@pytest.mark.parametrize(
    "model",
    [
        tm.Model(PAPER, tm.Lattice(30)),
        tm.Model(tm.Constant(), tm.Lattice(10), mixing=1),
        tm.Model(tm.Mixture([tm.Constant(-1), tm.Constant(2)], [9, 1]), tm.Lattice(10), mixing=1),
    ],
    ids=str,
)
def test_frozen_runs_end(options, model):
    options |= {"runs": 100}
    assert lattice.transition_time(model, to=0.1, until=1e12, **options).stops == {"frozen": 100}
    path = lattice.trajectory(model, y0=1, until=1e12, points=3, **options).samples
    assert (path[:, 1] == path[:, 2]).all()
    assert path.min() > 0.1


def test_time_limits_and_marks_at_the_start(options):
    model, options = tm.Model(PAPER, tm.Lattice(30), mixing=1e-3), options | {"runs": 300}
    assert lattice.transition_time(model, to=0, until=3, **options).stops == {"time limit": 300}
    assert lattice.transition_time(model, y0=0.5, to=0.5, **options).estimate == 0
