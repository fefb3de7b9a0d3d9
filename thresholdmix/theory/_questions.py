"""The three questions, answered exactly.

The functions take the sampling levels' arguments too, so that one loop serves all levels. An
exact answer is what any `runs`, `rng` and `workers` estimate, and needs no time limit.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from .._base import InputError, Rng, choice, flag, number, progress_bar, share, takes_rng
from ..ensemble import Estimate, Record, Trajectory
from ..ensemble._internal import (
    DEFAULT_POINTS,
    DEFAULT_RUNS,
    DEFAULT_SPAN,
    DEFAULT_TIME_LIMIT,
    Marks,
    Workers,
    time_grid,
)
from ..model import Model
from ..model._internal import finite_size
from ._equilibria import equilibria
from ._master import linear_noise as _linear_noise
from ._master.chain import ANNEALED, Chain, log_average
from ._master.distribution import moments
from ._master.evolution import evolve
from ._master.limits import require_within_reach
from ._mean_field import ode as _ode
from ._mean_field.equilibria import WELL_MIXED
from ._mean_field.field import MeanField, standing_notes
from ._mean_field.marks import outcome_marks, transition_marks
from ._mixing.finite_mixing import FiniteMixing
from ._mixing.first_order import FIRST_ORDER
from ._mixing.shifts import mixing_shifts

_METHODS = {
    "trajectory": ("ode", "master", "linear_noise", "finite_mixing"),
    "upper_probability": ("ode", "master", "linear_noise", "finite_mixing"),
    "transition_time": ("ode", "master"),
}


def _record(
    question: str, model: Model, method: str | None, quenched: bool, **arguments: Any
) -> Record:
    if method is None:
        finite = "linear_noise" if flag("quenched", quenched) else "master"
        method = "ode" if model.population.size is None else finite
    level = choice(f"method for {question}", method, _METHODS[question])
    if quenched and level == "master":
        raise InputError("the master equation is annealed; sample with stochastic, quenched=True")
    if quenched and question != "trajectory" and MeanField(model).has_memory:
        raise InputError(
            "with kept ties this has no quenched theory; use stochastic, quenched=True"
        )
    approximations = {
        "ode": WELL_MIXED + ", thresholds held fixed (quenched)" * quenched,
        "master": ANNEALED,
        "linear_noise": _linear_noise.approximation(quenched),
    }
    if level == "finite_mixing":
        formula = f"{FIRST_ORDER}, with quenched linear noise"
        approximations[level] = (
            FiniteMixing(model).approximation if question == "trajectory" else formula
        )
    return Record.of(
        question, level, approximations[level], model, None, quenched=quenched, **arguments
    )


def _gaussian_upper_probability(
    field: MeanField,
    y0: float,
    marks: Marks,
    quenched: bool,
    moves: dict[float, float] | None = None,
) -> float:
    tipping = [y for y in equilibria(field.model).unstable if marks.lower < y < marks.upper]
    if not tipping:
        return _ode.log_upper_probability(field, y0, marks)
    width = _linear_noise.tipping_width(field, tipping[0], quenched)
    crossing = tipping[0] + (moves or {}).get(tipping[0], 0)
    return float(log_ndtr((y0 - crossing) * math.sqrt(finite_size(field.model)) / width))


@takes_rng
def trajectory(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    method: str | None = None,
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
    method
        ``"master"`` for the master equation, the default if the population has a size,
        ``"ode"`` for an infinite population, or ``"linear_noise"`` for a Gaussian about the ODE.
        Unlike those, ``"finite_mixing"`` heeds the mixing rate: it follows the best closure.
    quenched
        Whether individuals keep their thresholds. The default method is then linear noise.
    runs, rng, workers, keep_runs
        Have no bearing on an exact answer. They let one call serve every level.
    """
    field, y0, times = MeanField(model), share("y0", y0), time_grid(until, points)
    record = _record(
        "trajectory", model, method, quenched, y0=y0, until=times[-1], points=int(points)
    )
    require_within_reach(record.level, model, times[-1])
    notes = standing_notes(model) if quenched else field.notes
    if record.level == "ode" and (stop := _ode.stall(field, y0)) is not None:
        notes += (
            f"The flow only tends to the threshold {stop:g}, which a finite population reaches.",
        )
    if record.level == "finite_mixing":
        theory = FiniteMixing(model)
        mean, sd, notes = (
            theory.path(y0, times),
            np.zeros(len(times)),
            theory.notes(float(model.mixing)),
        )
    elif record.level == "linear_noise":
        noise = _linear_noise.linear_noise(
            model, y0=y0, until=until, points=points, quenched=quenched
        )
        mean, sd = noise.mean, noise.sd
    elif record.level == "ode" and quenched and field.has_memory:
        mean, sd = _linear_noise.fluctuations(field, y0, times, quenched).mean, np.zeros(len(times))
    elif record.level == "ode":
        mean, sd = _ode.path(field, y0, times), np.zeros(len(times))
    else:
        chain = Chain.of(field)
        with progress_bar("master", progress) as report:
            laws = evolve(chain, np.exp(chain.log_start(y0)), times, report)
            mean, sd = np.transpose([moments(chances) for chances in laws])
    return Trajectory(times, mean, np.zeros(len(times)), sd, record, notes=notes)


@takes_rng
def upper_probability(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_TIME_LIMIT,
    method: str | None = None,
    quenched: bool = False,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
    keep_runs: bool = False,
    progress: bool | None = None,
) -> Estimate:
    """p+, the chance of coming 85% of the way to the stable equilibrium above `y0` first.

    The answer is for unlimited time, whatever `until`. With ``method="finite_mixing"`` it is the
    linear-noise result about a crossing point that `mixing_shifts` has moved. See `trajectory` for
    the arguments.
    """
    field, marks, y0 = MeanField(model), outcome_marks(model, y0), float(y0)
    record = _record("upper_probability", model, method, quenched, y0=y0)
    if record.level == "ode":
        value = _ode.log_upper_probability(field, y0, marks)
    elif record.level == "linear_noise":
        value = _gaussian_upper_probability(field, y0, marks, quenched)
    elif record.level == "finite_mixing":
        mixing = number("for this method, mixing", model.mixing, low=0, strict=True)
        moves = {
            p.y: p.crossing_shift / mixing for p in mixing_shifts(model).shifts if p.crossing_shift
        }
        value = _gaussian_upper_probability(field, y0, marks, True, moves)
        warning = "This formula was found to hold for mixing of 2.5 and above."
        return Estimate.exact("p+", value, record, *[warning] * (mixing < 2.5))
    else:
        chain = Chain.of(field)
        chances = chain.log_upper_chances(*marks.counts(chain.size))
        value = min(log_average(chain.log_start(y0), chances), 0.0)
    notes = ["The flow rests at an equilibrium between the two outcomes."] * math.isnan(value)
    return Estimate.exact("p+", value, record, *notes, *field.notes)


@takes_rng
def transition_time(
    model: Model,
    *,
    y0: float = 1.0,
    to: float | None = None,
    until: float = DEFAULT_TIME_LIMIT,
    method: str | None = None,
    quenched: bool = False,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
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
    record = _record("transition_time", model, method, quenched, y0=y0, to=to)
    if record.level == "ode":
        value = _ode.log_transition_time(field, y0, to)
        never = f"The flow from {y0:g} never reaches {to:g}."
    else:
        chain = Chain.of(field)
        value = log_average(chain.log_start(y0), chain.log_mean_times(*marks.counts(chain.size)))
        never = f"The chain can be trapped for ever before it reaches {to:g}."
    notes = [never] * (value == math.inf)
    return Estimate.exact("mean transition time", value, record, *notes, *field.notes)
