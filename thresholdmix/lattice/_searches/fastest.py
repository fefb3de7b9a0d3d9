"""The mixing rate at which a norm is abandoned soonest."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ..._base import Floats, InputError, Range, Rng, takes_rng
from ...ensemble import Record
from ...ensemble._internal import (
    Block,
    Ensemble,
    Stop,
    Task,
    Workers,
    as_seed,
    child_seed,
    run_count,
    time_limit,
)
from ...model import Model
from ...theory._internal import transition_marks
from .._engines.methods import sampler
from .._engines.run import EXACT
from .crossing import log_range
from .fit import Fit, interval, misfit, notes_by_point, propagated

_COARSE, _FINE, _SCOUTS = 9, 9, 128


@takes_rng
def fastest_mixing(
    model: Model,
    *,
    y0: float = 1.0,
    to: float | None = None,
    between: Range = (0.005, 1.0),
    until: float = 300.0,
    runs: int = 1000,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Fit:
    """The mixing rate at which the mean of `transition_time` is least.

    Unfinished runs are censored at `until`: the mean is that of min(time, until), which is defined
    at every rate. A coarse scan of `between` finds the valley, nine rates with `runs` each sample
    it, and a quartic in log μ, fitted to 1 / mean, gives its floor. The second fit is a cubic.
    """
    (to, marks), (low, high), seed = (
        transition_marks(model, y0, to),
        log_range(model, between),
        as_seed(rng),
    )
    until, runs = time_limit(until), run_count(runs, low=2)
    task = Task(float(y0), np.array([until]), marks)

    def censored(block: Block) -> tuple[Floats, Floats]:
        return np.where(block.stops <= Stop.UPPER, block.ends, until)[:, None], block.ends

    def scan(grid: Floats, count: int, stage: int) -> tuple[Floats, tuple[str, ...]]:
        rows, notes = [], []
        for index, x in enumerate(grid):
            chosen = sampler(
                model.replace(mixing=math.exp(x)), None, max(count, 2048 * (not stage)), until
            )
            ensemble = Ensemble(
                chosen, count, child_seed(seed, stage, index), workers, False, progress
            )
            tally, stops, _ = ensemble.gather(task, censored)
            rows.append([tally.mean[0], tally.stderr[0], stops[Stop.TIME_LIMIT :].sum() / count])
            notes.append(ensemble.notes(tally))
        return np.transpose(rows), notes_by_point("mixing", np.exp(grid), notes)

    coarse = np.linspace(low, high, _COARSE)
    (means, _, unfinished), _ = scan(coarse, _SCOUTS, 0)
    least = int(means.argmin())
    if unfinished[least] > 0.5:
        raise InputError(
            f"most runs had not reached {to:.4g} by t = {until:g} at any rate; raise `until`"
        )
    if least in (0, _COARSE - 1):
        raise InputError(
            f"the transition is fastest at the end of the range, at {math.exp(coarse[least]):.3g}; "
            "widen `between`"
        )
    x = np.linspace(coarse[least - 1], coarse[least + 1], _FINE)
    (values, errors, unfinished), notes = scan(x, runs, 1)
    # Where most runs are cut short the mean says little, and its error less.
    weights, dense = (unfinished < 0.5) / np.maximum(errors, 1e-6), np.linspace(x[0], x[-1], 20_001)
    dense = dense[(dense >= x[weights > 0].min()) & (dense <= x[weights > 0].max())]

    def curve(values: Floats, degree: int = 4) -> Any:
        degree = min(degree, int(np.count_nonzero(weights)) - 1)
        return Polynomial.fit(x, 1 / values, degree, w=weights * values**2)

    def floor(values: Floats, degree: int = 4) -> float:
        return math.exp(dense[curve(values, degree)(dense).argmax()])

    estimate, used = floor(values), weights > 0
    scatter = misfit((values - 1 / curve(values)(x))[used], 1 / weights[used], 5)
    stderr, systematic = (
        propagated(floor, values, errors, scatter),
        abs(floor(values, 3) - estimate),
    )
    arguments = {"y0": task.y0, "to": to, "between": list(between), "until": until, "runs": runs}
    note = f"Up to {unfinished.max():.2%} of the runs at a rate were censored at t = {until:g}."
    return Fit(
        "fastest mixing rate",
        estimate,
        stderr,
        systematic,
        interval(estimate, stderr, systematic),
        ("mixing", "censored mean time"),
        np.exp(x),
        values,
        errors,
        np.array([np.exp(dense[::100]), 1 / curve(values)(dense[::100])]),
        Record.of("fastest_mixing", "lattice", EXACT, model, seed, **arguments),
        _COARSE * _SCOUTS + _FINE * runs,
        (note, *notes) if unfinished.any() else notes,
    )
