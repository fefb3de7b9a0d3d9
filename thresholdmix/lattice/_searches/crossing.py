"""The paper's crossing point: the start and the mixing rate at which the odds are even."""

from __future__ import annotations

import math

from ..._base import InputError, Range, Rng, documented, number, share, takes_rng
from ...ensemble import Estimate, Record
from ...ensemble._internal import Workers, as_seed, time_limit
from ...model import Model
from ...model._internal import finite_size
from ...theory._internal import outcome_marks, search_range, shallow_side, undecided_starts
from .._engines.engine import EXACT
from .probe import Trial
from .search import Search

DEFAULT_WATCH = 200.0


@documented
@takes_rng
def crossing_point(
    model: Model,
    *,
    precision: float = 0.001,
    until: float = DEFAULT_WATCH,
    runs: int = 1,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Estimate:
    """Find the start from which the norm lasts in half of the runs, at the model's mixing rate.

    Runs end as for `upper_probability`.

    Parameters
    ----------
    model
        {finite_model}
    until
        {watch}
    runs
        {fewest_runs}

    Returns
    -------
    Estimate
        That `y0`, with its `stderr` and `interval`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(40), mixing=2)
    >>> round(tm.lattice.crossing_point(model, precision=0.005, rng=1).estimate, 1)
    0.7
    """
    low, high = undecided_starts(model)
    until = time_limit(until)
    seed = as_seed(rng)
    precision = positive_precision(precision)
    arguments = {"precision": precision, "until": until, "runs": runs}
    record = Record.of("crossing_point", "lattice", EXACT, model, seed, **arguments)

    def trial(y0: float) -> Trial:
        return Trial(model, y0, outcome_marks(model, y0), until)

    search = Search(
        name="crossing point",
        trial=trial,
        to_value=float,
        seed=seed,
        workers=workers,
        progress=progress,
    )
    margin = (high - low) / 1000
    root = search.solve(low + margin, high - margin, precision, record, runs)
    y0 = root.estimate
    marks = outcome_marks(model, y0)
    if min(marks.upper - y0, y0 - marks.lower) < 2 * math.sqrt(y0 * (1 - y0) / finite_size(model)):
        raise InputError(
            f"there is no crossing point: the odds are even only at {y0:.4g}, where the scatter of "
            "the start alone reaches a mark; try faster mixing or a larger population"
        )
    return root


@documented
@takes_rng
def crossing_mixing(
    model: Model,
    *,
    y0: float,
    precision: float = 0.02,
    between: Range = (0.02, 50.0),
    until: float = DEFAULT_WATCH,
    runs: int = 1,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Estimate:
    """Find the mixing rate at which the norm lasts from a given start in half of the runs.

    Runs end as for `upper_probability`.

    Parameters
    ----------
    model
        {finite_model}
    until
        {watch}
    runs
        {fewest_runs}
    between
        {rates}

    Returns
    -------
    Estimate
        That rate, with its `stderr` and `interval`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(40))
    >>> round(tm.lattice.crossing_mixing(model, y0=0.72, rng=1).estimate, 1)
    0.5
    """
    marks = outcome_marks(model, y0)
    y0 = share("y0", y0)
    until = time_limit(until)
    seed = as_seed(rng)
    precision = positive_precision(precision)
    low, high = log_range(model, between)
    arguments = {
        "y0": y0,
        "precision": precision,
        "between": list(between),
        "until": until,
        "runs": runs,
    }
    record = Record.of("crossing_mixing", "lattice", EXACT, model, seed, **arguments)
    # Mixing helps the shallower well, which is the lower one if the norm is popular.
    sign = shallow_side(model)

    def rate(x: float) -> float:
        return math.exp(sign * x)

    search = Search(
        name="crossing mixing rate",
        trial=lambda x: Trial(model.replace(mixing=rate(x)), y0, marks, until),
        to_value=rate,
        seed=seed,
        workers=workers,
        progress=progress,
        scan=-0.7 * sign,
    )
    first, last = sorted((sign * low, sign * high))
    return search.solve(first, last, precision, record, runs)


def positive_precision(precision: float) -> float:
    return number("precision", precision, low=0, strict=True)


def log_range(model: Model, between: Range) -> Range:
    low, high = search_range(model, "mixing", between)
    if low <= 0:
        raise InputError(f"the search is on a logarithmic scale, so it must start above {low:g}")
    return math.log(low), math.log(high)
