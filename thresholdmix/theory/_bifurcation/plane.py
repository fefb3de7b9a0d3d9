"""The drift over a plane of two parameters, and scans across it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from ..._base import Floats, Range
from ...model import Model
from .._mean_field.field import MeanField
from .._mean_field.landscape import Landscape, root
from .continuation import solve
from .events import find_events, quiet_stretches

_SCANS = (0.03, 0.14, 0.31, 0.52, 0.77)
_STEPS = 24


@dataclass(frozen=True, eq=False)
class ParameterCurve:
    """A curve in the plane of two parameters.

    Attributes
    ----------
    first, second : ndarray
        The two parameters along it.
    y : ndarray
        A column for a fold's equilibrium, or for each of two wells.
    """

    first: Floats
    second: Floats
    y: Floats


@dataclass(frozen=True)
class Cusp:
    """Where two folds meet, and bistability begins.

    Attributes
    ----------
    first, second : float
        The two parameters.
    y : float
        The adoption.
    """

    first: float
    second: float
    y: float


class Plane:
    """A point is (first, second, y...), with both parameters scaled to [0, 1]."""

    def __init__(self, model: Model, names: tuple[str, str], spans: tuple[Range, Range]) -> None:
        self.model = model
        self.names = names
        self.spans = spans
        self.field = lru_cache(maxsize=16)(self._field)

    def _field(self, first: float, second: float) -> Any:
        """A drift with slopes. Only a `MeanField` has a potential too."""
        changes = dict(zip(self.names, self.values((first, second)), strict=True))
        return MeanField(self.model.replace(**changes))

    def values(self, point: Any) -> list[Any]:
        return [np.interp(point[axis], (0, 1), span) for axis, span in enumerate(self.spans)]

    def curve(self, points: Floats) -> ParameterCurve:
        first, second = self.values(points.T)
        return ParameterCurve(first, second, points[:, 2:])

    def at_fold(self, point: Floats) -> Floats:
        field = self.field(*point[:2])
        y = point[2:]
        return np.concatenate([field.drift(y), field.slope(y)])

    def at_cusp(self, point: Floats) -> Floats:
        return np.append(self.at_fold(point), self.field(*point[:2]).slope(point[2:], 2))

    def at_equal_depth(self, point: Floats) -> Floats:
        field = self.field(*point[:2])
        wells = point[2:]
        return np.append(field.drift(wells), np.diff(field.potential(wells)))

    def cusps(self, curve: Floats) -> Iterator[Cusp]:
        """Where the drift's curvature changes sign along a fold curve."""
        bends = np.array([self.at_cusp(point)[-1] for point in curve])
        for index in np.flatnonzero(bends[:-1] * bends[1:] < 0):
            cusp = solve(self.at_cusp, (curve[index] + curve[index + 1]) / 2)
            if cusp is not None:
                first, second = self.values(cusp)
                yield Cusp(float(first), float(second), float(cusp[2]))

    @cached_property
    def _scans(self) -> list[_Scan]:
        return [_Scan(self.field, axis, fixed) for axis, fixed in product((0, 1), _SCANS)]

    def fold_seeds(self) -> list[Floats]:
        """Points on the fold curves."""
        return [point for scan in self._scans for point in scan.folds()]

    def depth_seeds(self) -> list[Floats]:
        """Points on the lines of equally deep wells."""
        return [point for scan in self._scans for point in scan.equal_depths()]


class _Scan:
    """A line across the plane, along one `axis` and with the other parameter `fixed`."""

    def __init__(self, field: Callable[[float, float], MeanField], axis: int, fixed: float) -> None:
        self.field = field
        self.axis = axis
        self.fixed = fixed
        self.landscapes = cache(lambda x: Landscape(field(*self.place(x))))
        self.events = find_events(self.landscapes, (0, 1), _STEPS)

    def place(self, x: float) -> tuple[float, float]:
        return (x, self.fixed) if self.axis == 0 else (self.fixed, x)

    def folds(self) -> Iterator[Floats]:
        for event in self.events:
            for point in event.points:
                if point.kind == "fold":
                    yield np.array([*self.place(point.parameter), point.y])

    def equal_depths(self) -> Iterator[Floats]:
        for low, high in quiet_stretches((0, 1), self.events):
            margin = 1e-6 * (high - low)
            for index in range(len(self._wells(low + margin)) - 1):
                try:
                    x = root(partial(self._tilt, index), low + margin, high - margin)
                except (ValueError, IndexError):
                    continue  # one well is the deeper all along this stretch
                yield np.array([*self.place(x), *self._wells(x)[index : index + 2]])

    def _wells(self, x: float) -> Floats:
        return np.array([rest.y for rest in self.landscapes(x).rests if rest.stable])

    def _tilt(self, index: int, x: float) -> float:
        """How much higher the well after `index` lies than that one."""
        wells = self._wells(x)[index : index + 2]
        return float(np.diff(self.field(*self.place(x)).potential(wells))[0])
