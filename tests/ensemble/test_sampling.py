import math
import os
import signal
import threading

import numpy as np
import pytest
from support.models import PAPER

import thresholdmix as tm

SMALL = tm.Model(PAPER, tm.Lattice(40), mixing=1)
SAMPLED = pytest.mark.parametrize("level", [tm.stochastic, tm.lattice], ids=lambda m: m.__name__)
ALL = pytest.mark.parametrize(
    "level", [tm.theory, tm.stochastic, tm.lattice], ids=lambda m: m.__name__
)


@SAMPLED
def test_workers_do_not_change_a_result(level):
    results = [
        level.trajectory(SMALL, y0=0.7, until=3, runs=333, rng=5, workers=workers, keep_runs=True)
        for workers in (1, 2, 7)
    ]
    for name in ("mean", "stderr", "samples"):
        assert all(np.array_equal(getattr(r, name), getattr(results[0], name)) for r in results)
    assert results[0].mean == pytest.approx(results[0].samples.mean(axis=0))
    assert results[0].sd == pytest.approx(results[0].samples.std(axis=0, ddof=1))


@SAMPLED
def test_neighboring_seeds_share_no_runs(level):
    runs = [
        level.trajectory(SMALL, y0=0.7, until=2, runs=250, rng=s, keep_runs=True) for s in range(4)
    ]
    assert len(np.unique(np.concatenate([r.samples for r in runs]), axis=0)) == 1000


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), np.random.SeedSequence(1)])
def test_the_recorded_seed_repeats_a_result(rng):
    first = tm.lattice.trajectory(SMALL, y0=0.7, until=1, runs=3, rng=rng)
    again = tm.lattice.trajectory(SMALL, rng=first.record.seed, **first.record.arguments)
    assert (first.mean == again.mean).all()


@SAMPLED
def test_unfinished_runs_are_neither_dropped_nor_averaged(level):
    options = {"y0": 0.69, "until": 10, "runs": 200, "rng": 1, "keep_runs": True}
    time = level.transition_time(SMALL, to=0.3, **options)
    assert 0 < time.unfinished == np.isnan(time.samples).sum() == time.stops["time limit"] < 200
    assert math.isnan(time.estimate)
    assert np.nanmean(time.samples) < time.interval[0] < 10 < time.interval[1] == math.inf
    chance = level.upper_probability(SMALL, **options)
    assert chance.interval[1] > chance.estimate + chance.unfinished / 200 > chance.estimate > 0
    assert "Raise `until`" in str(chance)


@ALL
@pytest.mark.parametrize(
    ("question", "model", "arguments", "message"),
    [
        ("trajectory", SMALL, {"y0": 1.2}, "y0 must be between 0 and 1"),
        ("trajectory", SMALL, {"y0": math.nan}, "y0 must be between 0 and 1"),
        ("trajectory", SMALL, {"y0": 0.5, "until": -1}, "until must be"),
        ("trajectory", SMALL, {"y0": 0.5, "until": math.inf}, "until must be finite"),
        ("trajectory", SMALL.replace(side=10**7), {"y0": 0.5}, "GiB of memory.*smaller"),
        ("trajectory", tm.Model(PAPER, tm.WellMixed(10**15)), {"y0": 0.5}, "GiB of memory"),
        ("trajectory", "model", {"y0": 0.5}, "must be a Model"),
        ("upper_probability", SMALL.replace(mean=0.7), {"y0": 0.5}, "two stable equilibria"),
        ("upper_probability", SMALL, {"y0": 0.99}, "between the stable equilibria"),
        ("transition_time", SMALL, {"to": 2}, "to must be between"),
        ("transition_time", SMALL.replace(mean=0.7), {}, "no unstable equilibrium"),
    ],
)
def test_bad_requests_name_their_cause(level, question, model, arguments, message):
    with pytest.raises(tm.InputError, match=message):
        getattr(level, question)(model, **arguments)


@SAMPLED
@pytest.mark.parametrize("option", [{"runs": 0}, {"runs": 1.5}, {"workers": 0}, {"rng": -1}])
def test_bad_sampling_options_are_refused(level, option):
    with pytest.raises(tm.InputError, match="must be"):
        level.trajectory(SMALL, y0=0.5, **option)


@ALL
def test_a_span_of_zero_gives_the_start(level):
    assert level.trajectory(SMALL, y0=1, until=0).mean.tolist() == [1]


def swept(**method):
    def trajectory(model, **options):
        tm.sweep(tm.theory.trajectory, model, {"mean": [0.5, 0.55]}, **method, **options)

    return trajectory


@pytest.mark.parametrize(
    "trajectory",
    [
        *(level.trajectory for level in (tm.theory, tm.stochastic, tm.lattice)),
        *(swept(method=method) for method in ("master", "finite_mixing", "linear_noise")),
    ],
    ids=["theory", "stochastic", "lattice", "swept master", "swept closure", "swept noise"],
)
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_ends_endless_work_and_its_threads(trajectory):
    model = SMALL.replace(side=60, neighbors=12)
    trajectory(model, y0=0.5, until=0.1, runs=1)
    interrupt = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    interrupt.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            trajectory(model, y0=0.5, until=1e7)
    finally:
        interrupt.cancel()  # after a failure it would end the whole session
    workers = [thread for thread in threading.enumerate() if thread.name.startswith("thresholdmix")]
    for thread in workers:
        thread.join(60)
    assert not any(thread.is_alive() for thread in workers)


@SAMPLED
def test_only_runs_that_freeze_can_be_followed_for_ever(level):
    freezing = SMALL.replace(thresholds=tm.Constant(0.3))
    assert level.trajectory(freezing, y0=0.9, until=1e300, runs=2).mean[-1] == 1
    with pytest.raises(tm.InputError, match="would take years"):
        level.trajectory(SMALL, y0=0.9, until=1e300)


def test_results_show_as_text_and_as_html():
    result = tm.theory.transition_time(SMALL.replace(side=200))
    assert "10^726" in repr(result)
    assert "annealed" in result._repr_html_()
    assert "<table>" in tm.theory.equilibria(SMALL)._repr_html_()
