"""The critical mixing rate, below which the norm cannot last from any start."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import minimize_scalar

from ..._base import Floats, InputError, Range, Rng, array, takes_rng, whole
from ...ensemble import Estimate, Record
from ...ensemble._internal import Workers, as_seed, child_seed
from ...model import Model
from ...theory._internal import shallow_side, transition_marks
from .._engines.methods import square_lattice
from .._engines.run import EXACT
from .crossing import DEFAULT_WATCH, crossing_point, log_range, positive_precision
from .fit import Fit, interval, misfit, notes_by_point, propagated
from .search import Search, Trial

#: Runs on a lattice of side L are watched for this times L^(2/3).
_WATCH = 6.0


@takes_rng
def critical_mixing(
    model: Model,
    *,
    sides: Sequence[int] = (100, 141, 200, 283),
    precision: float = 0.001,
    between: Range = (0.005, 5.0),
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Fit:
    """The mixing rate at which the upper state vanishes on an infinite lattice.

    For each side L it finds the rate at which half of the runs from y = 1 have not fallen to the
    tipping point by t = 6 L^(2/3). Near a fold, noise and slow passage balance when times grow as
    L^(2/3) and distances in the rate shrink as L^(-4/3). So the rates are extrapolated along a line
    in L^(-4/3). The second fit leaves out the smallest side.

    Parameters
    ----------
    sides
        Three or more. The model's own side is not used.
    precision
        The standard error for each side.
    """
    square_lattice(model)
    _require_unpopular(model)
    sizes, seed = sorted({whole("a side", side) for side in sides}), as_seed(rng)
    if len(sizes) < 3:
        raise InputError("the extrapolation needs three or more different sides")
    precision, (low, high) = positive_precision(precision), log_range(model, between)
    arguments = {"sides": sizes, "precision": precision, "between": list(between)}
    record = Record.of("critical_mixing", "lattice", EXACT, model, seed, **arguments)
    points: list[Estimate] = []
    for side in sizes:
        own = model.replace(side=side)

        def trial(x: float, own: Model = own, until: float = _WATCH * side ** (2 / 3)) -> Trial:
            return Trial(
                own.replace(mixing=math.exp(x)), 1, transition_marks(own, 1, None)[1], until
            )

        search = Search(
            "critical mixing", trial, math.exp, child_seed(seed, side), workers, progress, -0.4
        )
        if points:  # large lattices are dear, and the last root is near
            near = math.log(points[-1].estimate)
            low, high = near - 0.4, near + 0.45
        points.append(search.solve(low, high, precision, record))
    x, values, errors = np.array(sizes, float), *_columns(points)

    def line(values: Floats, first: int = 0) -> Any:
        return Polynomial.fit(x[first:] ** (-4 / 3), values[first:], 1, w=1 / errors[first:])

    fitted, shown = line(values), np.geomspace(x[0], 10 * x[-1], 100)
    estimate, scatter = float(fitted(0)), misfit(values - fitted(x ** (-4 / 3)), errors, 2)
    stderr = propagated(lambda values: line(values)(0), values, errors, scatter)
    systematic = abs(float(line(values, 1)(0)) - estimate)
    return Fit(
        "critical mixing",
        estimate,
        stderr,
        systematic,
        interval(estimate, stderr, systematic),
        ("side", "mixing at even odds"),
        x,
        values,
        errors,
        np.array([shown, fitted(shown ** (-4 / 3))]),
        record,
        sum(point.runs for point in points),
        notes_by_point("side", x, [point.notes for point in points]),
    )


@takes_rng
def extrapolated_critical_mixing(
    model: Model,
    *,
    mixing: Sequence[float],
    precision: float = 0.001,
    until: float = DEFAULT_WATCH,
    runs: int = 1,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Fit:
    """The paper's way: follow a hyperbola through the crossing points to where it reaches 1.

    The curve is a + b / (μ - c). It cannot follow the points over their whole range, so it is
    fitted to the slower half, with equal weights. The second fit takes them all. The crossing point
    has no reason to follow a hyperbola so far, so prefer `critical_mixing`.

    Parameters
    ----------
    mixing
        Five or more rates, all above the critical one.
    precision, until, runs
        For each `crossing_point`.
    """
    _require_unpopular(model)
    x, seed = np.unique(array("mixing", mixing)), as_seed(rng)
    if len(x) < 5:
        raise InputError("the extrapolation needs five or more different mixing rates")
    arguments: dict[str, Any] = {"precision": precision, "until": until, "runs": runs}
    options: dict[str, Any] = arguments | {"workers": workers, "progress": progress}
    points = [
        crossing_point(model.replace(mixing=rate), rng=child_seed(seed, index), **options)
        for index, rate in enumerate(x)
    ]
    values, errors = _columns(points)

    half = max(len(x) // 2, 4)

    def hyperbola(values: Floats, count: int = half) -> tuple[float, float, float]:
        def line(pole: float) -> Any:
            return np.polyfit(1 / (x[:count] - pole), values[:count], 1, full=True)

        bounds, tight = (-x[-1], 0.999 * x[0]), {"xatol": 1e-12}
        pole = minimize_scalar(lambda c: line(c)[1].sum(), bounds=bounds, options=tight).x
        return float(line(pole)[0][1]), float(line(pole)[0][0]), float(pole)

    def reaching_one(a: float, b: float, c: float) -> float:
        return c + b / (1 - a)

    a, b, c = hyperbola(values)
    estimate = reaching_one(a, b, c)
    scatter = np.sqrt(((values - a - b / (x - c))[:half] ** 2).sum() / (half - 3))
    stderr = propagated(lambda own: reaching_one(*hyperbola(own)), values, errors.clip(scatter), 1)
    systematic = abs(reaching_one(*hyperbola(values, len(x))) - estimate)
    shown = c + np.geomspace(estimate - c, x[half - 1] - c, 200)
    return Fit(
        "extrapolated critical mixing",
        estimate,
        stderr,
        systematic,
        interval(estimate, stderr, systematic),
        ("mixing", "crossing point"),
        x,
        values,
        errors,
        np.array([shown, a + b / (shown - c)]),
        Record.of(
            "extrapolated_critical_mixing",
            "lattice",
            EXACT,
            model,
            seed,
            mixing=x.tolist(),
            **arguments,
        ),
        sum(point.runs for point in points),
        notes_by_point("mixing", x, [point.notes for point in points]),
    )


def _columns(points: list[Estimate]) -> tuple[Floats, Floats]:
    return np.array([p.estimate for p in points]), np.array([p.stderr for p in points])


def _require_unpopular(model: Model) -> None:
    if shallow_side(model) < 0:
        raise InputError(
            "here the lower state is the weaker one; mirror the thresholds (T to 1 - T) to find "
            "where it vanishes"
        )
