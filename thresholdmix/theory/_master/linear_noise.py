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

from ..._base import Floats, documented, flag, share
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
from .._mean_field.by_class import QUENCHED, ClassField
from .._mean_field.field import MeanField, standing_notes
from .chain import ANNEALED
from .limits import require_within_reach


@documented
@dataclass(frozen=True, repr=False, eq=False)
class LinearNoise(Recorded, Displayed):
    """The mean of y and its variance, in two parts.

    Attributes
    ----------
    mean : ndarray
        The mean of y at each time.
    dynamic_variance : ndarray
        The part that comes from the initial states and the updates.
    threshold_variance : ndarray
        The part that comes from drawing a finite sample of thresholds. It is zero in the annealed
        chain and for `PerNode`.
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
        return [self.approximation.capitalize(), Table(header, rows).thinned(), *self.notes]


class _OneClass:
    """The annealed chain in the form of a `ClassField`."""

    weights = np.ones(1)

    def __init__(self, field: MeanField) -> None:
        self.field = field

    def chances(self, y: Floats) -> Floats:
        return np.exp(self.field.log_chances(y[None]))

    def slopes(self, y: Floats) -> Floats:
        return self.field.chance_slopes(y[None])


class Fluctuations(NamedTuple):
    """Variances are multiplied by N. `response` is the derivative of the mean by y0."""

    mean: Floats
    dynamic: Floats
    thresholds: Floats
    response: Floats


class _State(NamedTuple):
    """The unknowns of the equations above. Each has an axis or two for the classes."""

    x: Floats
    #: The derivative of x by y0.
    response: Floats
    #: C and M.
    covariance: Floats
    by_weights: Floats

    @classmethod
    def unpacked(cls, vector: Floats, classes: int) -> _State:
        rows = vector.reshape(-1, classes)
        return cls(rows[0], rows[1], rows[2 : 2 + classes], rows[2 + classes :])

    def packed(self) -> Floats:
        return np.vstack(self).ravel()


def fluctuations(
    field: MeanField, y0: float, times: Floats, quenched: bool, regular_clock: bool = False
) -> Fluctuations:
    classes = ClassField.of(field) if quenched else _OneClass(field)
    w = classes.weights
    drawn = not isinstance(field.model.thresholds, PerNode)

    def change(_: float, vector: Floats) -> Floats:
        return _change(classes, _State.unpacked(vector, len(w)), regular_clock).packed()

    def summary(state: _State) -> list[float]:
        effects = state.by_weights.sum(axis=0)
        from_thresholds = w @ (effects - w @ effects) ** 2 if drawn else 0.0
        return [
            state.x.sum(),
            max(state.covariance.sum(), 0),
            from_thresholds,
            state.response.sum(),
        ]

    vector = _State(y0 * w, w, np.diag(y0 * (1 - y0) * w), y0 * np.eye(len(w))).packed()
    rows = []
    now = 0.0
    for time in times:
        if time > now:
            solution = solve_ivp(
                change, (now, time), vector, "DOP853", [time], rtol=1e-9, atol=1e-12
            )
            vector = solution.y[:, -1]
            now = time
        rows.append(summary(_State.unpacked(vector, len(w))))
    return Fluctuations(*np.transpose(rows))


def _change(classes: ClassField | _OneClass, state: _State, regular_clock: bool) -> _State:
    adopters = state.x
    rejecters = classes.weights - adopters
    y = np.array(adopters.sum().clip(0, 1))
    up, down = classes.chances(y)
    up_slope, down_slope = classes.slopes(y)
    gains = rejecters * up
    losses = adopters * down
    pull = rejecters * up_slope - adopters * down_slope

    def jacobian_times(matrix: Floats) -> Floats:
        return np.outer(pull, matrix.sum(axis=0)) - (up + down)[:, None] * matrix

    flow = gains - losses
    stretch = jacobian_times(state.covariance)
    spread = stretch + stretch.T + np.diag(gains + losses)
    if regular_clock:
        # The number of updates does not fluctuate, which removes the noise along the flow.
        spread -= np.outer(flow, flow)
    return _State(
        x=flow,
        response=jacobian_times(state.response[:, None]).T,
        covariance=spread,
        by_weights=jacobian_times(state.by_weights) + np.diag(up),
    )


def noise_approximation(quenched: bool) -> str:
    return f"linear noise about the {QUENCHED if quenched else ANNEALED}"


@documented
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
    """Follow the mean and variance of adoption in the linear-noise approximation.

    It holds while the spread is small: not for long near a tipping point, and not for escapes.

    Parameters
    ----------
    model
        {finite_model}
    quenched
        {quenched_chain}
    regular_clock
        Whether each update takes exactly 1/N, as on the lattice, and not an exponential time.

    Returns
    -------
    LinearNoise
        The `mean` and `sd` of y at each time, and the two parts of its variance.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> tm.theory.linear_noise(model, y0=0.95, points=3, quenched=True).sd.round(4)
    array([0.0022, 0.0042, 0.0042])
    """
    size = finite_size(model)
    times = time_grid(until, points)
    require_within_reach("linear_noise", model, times[-1])
    quenched = flag("quenched", quenched)
    regular_clock = flag("regular_clock", regular_clock)
    field = MeanField(model)
    found = fluctuations(field, share("y0", y0), times, quenched, regular_clock)
    return LinearNoise(
        t=times,
        mean=found.mean,
        dynamic_variance=found.dynamic / size,
        threshold_variance=found.thresholds / size,
        approximation=noise_approximation(quenched),
        notes=standing_notes(model) if quenched else field.notes,
    )


def tipping_width(field: MeanField, tipping: float, quenched: bool) -> float:
    """The spread in y0, times sqrt(N), that would have the same effect as all the noise.

    Both the noise and a shift of y0 grow at the unstable rate, so their ratio settles.
    """
    model = field.model
    degrees = math.inf if field.complete else model.population.degree_shares
    # Neither size nor mixing bears on it, so a sweep over them solves it once.
    strangers = among_strangers(model, degrees)
    solve = _remembered_widths if _is_hashable(strangers) else _squared_widths
    dynamic, thresholds = solve(strangers, tipping, quenched)
    return math.sqrt(dynamic if isinstance(model.thresholds, PerNode) else dynamic + thresholds)


def _squared_widths(model: Model, tipping: float, quenched: bool) -> tuple[float, float]:
    field = MeanField(model)
    rate = float(field.slope(np.array([tipping]))[0])
    _, dynamic, thresholds, response = fluctuations(field, tipping, np.array([14 / rate]), quenched)
    return dynamic[0] / response[0] ** 2, thresholds[0] / response[0] ** 2


_remembered_widths = lru_cache(maxsize=8)(_squared_widths)


def _is_hashable(model: Model) -> bool:
    """A user's own thresholds need not be."""
    try:
        hash(model)
    except TypeError:
        return False
    return True
