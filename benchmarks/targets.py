"""Speed as ratios to a plain loop and to other tools. Our times include all of each call."""

import math
import time
from functools import partial

import thresholdmix as tm
from thresholdmix.theory._mean_field.marks import outcome_marks, transition_marks

from . import peers, plain
from .timing import PAPER, Rows, best, lattice, seconds

HEADER = ["Work", "Against", "Our time", "Ratio", "Must reach", "Aim"]
RUNS, PLAIN_RUNS = 100_000, 400


def row(work: str, peer: str, theirs: float, ours: float, must: float, aim: float) -> list[str]:
    ratio = "not installed" if math.isnan(theirs) else f"{theirs / ours:.3g} ×"
    return [work, peer, f"{ours:.3g} s", ratio, f"{must:g} ×", f"{aim:g} ×" if aim else ""]


def table() -> Rows:
    yield HEADER
    one = {"rng": 1, "workers": 1}
    ensembles = (
        ("p+", tm.lattice.upper_probability, 1.556, 0.69, 40, 200),
        ("transition time", tm.lattice.transition_time, 0.1, 1.0, 30, 100),
    )
    for name, question, mixing, y0, must, aim in ensembles:
        model = lattice(100, mixing)
        marks = outcome_marks(model, y0) if y0 < 1 else transition_marks(model, y0, None)[1]
        theirs, ours = best(
            partial(seconds, plain.simulate, 100, mixing, y0, PLAIN_RUNS, 1000, *marks),
            partial(seconds, question, model, y0=y0, runs=RUNS, **one),
            rounds=3,
        )
        work = f"{name}, 10⁵ runs: L = 100, μ = {mixing}, y0 = {y0:g}"
        yield row(work, "plain loop", theirs * RUNS / PLAIN_RUNS, ours, must, aim)

    def one_run(side: int, mixing: float, y0: float, until: float) -> tuple[str, partial[float]]:
        options = {"y0": y0, "until": until, "points": 2, "runs": 1}
        return f"one run to t = {until}: L = {side}, μ = {mixing}, y0 = {y0:g}", partial(
            seconds, tm.lattice.trajectory, lattice(side, mixing), **options, **one
        )

    for mixing, y0, until, must, aim in ((0.168, 1.0, 100, 5, 15), (1.556, 0.69, 20, 3, 8)):
        work, ours = one_run(800, mixing, y0, until)
        times = best(partial(seconds, plain.simulate, 800, mixing, y0, 1, until), ours)
        yield row(work, "plain loop", *times, must, aim)
    for side, until in ((100, 100), (800, 20)):
        for mixing in (0, 0.278):
            work, ours = one_run(side, mixing, 0.76, until)
            times = best(partial(peers.graph_tool, side, mixing, 0.76, until), ours)
            yield row(work, "graph-tool", *times, 20, 100)

    chain, options = tm.Model(PAPER, tm.WellMixed(10_000)), {"y0": 0.95, "until": 10_000}
    times = best(
        partial(peers.rebop, 10_000, **options),
        partial(seconds, tm.stochastic.trajectory, chain, runs=1, **options, **one),
    )
    yield row("Gillespie to t = 10⁴: F₈, N = 10⁴", "rebop", *times, 10, 20)

    ensemble = partial(seconds, tm.lattice.upper_probability, lattice(100, 1.556), y0=0.69, rng=1)
    times = best(
        *(partial(ensemble, runs=RUNS, workers=n, clock=time.perf_counter) for n in (1, 2)),
        rounds=3,
    )
    yield row("p+, 10⁵ runs, on two cores (wall time)", "one core", *times, 1.8, 0)
