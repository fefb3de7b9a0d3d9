"""The three questions, answered by Gillespie sampling of the well-mixed chain."""

from __future__ import annotations

from .._base import Rng, flag, takes_rng
from ..ensemble import Estimate, Trajectory
from ..ensemble._internal import (
    DEFAULT_POINTS,
    DEFAULT_RUNS,
    DEFAULT_SPAN,
    DEFAULT_TIME_LIMIT,
    Ensemble,
    Sampler,
    Workers,
)
from ..model import Model
from ..model._internal import numeric, sees_everybody, well_mixed_rule
from ..theory._internal import outcome_marks, transition_marks
from ._annealed import Annealed
from ._quenched import Quenched, QuenchedComplete


def _sampler(model: Model, quenched: bool) -> Sampler:
    if not flag("quenched", quenched):
        return Annealed(model)
    return (
        QuenchedComplete(model)
        if sees_everybody(well_mixed_rule(numeric(model)))
        else Quenched(model)
    )


@takes_rng
def trajectory(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    quenched: bool = False,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Trajectory:
    """Adoption at `points` even times from 0 to `until`, in the well-mixed limit.

    Parameters
    ----------
    y0
        The chance that an individual starts as an adopter.
    quenched
        Whether individuals keep their thresholds, as on a fast-mixing lattice. The default is the
        paper's chain, which redraws a threshold at every update.
    rng
        A seed or a NumPy generator. The result's record holds the seed that repeats it.
    workers
        A number of threads, by default one a core, or a dask client. No number depends on it.
    keep_runs
        Whether to keep each run, in the result's `samples`.
    progress
        Whether long work shows a progress bar. By default it does on a terminal.
    """
    ensemble = Ensemble(_sampler(model, quenched), runs, rng, workers, keep_runs, progress)
    return ensemble.trajectory(y0, until, points)


@takes_rng
def upper_probability(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_TIME_LIMIT,
    quenched: bool = False,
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
    ensemble = Ensemble(_sampler(model, quenched), runs, rng, workers, keep_runs, progress)
    return ensemble.upper_probability(y0, marks, until)


@takes_rng
def transition_time(
    model: Model,
    *,
    y0: float = 1.0,
    to: float | None = None,
    until: float = DEFAULT_TIME_LIMIT,
    quenched: bool = False,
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
    to, marks = transition_marks(model, y0, to)
    ensemble = Ensemble(_sampler(model, quenched), runs, rng, workers, keep_runs, progress)
    return ensemble.transition_time(y0, to, marks, until)
