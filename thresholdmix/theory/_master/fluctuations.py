"""The equations for fluctuations about the mean field, to first order in 1/N.

Let w_c be the share of the population that is free and in class c, and x_c the part that adopts:

    dx_c/dt = f_c = (w_c - x_c) U_c(y) - x_c D_c(y),    y = floor + sum of x_c.

With J the Jacobian of f, the covariance C / N that the updates give x obeys
dC/dt = J C + C J' + diag(flips). Each independent source of scatter at the start moves x, w and the
floor a little, and its effect on x is carried along by the linearised equations. The annealed chain
is the case of a single class.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base import Floats
from .._mean_field.by_class import ClassField
from .._mean_field.field import MeanField
from .._solvers import solve_ode
from .scatter import Shifts, scatter_at_the_start

_ROUNDING = 1e-15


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
    """The unknowns. The first axis of each is the class."""

    x: Floats
    covariance: Floats
    #: How far each source of scatter has moved x.
    effects: Floats

    @classmethod
    def unpacked(cls, vector: Floats, classes: int) -> _State:
        columns = vector.reshape(classes, -1)
        return cls(columns[:, 0], columns[:, 1 : 1 + classes], columns[:, 1 + classes :])

    def packed(self) -> Floats:
        return np.column_stack(self).ravel()


class _Equations(NamedTuple):
    classes: ClassField | _OneClass
    free: Floats
    floor: float
    sources: Shifts
    regular_clock: bool

    def change(self, _: float, vector: Floats) -> Floats:
        state = _State.unpacked(vector, len(self.free))
        adopters = state.x
        rejecters = self.free - adopters
        y = np.array(np.clip(self.floor + adopters.sum(), 0, 1))
        up, down = self.classes.chances(y)
        up_slope, down_slope = self.classes.slopes(y)
        gains = rejecters * up
        losses = adopters * down
        pull = rejecters * up_slope - adopters * down_slope

        def jacobian_times(matrix: Floats) -> Floats:
            return np.outer(pull, matrix.sum(axis=0)) - (up + down)[:, None] * matrix

        flow = gains - losses
        stretch = jacobian_times(state.covariance)
        spread = stretch + stretch.T + np.diag(gains + losses)
        if self.regular_clock:
            # The number of updates does not fluctuate, which removes the noise along the flow.
            spread -= np.outer(flow, flow)
        lasting = up[:, None] * self.sources.free + np.outer(pull, self.sources.floor)
        return _State(flow, spread, jacobian_times(state.effects) + lasting).packed()


def fluctuations(
    field: MeanField, times: Floats, quenched: bool, regular_clock: bool = False
) -> Fluctuations:
    classes = ClassField.of(field) if quenched else _OneClass(field)
    count = len(classes.weights)
    drawn = quenched and field.model.thresholds._drawn
    scatter = scatter_at_the_start(field.makeup, classes.weights, drawn)
    rejecters, adopters = field.makeup.free_by_state(classes.weights)
    equations = _Equations(
        classes, rejecters + adopters, field.floor, scatter.shifts, regular_clock
    )

    def summary(state: _State) -> list[float]:
        on_y = state.effects.sum(axis=0) + scatter.shifts.floor
        on_y[np.abs(on_y) < _ROUNDING] = 0  # at the start, the classes' shares of a sample cancel
        dynamic = state.covariance.sum() + (on_y[scatter.by_chance] ** 2).sum()
        thresholds = (on_y[scatter.by_thresholds] ** 2).sum()
        return [field.floor + state.x.sum(), max(dynamic, 0), thresholds, on_y[scatter.by_y0]]

    vector = _State(adopters, np.zeros((count, count)), scatter.shifts.adopters).packed()
    rows = []
    now = 0.0
    for time in times:
        if time > now:
            options = {"t_eval": [time], "rtol": 1e-9, "atol": 1e-12}
            vector = solve_ode(equations.change, (now, time), vector, "DOP853", **options).y[:, -1]
            now = time
        rows.append(summary(_State.unpacked(vector, count)))
    return Fluctuations(*np.transpose(rows))
