"""The three questions, answered exactly.

The functions take the sampling levels' arguments too, so that one loop serves all levels. An
exact answer is what any `runs`, `rng` and `workers` estimate, and needs no time limit.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..ensemble._progress import progress_bar
from ..ensemble._results import Estimate, Record, Trajectory
from ..ensemble._streams import Rng
from ..ensemble._task import (
    DEFAULT_POINTS,
    DEFAULT_RUNS,
    DEFAULT_SPAN,
    DEFAULT_TIME_LIMIT,
    time_grid,
)
from ..model._checks import choice, share
from ..model._model import Model
from . import _ode
from ._chain import ANNEALED, Chain, log_average
from ._distribution import moments
from ._equilibria import WELL_MIXED
from ._evolution import evolve
from ._marks import outcome_marks, transition_marks
from ._mean_field import MeanField

_APPROXIMATIONS = {"ode": WELL_MIXED, "master": ANNEALED}


def _record(question: str, model: Model, method: str | None, **arguments: Any) -> Record:
    if method is None:
        method = "ode" if model.population.size is None else "master"
    level = choice("method", method, _APPROXIMATIONS)
    return Record.of(question, level, _APPROXIMATIONS[level], model, None, **arguments)


def trajectory(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: int | None = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Trajectory:
    """Adoption at `points` even times from 0 to `until`, in the well-mixed limit.

    Parameters
    ----------
    y0
        The chance that an individual starts as an adopter.
    method
        ``"master"`` for the master equation, the default if the population has a size, or
        ``"ode"`` for an infinite population.
    runs, rng, workers, keep_runs
        Have no bearing on an exact answer. They let one call serve every level.
    """
    field, y0, times = MeanField(model), share("y0", y0), time_grid(until, points)
    record = _record("trajectory", model, method, y0=y0, until=times[-1], points=int(points))
    if record.level == "ode":
        mean, sd = _ode.path(field, y0, times), np.zeros(len(times))
    else:
        chain = Chain.of(field)
        with progress_bar("master", progress) as report:
            laws = evolve(chain, np.exp(chain.log_start(y0)), times, report)
            mean, sd = np.transpose([moments(chances) for chances in laws])
    return Trajectory(times, mean, np.zeros(len(times)), sd, record, notes=field.notes)


def upper_probability(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_TIME_LIMIT,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: int | None = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Estimate:
    """p+, the chance of coming 85% of the way to the stable equilibrium above `y0` first.

    The answer is for unlimited time, whatever `until`. See `trajectory` for the arguments.
    """
    field, marks, y0 = MeanField(model), outcome_marks(model, y0), float(y0)
    record = _record("upper_probability", model, method, y0=y0)
    if record.level == "ode":
        value = _ode.log_upper_probability(field, y0, marks)
    else:
        chain = Chain.of(field)
        chances = chain.log_upper_chances(*marks.counts(chain.size))
        value = min(log_average(chain.log_start(y0), chances), 0.0)
    notes = ["The flow rests at an equilibrium between the two outcomes."] * math.isnan(value)
    return Estimate.exact("p+", value, record, *notes, *field.notes)


def transition_time(
    model: Model,
    *,
    y0: float = 1.0,
    to: float | None = None,
    until: float = DEFAULT_TIME_LIMIT,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: int | None = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Estimate:
    """The mean time until adoption first reaches or passes `to`.

    By default that is the nearest unstable equilibrium. The answer is for unlimited time, whatever
    `until`; read `log10_estimate` for very long times. See `trajectory` for the other arguments.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(10_000))
    >>> round(tm.theory.transition_time(model).log10_estimate, 5)
    182.66303
    """
    field, (to, marks), y0 = MeanField(model), transition_marks(model, y0, to), float(y0)
    record = _record("transition_time", model, method, y0=y0, to=to)
    if record.level == "ode":
        value = _ode.log_transition_time(field, y0, to)
        never = f"The flow from {y0:g} never reaches {to:g}."
    else:
        chain = Chain.of(field)
        value = log_average(chain.log_start(y0), chain.log_mean_times(*marks.counts(chain.size)))
        never = f"The chain can be trapped for ever before it reaches {to:g}."
    notes = [never] * (value == math.inf)
    return Estimate.exact("mean transition time", value, record, *notes, *field.notes)
