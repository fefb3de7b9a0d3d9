"""The critical mixing as the paper finds it, by extrapolating the crossing points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..._base import Floats, InputError, Rng, documented, nonnegative_array, takes_rng
from ...ensemble import Estimate, Record
from ...ensemble._internal import Workers, as_seed, child_seed
from ...model import Model
from .._engines.engine import EXACT
from .critical import require_unpopular
from .crossing import DEFAULT_WATCH, crossing_point
from .fit import Fit, interval, notes_by_point, propagated, values_and_errors


@documented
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
    """Find the critical mixing in the paper's way, by following the crossing points up to 1.

    The curve is a + b / (μ - c). It cannot follow the points over their whole range, so it is
    fitted to the slower half, with equal weights. The second fit takes them all. The crossing point
    has no reason to follow a hyperbola so far, so prefer `critical_mixing`.

    Parameters
    ----------
    model
        {finite_model}
    mixing
        Five or more rates, all above the critical one.
    precision
        The standard error of each crossing point.
    until
        {watch}
    runs
        {fewest_runs}

    Returns
    -------
    Fit
        The rate with its errors, and the crossing point at each rate.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(40))
    >>> rates = [0.3, 0.4, 0.5, 1, 2]
    >>> fit = tm.lattice.extrapolated_critical_mixing(model, mixing=rates, precision=0.01, rng=1)
    >>> fit.labels
    ('mixing', 'crossing point')
    """
    require_unpopular(model)
    rates = np.unique(nonnegative_array("mixing", mixing))
    seed = as_seed(rng)
    if len(rates) < 5:
        raise InputError("the extrapolation needs five or more different mixing rates")
    arguments: dict[str, Any] = {"precision": precision, "until": until, "runs": runs}
    options: dict[str, Any] = arguments | {"workers": workers, "progress": progress}
    points = [
        crossing_point(model.replace(mixing=rate), rng=child_seed(seed, index), **options)
        for index, rate in enumerate(rates)
    ]
    arguments = {"mixing": rates.tolist()} | arguments
    record = Record.of("extrapolated_critical_mixing", "lattice", EXACT, model, seed, **arguments)
    return _along_hyperbola(rates, points, record)


class _Hyperbola(NamedTuple):
    """limit + scale / (μ - pole)."""

    limit: float
    scale: float
    pole: float

    @classmethod
    def through(cls, rates: Floats, values: Floats, count: int) -> _Hyperbola:
        """Fitted to the first `count` points. For a given pole that is a straight line."""

        def line(pole: float) -> Any:
            return np.polyfit(1 / (rates[:count] - pole), values[:count], 1, full=True)

        def squares(pole: float) -> float:
            _, residuals, *_ = line(pole)
            return residuals.sum()

        bounds = -rates[-1], 0.999 * rates[0]
        pole = minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-12}).x
        (scale, limit), *_ = line(pole)
        return cls(float(limit), float(scale), float(pole))

    def at(self, rates: Floats) -> Floats:
        return self.limit + self.scale / (rates - self.pole)

    @property
    def reaches_one(self) -> float:
        return self.pole + self.scale / (1 - self.limit)


def _along_hyperbola(rates: Floats, points: list[Estimate], record: Record) -> Fit:
    crossings, errors = values_and_errors(points)
    half = max(len(rates) // 2, 4)

    def root(values: Floats, count: int = half) -> float:
        return _Hyperbola.through(rates, values, count).reaches_one

    curve = _Hyperbola.through(rates, crossings, half)
    estimate = curve.reaches_one
    residuals = (crossings - curve.at(rates))[:half]
    scatter = np.sqrt((residuals**2).sum() / (half - 3))
    stderr = propagated(root, crossings, errors.clip(scatter), misfit=1)
    systematic = abs(root(crossings, count=len(rates)) - estimate)
    shown = curve.pole + np.geomspace(estimate - curve.pole, rates[half - 1] - curve.pole, 200)
    return Fit(
        name="extrapolated critical mixing",
        estimate=estimate,
        stderr=stderr,
        systematic=systematic,
        interval=interval(estimate, stderr, systematic),
        labels=("mixing", "crossing point"),
        x=rates,
        values=crossings,
        errors=errors,
        curve=np.array([shown, curve.at(shown)]),
        record=record,
        runs=sum(point.runs for point in points),
        notes=notes_by_point("mixing", rates, [point.notes for point in points]),
    )
