"""Gaussian fluctuations about the mean field, to first order in 1/N.

Let x_c be the share of the population that is in class c and adopts, and w_c the class's share:

    dx_c/dt = f_c = (w_c - x_c) U_c(y) - x_c D_c(y),    y = sum of x_c.

With J the Jacobian of f, the covariance C / N of x obeys dC/dt = J C + C J' + diag(flips). A finite
sample of thresholds also has multinomial scatter in w, to which x responds by M = dx/dw, with
dM/dt = J M + diag(U). The annealed chain is the case of a single class.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from ..._base import Floats, flag, share
from ...ensemble._internal import (
    DEFAULT_POINTS,
    DEFAULT_SPAN,
    Displayed,
    Recorded,
    Table,
    recorded,
    time_grid,
)
from ...model import Model, PerNode
from ...model._internal import among_strangers, finite_size
from .._mean_field.bernstein import derivative, evaluate
from .._mean_field.by_class import QUENCHED, ClassField
from .._mean_field.field import MeanField, standing_notes
from .chain import ANNEALED
from .limits import require_within_reach


@dataclass(frozen=True, repr=False, eq=False)
class LinearNoise(Recorded, Displayed):
    """The mean of y and its variance, in two parts.

    `dynamic_variance` comes from the initial states and the updates. `threshold_variance` comes
    from drawing a finite sample of thresholds, and is zero in the annealed chain and for `PerNode`.
    """

    t: Floats
    mean: Floats
    dynamic_variance: Floats
    threshold_variance: Floats
    approximation: str
    notes: tuple[str, ...] = ()

    @property
    def sd(self) -> Floats:
        """The standard deviation of y from run to run."""
        return np.sqrt(self.dynamic_variance + self.threshold_variance)

    def _parts(self) -> Sequence[str | Table]:
        columns = self.t, self.mean, self.sd, np.sqrt(self.threshold_variance)
        rows = [[f"{value:.6g}" for value in row] for row in zip(*columns, strict=True)]
        header = ["t", "mean y", "sd", "sd from thresholds"]
        return [
            self.approximation.capitalize(),
            Table(header, rows[:: max(len(rows) // 10, 1)]),
            *self.notes,
        ]


class _OneClass:
    weights = np.ones(1)

    def __init__(self, field: MeanField) -> None:
        self.field = field

    def chances(self, y: Floats) -> Floats:
        return np.exp(self.field.log_chances(y[None]))

    def slopes(self, y: Floats) -> Floats:
        if self.field.complete:
            return (self.field.slope(y[None]) + 1) * np.array([[1], [-1]])
        rows = np.exp(self.field.log_coefficients)
        return np.array([evaluate(derivative(row), y[None]) for row in rows])


class Fluctuations(NamedTuple):
    """Variances are multiplied by N. `response` is the derivative of the mean by y0."""

    mean: Floats
    dynamic: Floats
    thresholds: Floats
    response: Floats


def fluctuations(
    field: MeanField, y0: float, times: Floats, quenched: bool, regular_clock: bool = False
) -> Fluctuations:
    classes = ClassField.of(field) if quenched else _OneClass(field)
    w, count = classes.weights, len(classes.weights)

    def unpack(state: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        rows = state.reshape(-1, count)
        return rows[0], rows[1], rows[2 : 2 + count], rows[2 + count :]

    def change(_: float, state: Floats) -> Floats:
        x, response, covariance, scatter = unpack(state)
        y = np.array(x.sum().clip(0, 1))
        (up, down), (up_slope, down_slope) = classes.chances(y), classes.slopes(y)
        gains, losses, pull = (w - x) * up, x * down, (w - x) * up_slope - x * down_slope

        def jacobian_times(matrix: Floats) -> Floats:
            return np.outer(pull, matrix.sum(axis=0)) - (up + down)[:, None] * matrix

        spread = jacobian_times(covariance)
        spread = spread + spread.T + np.diag(gains + losses)
        if regular_clock:
            # The number of updates does not fluctuate, which removes the noise along the flow.
            spread -= np.outer(gains - losses, gains - losses)
        growth = jacobian_times(response[:, None]).T
        return np.vstack(
            [gains - losses, growth, spread, jacobian_times(scatter) + np.diag(up)]
        ).ravel()

    def summary(state: Floats) -> list[float]:
        x, response, covariance, scatter = unpack(state)
        effects = scatter.sum(axis=0)
        drawn = not isinstance(field.model.thresholds, PerNode)
        from_thresholds = w @ (effects - w @ effects) ** 2 if drawn else 0.0
        return [x.sum(), max(covariance.sum(), 0), from_thresholds, response.sum()]

    state = np.vstack([y0 * w, w, np.diag(y0 * (1 - y0) * w), y0 * np.eye(count)]).ravel()
    rows, now = [], 0.0
    for time in times:
        if time > now:
            solution = solve_ivp(
                change, (now, time), state, "DOP853", [time], rtol=1e-9, atol=1e-12
            )
            state, now = solution.y[:, -1], time
        rows.append(summary(state))
    return Fluctuations(*np.transpose(rows))


def approximation(quenched: bool) -> str:
    return f"linear noise about the {QUENCHED if quenched else ANNEALED}"


@recorded("linear_noise")
def linear_noise(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    quenched: bool = False,
    regular_clock: bool = False,
) -> LinearNoise:
    """The mean and variance of adoption in the linear-noise approximation.

    It holds while the spread is small: not for long near a tipping point, and not for escapes.

    Parameters
    ----------
    quenched
        Whether individuals keep their thresholds, as on a fast-mixing lattice.
    regular_clock
        Whether each update takes exactly 1/N, as on the lattice, and not an exponential time.
    """
    size, times = finite_size(model), time_grid(until, points)
    require_within_reach("linear_noise", model, times[-1])
    options = flag("quenched", quenched), flag("regular_clock", regular_clock)
    mean, dynamic, thresholds, _ = fluctuations(MeanField(model), share("y0", y0), times, *options)
    notes = standing_notes(model) if quenched else MeanField(model).notes
    return LinearNoise(
        times, mean, dynamic / size, thresholds / size, approximation(quenched), notes
    )


def tipping_width(field: MeanField, tipping: float, quenched: bool) -> float:
    """The spread in y0, times sqrt(N), that would have the same effect as all the noise.

    Both the noise and a shift of y0 grow at the unstable rate, so their ratio settles.
    """
    model = field.model
    degrees = math.inf if field.complete else model.population.degree_shares
    # Neither size nor mixing bears on it, so a sweep over them solves it once.
    dynamic, thresholds = _squared_widths(among_strangers(model, degrees), tipping, quenched)
    return math.sqrt(dynamic if isinstance(model.thresholds, PerNode) else dynamic + thresholds)


@lru_cache(maxsize=8)
def _squared_widths(model: Model, tipping: float, quenched: bool) -> tuple[float, float]:
    field = MeanField(model)
    rate = float(field.slope(np.array([tipping]))[0])
    _, dynamic, thresholds, response = fluctuations(field, tipping, np.array([14 / rate]), quenched)
    return dynamic[0] / response[0] ** 2, thresholds[0] / response[0] ** 2
