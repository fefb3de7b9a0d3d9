"""The three questions, answered by simulating individuals."""

from __future__ import annotations

from typing import Any

from .._base import Rng, takes_rng
from ..ensemble import Estimate, Trajectory
from ..ensemble._internal import (
    DEFAULT_POINTS,
    DEFAULT_RUNS,
    DEFAULT_SPAN,
    DEFAULT_TIME_LIMIT,
    Ensemble,
    Workers,
    time_grid,
    time_limit,
)
from ..model import Model
from ..theory._internal import outcome_marks, transition_marks
from ._engines.methods import sampler, start_of


@takes_rng
def trajectory(
    model: Model,
    *,
    y0: Any,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Trajectory:
    """Adoption at `points` even times from 0 to `until`, with new individuals in each run.

    Parameters
    ----------
    y0
        The chance that an individual starts as an adopter. Or who does: a set of labels, or a
        state for each node in any form that `PerNode` takes.
    method
        ``"sequential"``, ``"rejection_free"``, ``"bit_sliced"`` or ``"general"``; by default the
        fastest that fits. All are exact. Bit-sliced runs share their order of events in blocks,
        and the errors allow for it.
    rng
        A seed or a NumPy generator. The result's record holds the seed that repeats it.
    workers
        A number of threads, by default one a core, or a dask client. No number depends on it.
    keep_runs
        Whether to keep each run, in the result's `samples`.
    progress
        Whether long work shows a progress bar. By default it does on a terminal.
    """
    y0, start = start_of(model, y0)
    chosen = sampler(model, method, runs, time_grid(until, points)[:2].sum(), start)
    return Ensemble(chosen, runs, rng, workers, keep_runs, progress).trajectory(y0, until, points)


@takes_rng
def upper_probability(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_TIME_LIMIT,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Estimate:
    """p+, the share of runs that first come 85% of the way to the stable equilibrium above `y0`.

    Runs that reach the time limit `until` are counted as unfinished. The estimate is then a lower
    bound, and the interval allows for either outcome. See `trajectory` for the other arguments.
    """
    marks = outcome_marks(model, y0)
    chosen = sampler(model, method, runs, time_limit(until))
    ensemble = Ensemble(chosen, runs, rng, workers, keep_runs, progress)
    return ensemble.upper_probability(y0, marks, until)


@takes_rng
def transition_time(
    model: Model,
    *,
    y0: Any = 1.0,
    to: float | None = None,
    until: float = DEFAULT_TIME_LIMIT,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Estimate:
    """The mean time until adoption first reaches or passes `to`.

    By default that is the nearest unstable equilibrium of the mean field. If any run is unfinished
    at the time limit `until`, the estimate is NaN and the interval gives a lower bound. See
    `trajectory` for the other arguments.
    """
    y0, start = start_of(model, y0)
    to, marks = transition_marks(model, y0, to)
    chosen = sampler(model, method, runs, time_limit(until), start)
    ensemble = Ensemble(chosen, runs, rng, workers, keep_runs, progress)
    return ensemble.transition_time(y0, to, marks, until)
