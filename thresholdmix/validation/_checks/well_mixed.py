"""Formulas, the master equation, Gillespie sampling and the ODE."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import stats

from ... import stochastic, theory
from ...model import Model, WellMixed
from .._paper.study import PAPER
from .measure import Bench, Measure, Measures, deviate, exact, sampled

_ROUNDING = 1e-12


def _among(size: int) -> Model:
    return PAPER.replace(population=WellMixed(size))


def formulas(_: Bench) -> Measures:
    for name, symbolic, numeric in (
        ("F_8", theory.activation, theory.activation_at),
        ("potential", theory.potential, theory.potential_at),
        ("G", theory.mixing_correction, theory.mixing_correction_at),
    ):
        value = symbolic(PAPER).subs(theory.y, Fraction(3, 4)).evalf(30)
        yield exact(
            f"{name} at 0.75: float against SymPy",
            float(numeric(PAPER, 0.75)),
            float(value),
            _ROUNDING,
        )
    root = theory.equilibria(PAPER).unstable[0]
    yield exact(
        "SymPy's drift at the proved y*",
        float(theory.drift(PAPER).evalf(30, subs={theory.y: root})),
        0,
        _ROUNDING,
    )


def gillespie(bench: Bench) -> Measures:
    model = _among(200)
    options: dict[str, Any] = {"y0": 0.69, "until": 5, "points": 2}
    runs = stochastic.trajectory(model, keep_runs=True, **options, **bench.options("law", 10_000))
    assert runs.samples is not None
    law = theory.distribution(model, y0=0.69, times=[5]).probability[-1]
    cells = np.minimum(np.cumsum(law) * 20, 19).astype(int)
    counts = np.bincount(np.rint(runs.samples[:, -1] * 200).astype(int), minlength=len(law))
    test = stats.chisquare(
        np.bincount(cells, counts), np.bincount(cells, law / law.sum()) * runs.runs
    )
    yield Measure(
        "Gillespie against master: chi-squared of the law at t = 5",
        test.statistic,
        19,
        deviate(test.pvalue),
    )
    for name, question, y0, size in (
        ("p+", "upper_probability", 0.69, 200),
        ("transition time", "transition_time", 1, 30),
    ):
        found = getattr(stochastic, question)(
            _among(size), y0=y0, until=1e5, **bench.options(name, 10_000)
        )
        expected = getattr(theory, question)(_among(size), y0=y0).estimate
        yield sampled(
            f"Gillespie against master: {name}",
            found.estimate,
            expected,
            found.stderr,
            found.runs - 1,
        )


def large_size(bench: Bench) -> Measures:
    """The mean departs from the ODE as 1/N, and single runs as 1/sqrt(N)."""
    options: dict[str, Any] = {"y0": 0.6, "until": 3, "points": 2}
    flow = theory.trajectory(PAPER, method="ode", **options).mean[-1]
    gaps = [theory.trajectory(_among(n), **options).mean[-1] - flow for n in (1000, 4000, 16_000)]
    coarse, fine = np.diff(np.log(np.abs(gaps))) / math.log(4)
    # The power is itself off by O(1/N). Its last change bounds the error that remains.
    yield exact("master to ODE: power of N in the gap", fine, -1, abs(fine - coarse))
    squares = []
    for size in (4000, 16_000):
        runs = stochastic.trajectory(
            _among(size), keep_runs=True, **options, **bench.options(str(size), 2000)
        )
        assert runs.samples is not None
        squares.append((runs.samples[:, -1] - flow) ** 2)
    error = math.hypot(*(stats.sem(sample) / sample.mean() for sample in squares)) / math.log(16)
    power = math.log(squares[1].mean() / squares[0].mean(), 16)
    yield sampled(
        "Gillespie to ODE: power of N in the distance", power, -0.5, error, len(squares[0]) - 1
    )
