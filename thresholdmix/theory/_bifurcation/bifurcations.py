"""Equilibria against one parameter.

The range is scanned, and each step in which the signs of the drift's extremes change is bisected
to the last bit. Between two such events the equilibria keep their order, which joins them into
branches. That needs no starting guess, and it works at corners and jumps, where Newton's method
does not. A pair of extremes that both appears and vanishes within one step of the scan is missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._base import Floats, Range
from ...ensemble._internal import Displayed, Recorded, Table, known_digits, recorded
from ...model import Model
from .._mean_field.equilibria import WELL_MIXED
from .._mean_field.field import MeanField
from .._mean_field.landscape import Landscape, Rest, root
from .._mixing import finite_mixing as _finite_mixing
from .family import parameter_name, search_range

Landscapes = Callable[[float], Landscape]

_STEPS = 150
# Roots this close at an event are taken to meet there, and events this close to be one.
_MEETING, _SAME_EVENT = 1e-3, 1e-9


@dataclass(frozen=True)
class Bifurcation:
    """A point where the number of equilibria changes.

    `kind` is ``"fold"`` (two meet and vanish), ``"pitchfork"`` (three meet), ``"edge"`` (one passes
    through another at 0 or 1) or ``"jump"`` (the drift itself jumps as the parameter moves).
    `error` is about how far `parameter` may be off.
    """

    parameter: float
    y: float
    kind: str = "fold"
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of equilibria of one stability. Branches meet at their ends, in bifurcations."""

    parameter: Floats
    y: Floats
    stable: bool


@dataclass(frozen=True, repr=False, eq=False)
class Hysteresis(Recorded, Displayed):
    """Where adoption rests as the parameter slowly rises, and then slowly falls again."""

    vary: str
    parameter: Floats
    rising: Floats
    falling: Floats
    notes: tuple[str, ...] = ()

    def _parts(self) -> Sequence[str | Table]:
        columns = zip(self.parameter, self.rising, self.falling, strict=True)
        rows = [[f"{value:.6g}" for value in row] for row in columns]
        table = Table([self.vary, "y, rising", "y, falling"], rows[:: max(len(rows) // 10, 1)])
        return ["Hysteresis", table, *self.notes]


@dataclass(frozen=True, repr=False, eq=False)
class Bifurcations(Recorded, Displayed):
    """The bifurcation diagram in one parameter. `other_points` holds those that are no folds."""

    vary: str
    between: Range
    folds: tuple[Bifurcation, ...]
    other_points: tuple[Bifurcation, ...]
    branches: tuple[Branch, ...]
    approximation: str = WELL_MIXED
    notes: tuple[str, ...] = ()

    def hysteresis(self, y0: float | None = None) -> Hysteresis:
        """Sweep up and back, starting from `y0`, or from the lowest stable equilibrium."""
        values = np.unique(np.concatenate([branch.parameter for branch in self.branches]))
        rests: dict[float, list[Rest]] = {value: [] for value in values.tolist()}
        for branch in self.branches:
            for value, y in zip(branch.parameter.tolist(), branch.y.tolist(), strict=True):
                rests[value].append(Rest(y, branch.stable))
        path, y = [], 0.0 if y0 is None else y0
        for value in [*values, *values[::-1]]:
            y = _settled(y, rests[value])
            path.append(y)
        rising, falling = np.split(np.array(path), 2)
        record = self.record and replace(
            self.record, question="hysteresis", arguments=self.record.arguments | {"y0": y0}
        )
        return Hysteresis(self.vary, values, rising, falling[::-1], self.notes, record=record)

    def _parts(self) -> Sequence[str | Table]:
        points = sorted(self.folds + self.other_points, key=lambda point: point.parameter)
        digits = 15 if self.approximation == WELL_MIXED else 4
        rows = [
            [known_digits(p.parameter, p.error, digits), known_digits(p.y, p.error, digits), p.kind]
            for p in points
        ]
        span = f"{self.vary} from {self.between[0]:g} to {self.between[1]:g} ({self.approximation})"
        title = f"Bifurcations in {span}" if self.folds else f"No fold in {span}"
        return [title, Table([self.vary, "y", "kind"], rows) if rows else "", *self.notes]


def _settled(y: float, rests: list[Rest]) -> float:
    """The stable equilibrium in whose basin `y` lies."""
    barriers = [rest.y for rest in rests if not rest.stable]

    def remoteness(goal: float) -> tuple[int, float]:
        return sum(min(y, goal) < barrier < max(y, goal) for barrier in barriers), abs(goal - y)

    return min((rest.y for rest in rests if rest.stable), key=remoteness)


class Event(NamedTuple):
    """A bifurcation, and the parameters just before and after it."""

    before: float
    after: float
    points: list[Bifurcation]


@recorded("theory")
def bifurcations(
    model: Model, vary: Any, *, between: Range | None = None, finite_mixing: bool | str = False
) -> Bifurcations:
    """Follow every equilibrium as one parameter varies, and find where they meet.

    Parameters
    ----------
    vary
        A name from `Model.parameters`, such as ``"mean"``, ``"sd"`` or ``"weight1"``.
    between
        The range to search. The default is wide, and the result says what it was.
    finite_mixing
        As for `equilibria`. It is implied if the mixing rate varies.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> [round(fold.parameter, 12) for fold in tm.theory.bifurcations(model, "mean").folds]
    [0.417282487261, 0.582717512739]
    """
    name = parameter_name(model, vary)
    span = search_range(model, name, between)
    landscapes = cache(lambda value: Landscape(MeanField(model.replace(**{name: value}))))
    first = model.replace(**{name: span[0]})
    approximation, notes = WELL_MIXED, MeanField(first).notes
    if finite_mixing or name == "mixing":
        theory = _finite_mixing.FiniteMixing(first, finite_mixing or True)
        landscapes = cache(_finite_mixing.landscapes(model, theory.kind, name, span))
        approximation, notes = theory.approximation, theory.notes(float(first.mixing))
    events = find_events(landscapes, span, _STEPS)
    points = [_with_error(point, landscapes, span) for event in events for point in event.points]
    return Bifurcations(
        name,
        span,
        tuple(point for point in points if point.kind == "fold"),
        tuple(point for point in points if point.kind != "fold"),
        tuple(_branches(landscapes, span, events)),
        approximation,
        notes,
    )


def _with_error(point: Bifurcation, landscapes: Landscapes, span: Range) -> Bifurcation:
    here, scale = landscapes(point.parameter), max(abs(point.parameter), 1)
    if point.kind == "edge" and here.curve.complete:
        # Two roots meet where the drift is smallest and its digits are fewest.
        return replace(point, parameter=float(f"{point.parameter:.8g}"), error=1e-8 * scale)
    if point.kind != "fold" or (here.curve.complete and here.jumps_at(point.y)):
        return replace(point, error=1e-11 * scale)
    # A fold is where the drift at y passes zero, as far as its rounding lets that be seen.
    step = math.copysign(1e-6 * (span[1] - span[0]), sum(span) / 2 - point.parameter)
    change = landscapes(point.parameter + step).drift(point.y) - here.drift(point.y)
    noise = np.finfo(float).eps * abs(step) / max(abs(change), 1e-16)
    return replace(point, error=float(max(noise, 2e-16 * max(map(abs, span)))))


def find_events(landscapes: Landscapes, span: Range, steps: int) -> list[Event]:
    # An irrational bend keeps the scan off round values, where degenerate models live.
    shares = np.linspace(0, 1, steps + 1)
    grid = np.interp(shares + np.exp(1) / 1e3 * shares * (1 - shares), (0, 1), span).tolist()
    brackets: list[Range] = []
    for step in pairwise(grid):
        for low, high in _changes(landscapes, *step, 2e-16 * max(map(abs, span))):
            if brackets and low - brackets[-1][1] < _SAME_EVENT:
                low = brackets.pop()[0]
            brackets.append((low, high))
    events = (Event(*bracket, _classified(landscapes, *bracket)) for bracket in brackets)
    return [event for event in events if event.points]


def _changes(landscapes: Landscapes, low: float, high: float, resolution: float) -> Iterator[Range]:
    if landscapes(low).signature == landscapes(high).signature:
        return
    middle = (low + high) / 2
    if high - low > resolution and low < middle < high:
        yield from _changes(landscapes, low, middle, resolution)
        yield from _changes(landscapes, middle, high, resolution)
    elif len(landscapes(low).rests) != len(landscapes(high).rests):
        yield low, high


def _classified(landscapes: Landscapes, low: float, high: float) -> list[Bifurcation]:
    # Symmetry makes two folds at once, so the roots are compared cluster by cluster.
    poor, rich = sorted((landscapes(low), landscapes(high)), key=lambda side: len(side.rests))
    value, ys = (low + high) / 2, np.array([rest.y for rest in rich.rests])
    if len(ys) == len(poor.rests):
        return []
    points = []
    for cluster in np.split(ys, 1 + np.flatnonzero(np.diff(ys) > _MEETING)):
        remaining = sum(abs(rest.y - cluster.mean()) < 2 * _MEETING for rest in poor.rests)
        y = float(rich.knots[np.abs(rich.knots - cluster.mean()).argmin()])
        if len(cluster) == 2 and not remaining:
            points.append(Bifurcation(value, y, "fold"))
        elif len(cluster) > max(remaining, 1) and min(y, 1 - y) < _MEETING:
            points.append(Bifurcation(value, round(y), "edge"))
        elif len(cluster) == 3 and remaining == 1:
            points.append(_pitchfork(landscapes, value, y))
    if points:
        return points
    lost = max(ys, key=lambda y: min(abs(y - rest.y) for rest in poor.rests))
    return [Bifurcation(value, float(lost), "jump")]


def _pitchfork(landscapes: Landscapes, value: float, y: float) -> Bifurcation:
    """Three roots are too flat to part by sign, so solve for zero slope at the inflection."""

    def inflection(value: float) -> float:
        return root(lambda x: landscapes(value).slope(x, 2), y - 0.01, y + 0.01)

    try:
        value = root(lambda v: landscapes(v).slope(inflection(v)), value - 1e-6, value + 1e-6)
        return Bifurcation(value, inflection(value), "pitchfork")
    except ValueError:
        return Bifurcation(value, y, "pitchfork")


def _branches(landscapes: Landscapes, span: Range, events: list[Event]) -> Iterator[Branch]:
    ends = [span[0], *(value for event in events for value in event[:2]), span[1]]
    for low, high in zip(ends[::2], ends[1::2], strict=True):
        # Points crowd toward the ends, where a branch turns like a square root.
        angles = np.linspace(0, np.pi, max(round(_STEPS * (high - low) / (span[1] - span[0])), 40))
        values = np.unique(np.interp(-np.cos(angles), (-1, 1), (low, high))).tolist()
        count = len(landscapes(values[len(values) // 2]).rests)
        values = [value for value in values if len(landscapes(value).rests) == count]
        for index in range(count):
            rests = [landscapes(value).rests[index] for value in values]
            yield Branch(
                np.array(values), np.array([r.y for r in rests]), rests[len(rests) // 2].stable
            )
