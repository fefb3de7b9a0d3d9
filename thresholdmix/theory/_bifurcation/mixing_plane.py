"""The drift over a plane of two parameters, of which one is the mixing rate.

A closure is solved on a grid of both, and what it adds to the drift is interpolated.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..._base import Floats, InputError, Range, progress_bar
from ...model import Model
from .._mean_field.field import MeanField
from .._mean_field.landscape import Landscape
from .._methods import Approximation
from .._mixing.finite_mixing import NODES, SLOWEST, Corrected, FiniteMixing, nodes_for
from .events import find_events
from .family import search_range
from .plane import Plane

_RATES_PER_DECADE = 5
_FEWEST_VALUES, _MOST_VALUES = 9, 33
# If every second value foretells the drift so well, all of them do some ten times better.
_TOLERANCE = 2e-3
# Beyond this, the curves would be those of the interpolation, and not of the closure.
_WORST_ERROR = 1e-2
# So would they beyond this error, as a share of y (1 - y) and of the gain.
_JUMP = 0.2
_SHARES = np.linspace(0, 1, 257)


class MixingPlane(Plane):
    """The mixing rate's axis is logarithmic. `report` hears what share of the solving is done."""

    def __init__(
        self,
        model: Model,
        names: tuple[str, str],
        spans: tuple[Range, Range],
        kind: bool | Approximation,
        report: Callable[[float], None],
    ) -> None:
        super().__init__(model, names, spans)
        self.mixing_axis = names.index("mixing")
        self.other_axis = 1 - self.mixing_axis
        slowest, fastest = spans[self.mixing_axis]
        if slowest < SLOWEST:
            raise InputError(f"the finite-mixing theory needs mixing of at least {SLOWEST}")
        self.theory = FiniteMixing(self._model_at(0.5), kind)
        count = max(round(_RATES_PER_DECADE * np.log10(fastest / slowest)) + 1, 4)
        self.rates = np.geomspace(slowest, fastest, count)
        self.notes = self.theory.notes(slowest)
        gains, errors = self._solved(report)
        kept = self._without_the_unsettled(errors)
        if len(gains) == _MOST_VALUES and errors[-1] > _TOLERANCE:
            self.notes += (f"The interpolated drift may be off by {errors[kept].max():.1g}.",)
        #: Along the other parameter, the drift's gain times the rate, by [rate, node].
        self.gains = CubicSpline(
            np.linspace(0, 1, len(gains)), gains[:, kept] * self.rates[:, None]
        )

    def _model_at(self, position: float) -> Model:
        value = float(np.interp(position, (0, 1), self.spans[self.other_axis]))
        return self.model.replace(mixing=1, **{self.names[self.other_axis]: value})

    def _solved(self, report: Callable[[float], None]) -> tuple[Floats, Floats]:
        """The drift's gains by [value, rate, node], and the error of interpolating at each rate."""
        trusted = self.rates >= min(self.theory.trusted_from, self.rates[-1])
        solved: dict[float, Floats] = {}
        count = _FEWEST_VALUES
        while True:
            positions = np.linspace(0, 1, count)
            for position in sorted({*positions} - {*solved}):
                theory = FiniteMixing(self._model_at(position), self.theory.kind)
                solved[position] = theory.corrections(nodes_for(theory.field), self.rates)
                report(len(solved) / count)
            gains = np.array([solved[position] for position in positions])
            foretold = CubicSpline(positions[::2], gains[::2])(positions)
            misses = np.abs(foretold - gains)
            errors = misses.max(axis=(0, 2))
            if errors[trusted].max() <= _TOLERANCE or count >= _MOST_VALUES:
                # Slow mixing brings jumps near the ends too, where the drift and they are small.
                scales = NODES * (1 - NODES) + 2 * np.abs(gains)
                jumps = (misses > _JUMP * scales + 1e-6).any(axis=(0, 2)) & ~trusted
                return gains, np.where(jumps, np.inf, errors)
            count = 2 * count - 1

    def _without_the_unsettled(self, errors: Floats) -> slice:
        """Leave out the slow rates at which the closure gives no smooth answer. Return the rest."""
        rough = np.flatnonzero(errors > _WORST_ERROR)
        if not len(rough):
            return slice(None)
        roughest = self.rates[rough[-1]]
        kept = slice(rough[-1] + 1, None)
        if roughest >= self.theory.trusted_from or len(self.rates[kept]) < 2:
            raise InputError(
                f"at mixing {roughest:.2g} the drift jumps as {self.names[self.other_axis]} "
                "changes, so its folds cannot be traced; narrow that range, raise the mixing "
                "rates, or sweep the lattice"
            )
        self.rates = self.rates[kept]
        span = float(self.rates[0]), float(self.rates[-1])
        self.spans = (span, self.spans[1]) if self.mixing_axis == 0 else (self.spans[0], span)
        self.notes += (
            f"The closure gives no smooth answer at mixing {roughest:.2g}, so the range begins at "
            f"{span[0]:.2g}.",
        )
        return kept

    def values(self, point: Any) -> list[Any]:
        values = super().values(point)
        slowest, fastest = self.spans[self.mixing_axis]
        values[self.mixing_axis] = slowest * (fastest / slowest) ** point[self.mixing_axis]
        return values

    def _gains_at(self, position: float, rates: Floats) -> Floats:
        """By [rate, node]."""
        scaled = CubicSpline(np.log(self.rates), self.gains(position))
        return scaled(np.log(rates)) / rates[:, None]

    def _field(self, first: float, second: float) -> Corrected:
        position = (first, second)[self.other_axis]
        rate = self.values((first, second))[self.mixing_axis]
        field = MeanField(self._model_at(position))
        return Corrected.of(field, nodes_for(field), self._gains_at(position, np.array([rate]))[0])

    def outer_states(self, position: float, rates: Floats) -> tuple[Floats, Floats]:
        """Roughly, the lowest and the highest stable state at each of `rates`."""
        field = MeanField(self._model_at(position))
        y = np.interp(_SHARES, (0, 1), (field.floor, field.ceiling))
        gains = CubicSpline(nodes_for(field), self._gains_at(position, rates), axis=1)
        rising = field.drift(y) + gains(y) > 0
        # The drift can never point outward.
        rising[:, 0] = True
        rising[:, -1] = False
        return y[rising.argmin(axis=1)], y[len(y) - rising[:, ::-1].argmax(axis=1)]


def mixing_plane(
    model: Model,
    names: tuple[str, str],
    between: tuple[Range | None, Range | None],
    kind: bool | Approximation,
    progress: bool | None,
) -> MixingPlane:
    """With a usual range in the place of each None."""
    first, second = (
        search_range(model, name, span)
        if span is not None or name == "mixing"
        else _around_the_folds(model, name)
        for name, span in zip(names, between, strict=True)
    )
    with progress_bar("closure", progress) as report:
        return MixingPlane(model, names, (first, second), kind or True, report)


def _around_the_folds(model: Model, name: str) -> Range:
    """A range for `name` that holds the well-mixed folds, and is narrow enough to solve on."""
    low, high = search_range(model, name, None)
    landscapes = cache(lambda x: Landscape(MeanField(model.replace(mixing=1, **{name: x}))))
    events = find_events(landscapes, (low, high), 100)
    folds = [point.parameter for event in events for point in event.points]
    if not folds:
        return low, high
    if max(folds) - min(folds) < (high - low) / 1000:
        return low, min(low + 1.5 * (folds[0] - low), high)
    margin = (max(folds) - min(folds)) / 4
    return max(min(folds) - margin, low), min(max(folds) + margin, high)
