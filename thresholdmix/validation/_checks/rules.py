"""The options of the rule: their known bifurcations, and individuals against the theory.

With one threshold for all, Poisson clocks and new neighbours at every update, individuals follow
the master equation exactly, at any size.
"""

from __future__ import annotations

import math
from typing import Any

from ... import lattice, stochastic, theory
from ...ensemble import Trajectory
from ...model import Constant, Intervention, Lattice, Mixture, Model, Normal, WellMixed
from .._paper.study import PAPER
from .measure import Bench, Measure, Measures, exact, freedom_of, sampled

_MAJORITY = Model(Constant(0.5), WellMixed(30, neighbors=3), updating="poisson")
_KNOWN_DIGITS = 1e-11


def _bifurcation(name: str, model: Model, vary: str, known: float) -> Measure:
    diagram = theory.bifurcations(model, vary, between=(0, 0.4))
    (point,) = diagram.folds + diagram.other_points
    return exact(name, point.parameter, known, _KNOWN_DIGITS)


def _against_master(bench: Bench, name: str, model: Model, y0: float) -> Measures:
    options: dict[str, Any] = {"y0": y0, "until": 3, "points": 2}
    expected = theory.trajectory(model, **options).mean[-1]
    for who, level in (("Gillespie", stochastic), ("individuals", lattice)):
        title = f"{name}, {who} against master: y at t = 3"
        path = level.trajectory(model, **options, **bench.options(title, 1500))
        yield sampled(title, path.mean[-1], expected, path.stderr[-1], freedom_of(path))


def _two_ensembles(name: str, first: Trajectory, second: Trajectory) -> Measure:
    error = math.hypot(first.stderr[-1], second.stderr[-1])
    return sampled(name, first.mean[-1], second.mean[-1], error, freedom_of(first, second))


def noise(bench: Bench) -> Measures:
    yield _bifurcation("noise that melts the majority of 3", _MAJORITY, "noise", 1 / 3)
    yield _bifurcation("noise that melts the upper state", PAPER, "noise", 0.08233731500676)
    yield from _against_master(bench, "noise", _MAJORITY.replace(noise=0.2), y0=0.8)


def committed(bench: Bench) -> Measures:
    adopters = Intervention(0.15, committed=True)
    rejecters = Intervention(0.15, committed=True, adopt=False)
    for name, model, intervention, known in (
        ("committed adopters who tip the majority of 3", _MAJORITY, adopters, 1 / 9),
        ("committed adopters who end the lower state", PAPER, adopters, 0.1472648718234),
        ("committed rejecters who end the upper state", PAPER, rejecters, 0.03270940933141),
    ):
        yield _bifurcation(name, model.replace(intervention=intervention), "share", known)
    yield from _against_master(bench, "committed", _MAJORITY.replace(intervention=adopters), y0=0.2)

    willing = Intervention(0.15, "willing", committed=True)
    model = PAPER.replace(population=WellMixed(60), intervention=willing, updating="poisson")
    options: dict[str, Any] = {"y0": 0.4, "until": 3, "points": 2}
    yield _two_ensembles(
        "the willing committed, individuals against quenched chain: y at t = 3",
        lattice.trajectory(model, **options, **bench.options("individuals", 1500)),
        stochastic.trajectory(model, quenched=True, **options, **bench.options("chain", 1500)),
    )


def memory(bench: Bench) -> Measures:
    """So many individuals leave a term in 1/N that is far below the sampling error."""
    crowd = PAPER.replace(population=WellMixed(20_000, neighbors=4))
    tying = Mixture([Constant(0.25), Constant(0.75)])
    options: dict[str, Any] = {"y0": 0.3, "until": 4, "points": 2}
    for name, model in (
        ("irreversible", crowd.replace(irreversible=True)),
        ("kept ties", crowd.replace(thresholds=tying)),
    ):
        path = lattice.trajectory(model, **options, **bench.options(name, 32))
        for level, quenched in (("ODE over classes", True), ("plain ODE", False)):
            flow = theory.trajectory(model, method="ode", quenched=quenched, **options)
            title = f"{name}, individuals against {level}: y at t = 4"
            error = path.stderr[-1]
            yield sampled(title, path.mean[-1], flow.mean[-1], error, should_differ=not quenched)


def absolute(bench: Bench) -> Measures:
    """With 8 neighbours each, counts are shares times 8."""
    counts = PAPER.replace(thresholds=Normal(4.4, 1.8), absolute=True)
    upper = theory.equilibria(counts).stable[-1]
    yield exact("counts against shares: the upper state", upper, 0.9554386976509145, 1e-14)
    two_needed = _MAJORITY.replace(value=2, ties="adopt", absolute=True, neighbors={2: 1, 6: 1})
    yield from _against_master(bench, "counts", two_needed, y0=0.3)


def attention(bench: Bench) -> Measures:
    """Acting on half of the updates is a slower clock, against which mixing is twice as fast."""
    yield from _against_master(bench, "attention", _MAJORITY.replace(attention=0.4), y0=0.7)
    model = PAPER.replace(population=Lattice(16), updating="poisson")
    halved = model.replace(attention=0.5, mixing=0.2)
    options: dict[str, Any] = {"y0": 0.6, "points": 2}
    yield _two_ensembles(
        "half the attention against a slower clock, on the lattice: y",
        lattice.trajectory(halved, until=8, **options, **bench.options("halved", 1500)),
        lattice.trajectory(
            model.replace(mixing=0.4), until=4, **options, **bench.options("full", 1500)
        ),
    )
