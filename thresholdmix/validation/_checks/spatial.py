"""The lattice against the theories that it should and should not follow."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import lattice, stochastic, theory
from ..._base import Floats
from .._agreement import p_value, sampled_statistics
from .._paper.study import PAPER
from .measure import Bench, Measure, Measures, deviate, freedom_of, sampled


def _in_powers(
    bench: Bench, rates: tuple[int, ...], runs: int, **options: Any
) -> tuple[Floats, Floats]:
    """The coefficients of the mean final y in 1, 1/μ and 1/μ², and their standard errors."""
    paths = [
        lattice.trajectory(
            PAPER.replace(mixing=rate),
            points=2,
            **options,
            **bench.options(f"{rate}{options}", runs),
        )
        for rate in rates
    ]
    weights = np.linalg.pinv(np.vander(1 / np.array(rates), 3, increasing=True))
    means, errors = np.transpose([[path.mean[-1], path.stderr[-1]] for path in paths])
    return weights @ means, np.sqrt(weights**2 @ errors**2)


def fast_mixing(bench: Bench) -> Measures:
    values, errors = _in_powers(bench, (2, 4, 16), 8192, y0=0.6, until=3)
    flow = theory.trajectory(PAPER, y0=0.6, until=3, method="ode").mean[-1]
    yield sampled("lattice as mixing grows against ODE: y at t = 3", values[0], flow, errors[0])


def first_order(bench: Bench) -> Measures:
    values, errors = _in_powers(bench, (1, 2, 6), 65_536, y0=0.95, until=15)
    shift = theory.mixing_shifts(PAPER).shifts[-1].shift
    yield sampled(
        "lattice against first-order law: shift of the upper state", values[1], shift, errors[1]
    )


def fluctuations(bench: Bench) -> Measures:
    """The scatter between runs tests the sample of thresholds, and that in time who holds them."""
    model = PAPER.replace(side=40, mixing=30)
    options = {"y0": 0.95, "until": 6, "points": 7, "keep_runs": True}

    def spreads(name: str, level: Any, runs: int, **more: Any) -> dict[str, Any]:
        y = level.trajectory(model, **options, **more, **bench.options(name, runs)).samples
        values = {"y": y[:, -1], "y's last step": y[:, -1] - y[:, -2]}
        return {key: sampled_statistics(sample)["spread"] for key, sample in values.items()}

    ours = spreads("lattice", lattice, 1500, method="sequential")
    for name, quenched in (("quenched", True), ("annealed", False)):
        for key, theirs in spreads(name, stochastic, 6000, quenched=quenched).items():
            sds = np.sqrt([ours[key].value, theirs.value])
            gap = deviate(p_value(ours[key], theirs))
            title = f"fast lattice against {name} chain: sd of {key}"
            yield Measure(title, sds[0], sds[1], gap, should_differ=not quenched)


def outcomes(bench: Bench) -> Measures:
    model = PAPER.replace(side=25, mixing=100)
    ours = lattice.upper_probability(model, y0=0.7, **bench.options("lattice", 16_384))
    for name, quenched in (("quenched", True), ("annealed", False)):
        theirs = stochastic.upper_probability(
            model, y0=0.7, quenched=quenched, **bench.options(name, 32_768)
        )
        error = math.hypot(ours.stderr, theirs.stderr)
        title = f"fast lattice against {name} chain: p+"
        yield sampled(title, ours.estimate, theirs.estimate, error, should_differ=not quenched)


def slow_mixing(bench: Bench) -> Measures:
    options: dict[str, Any] = {"y0": 0.8, "until": 60, "points": 2}
    path = lattice.trajectory(PAPER.replace(mixing=0.1), **options, **bench.options("slow", 64))
    flow = theory.trajectory(PAPER, method="ode", **options).mean[-1]
    title = "slow lattice against ODE: y at t = 60"
    yield sampled(title, path.mean[-1], flow, path.stderr[-1], freedom_of(path), should_differ=True)
