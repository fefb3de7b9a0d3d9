"""The paper's crossing point: the start and the mixing rate at which the odds are even."""

from __future__ import annotations

import math

from ..._base import InputError, Range, Rng, number, share, takes_rng
from ...ensemble import Estimate, Record
from ...ensemble._internal import Workers, as_seed, time_limit
from ...model import Model
from ...model._internal import finite_size
from ...theory._internal import outcome_marks, outer_states, search_range, shallow_side
from .._engines.run import EXACT
from .search import Search, Trial

DEFAULT_WATCH = 200.0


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
    """The y0 from which the norm lasts in half of the runs, at the model's mixing rate.

    Runs end as for `upper_probability`. Under slow mixing the lattice's upper state can lie below
    the upper mark, so a run that has not fallen by `until` counts as lasting too; the result says
    how many did so.

    Parameters
    ----------
    precision
        The standard error to reach. Close to the critical mixing the chance bends sharply, and the
        search makes as many more runs as it needs to see it straight.
    runs
        The fewest runs to make at the root, if the precision needs fewer.
    """
    (low, high), until, seed = outer_states(model), time_limit(until), as_seed(rng)
    precision, margin = positive_precision(precision), (high - low) / 1000

    def trial(y0: float) -> Trial:
        return Trial(model, y0, outcome_marks(model, y0), until)

    record = Record.of(
        "crossing_point", "lattice", EXACT, model, seed, precision=precision, until=until, runs=runs
    )
    search = Search("crossing point", trial, float, seed, workers, progress)
    root = search.solve(low + margin, high - margin, precision, record, runs)
    y0, marks = root.estimate, outcome_marks(model, root.estimate)
    if min(marks.upper - y0, y0 - marks.lower) < 2 * math.sqrt(y0 * (1 - y0) / finite_size(model)):
        raise InputError(
            f"there is no crossing point: the odds are even only at {y0:.4g}, where the scatter of "
            "the start alone reaches a mark; try faster mixing or a larger population"
        )
    return root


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
    """The mixing rate, within `between`, at which the norm lasts from `y0` in half of the runs.

    See `crossing_point` for the rest.
    """
    marks, y0, until, seed = (
        outcome_marks(model, y0),
        share("y0", y0),
        time_limit(until),
        as_seed(rng),
    )
    precision, (low, high) = positive_precision(precision), log_range(model, between)
    # Mixing helps the shallower well, which is the lower one if the norm is popular.
    sign = shallow_side(model)

    def trial(x: float) -> Trial:
        return Trial(model.replace(mixing=math.exp(sign * x)), y0, marks, until)

    arguments = {
        "y0": y0,
        "precision": precision,
        "between": list(between),
        "until": until,
        "runs": runs,
    }
    record = Record.of("crossing_mixing", "lattice", EXACT, model, seed, **arguments)
    search = Search(
        "crossing mixing rate",
        trial,
        lambda x: math.exp(sign * x),
        seed,
        workers,
        progress,
        -0.7 * sign,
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
