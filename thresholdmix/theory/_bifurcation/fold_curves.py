"""Folds in the plane of two parameters.

Scans across the plane give first points, from which each curve is continued. In (y, first, second)
a fold curve is smooth even at a cusp, which shows as a change of sign of the drift's curvature.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from ..._base import Floats, InputError, Range
from ...ensemble._internal import Displayed, Recorded, Table, counted, recorded
from ...model import Model
from ...model._internal import sees_everybody
from .._mean_field.equilibria import WELL_MIXED
from .._mean_field.field import MeanField, standing_notes
from .._mean_field.landscape import Landscape, root
from .bifurcations import find_events
from .continuation import Equations, solve, trace
from .family import parameter_name, search_range

_SCANS, _STEPS = (0.03, 0.14, 0.31, 0.52, 0.77), 24
_ON_A_CURVE = 0.02


@dataclass(frozen=True, eq=False)
class ParameterCurve:
    """A curve in the plane. `y` has a column for a fold's equilibrium, or for each of two wells."""

    first: Floats
    second: Floats
    y: Floats


@dataclass(frozen=True)
class Cusp:
    """Where two folds meet, and bistability begins."""

    first: float
    second: float
    y: float


@dataclass(frozen=True, repr=False, eq=False)
class FoldCurves(Recorded, Displayed):
    """The folds in two parameters, their cusps, and where neighbouring wells are equally deep."""

    vary: tuple[str, str]
    between: tuple[Range, Range]
    folds: tuple[ParameterCurve, ...]
    cusps: tuple[Cusp, ...]
    equal_depth: tuple[ParameterCurve, ...]
    approximation: str = WELL_MIXED
    notes: tuple[str, ...] = ()
    #: How many of a cusp's are known.
    digits: int = 14

    def _parts(self) -> Sequence[str | Table]:
        spans = [
            f"{n} from {a:g} to {b:g}" for n, (a, b) in zip(self.vary, self.between, strict=True)
        ]
        found = f"{counted(len(self.folds), 'fold curve')} and {counted(len(self.cusps), 'cusp')}"
        rows = [
            [f"{x:.{self.digits}g}" for x in (cusp.first, cusp.second, cusp.y)]
            for cusp in self.cusps
        ]
        table = Table([*self.vary, "y"], rows) if rows else ""
        return [f"{found} in {' and '.join(spans)} ({self.approximation})", table, *self.notes]


@recorded("theory")
def fold_curves(
    model: Model,
    first: Any,
    second: Any,
    *,
    between: tuple[Range | None, Range | None] = (None, None),
) -> FoldCurves:
    """Trace the folds in two parameters, with their cusps and the line of equally deep wells.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(neighbors=4))
    >>> (cusp,) = tm.theory.fold_curves(model, "mean", "sd").cusps
    >>> round(cusp.first, 12), round(cusp.second, 12)
    (0.5, 0.323126856045)
    """
    names = parameter_name(model, first), parameter_name(model, second)
    if names[0] == names[1] or "mixing" in names or len(between) != 2:
        raise InputError(
            "fold curves need two different parameters, not mixing, and a range for each"
        )
    spans = search_range(model, names[0], between[0]), search_range(model, names[1], between[1])
    plane = _Plane(model, names, spans)
    fold_seeds, depth_seeds = plane.seeds()
    folds = _traced(plane.at_fold, fold_seeds, lambda _: True)
    depths = _traced(plane.at_equal_depth, depth_seeds, lambda x: x[3] - x[2] > 1e-3)
    cusps = tuple(cusp for curve in folds for cusp in plane.cusps(curve))
    notes = ["The drift is not smooth, so some curves are given only where the scans cross them."]
    return FoldCurves(
        names,
        spans,
        tuple(map(plane.curve, folds)),
        cusps,
        tuple(map(plane.curve, depths)),
        notes=(*(notes if any(len(curve) == 1 for curve in folds) else []), *standing_notes(model)),
        # On the complete graph, the curvature may come from differences.
        digits=10 if sees_everybody(model) else 14,
    )


def _traced(
    equations: Equations, seeds: Iterable[Floats], inside: Callable[[Floats], bool]
) -> list[Floats]:
    curves: list[Floats] = []
    for seed in seeds:
        if not any(np.linalg.norm(curve - seed, axis=1).min() < _ON_A_CURVE for curve in curves):
            smooth = np.abs(equations(seed)).max() < 1e-7
            curves.append(trace(equations, seed, inside) if smooth else seed[None])
    return curves


class _Plane:
    """A point is (first, second, y...), with both parameters scaled to [0, 1]."""

    def __init__(self, model: Model, names: tuple[str, str], spans: tuple[Range, Range]) -> None:
        self.model, self.names, self.spans = model, names, spans
        self.field = lru_cache(maxsize=16)(self._field)

    def _field(self, a: float, b: float) -> MeanField:
        return MeanField(
            self.model.replace(**dict(zip(self.names, self.values((a, b)), strict=True)))
        )

    def values(self, point: Any) -> list[Any]:
        return [np.interp(point[axis], (0, 1), span) for axis, span in enumerate(self.spans)]

    def curve(self, points: Floats) -> ParameterCurve:
        first, second = self.values(points.T)
        return ParameterCurve(first, second, points[:, 2:])

    def at_fold(self, point: Floats) -> Floats:
        field, y = self.field(*point[:2]), point[2:]
        return np.concatenate([field.drift(y), field.slope(y)])

    def at_cusp(self, point: Floats) -> Floats:
        return np.append(self.at_fold(point), self.field(*point[:2]).slope(point[2:], 2))

    def at_equal_depth(self, point: Floats) -> Floats:
        field, wells = self.field(*point[:2]), point[2:]
        return np.append(field.drift(wells), np.diff(field.potential(wells)))

    def cusps(self, curve: Floats) -> Iterator[Cusp]:
        bends = [self.at_cusp(point)[2] for point in curve]
        for (a, before), (b, after) in pairwise(zip(curve, bends, strict=True)):
            if before * after < 0 and (cusp := solve(self.at_cusp, (a + b) / 2)) is not None:
                first, second = self.values(cusp)
                yield Cusp(float(first), float(second), float(cusp[2]))

    def seeds(self) -> tuple[list[Floats], list[Floats]]:
        folds: list[Floats] = []
        depths: list[Floats] = []
        for axis in (0, 1):
            for fixed in _SCANS:
                found = self._scan(lambda x, a=axis, f=fixed: (x, f) if a == 0 else (f, x))  # type: ignore[misc]
                folds, depths = folds + found[0], depths + found[1]
        return folds, depths

    def _scan(self, line: Callable[[float], Range]) -> tuple[list[Floats], list[Floats]]:
        landscapes = cache(lambda x: Landscape(self.field(*line(x))))
        events = find_events(landscapes, (0, 1), _STEPS)
        points = [point for event in events for point in event.points if point.kind == "fold"]
        folds, depths = [np.array([*line(point.parameter), point.y]) for point in points], []

        def wells(x: float, index: int) -> Floats:
            return np.array(
                [rest.y for rest in landscapes(x).rests if rest.stable][index : index + 2]
            )

        def tilt(x: float, index: int) -> float:
            return float(np.diff(self.field(*line(x)).potential(wells(x, index)))[0])

        ends = [0, *(x for event in events for x in event[:2]), 1]
        for low, high in zip(ends[::2], ends[1::2], strict=True):
            low, high = low + 1e-6 * (high - low), high - 1e-6 * (high - low)
            for index in range(sum(rest.stable for rest in landscapes(low).rests) - 1):
                try:
                    x = root(lambda x, index=index: tilt(x, index), low, high)  # type: ignore[misc]
                except (ValueError, IndexError):
                    continue  # one well is the deeper all along this stretch
                depths.append(np.array([*line(x), *wells(x, index)]))
        return folds, depths
