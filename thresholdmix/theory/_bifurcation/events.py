"""Where, along one parameter, the number of equilibria changes.

The range is scanned, and each step in which the signs of the drift's extremes change is bisected
to the last bit. Between two such events the equilibria keep their order, which joins them into
branches. That needs no starting guess, and it works at corners and jumps, where Newton's method
does not. A pair of extremes that both appears and vanishes within one step of the scan is missed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base import Range
from .._mean_field.landscape import Landscape, root
from .diagram import Bifurcation

Landscapes = Callable[[float], Landscape]
# Roots this close at an event are taken to meet there, and events this close to be one.
_MEETING = 1e-3
_SAME_EVENT = 1e-9


class Event(NamedTuple):
    """A bifurcation, and the parameters just before and after it."""

    before: float
    after: float
    points: list[Bifurcation]


def find_events(landscapes: Landscapes, span: Range, steps: int) -> list[Event]:
    # An irrational bend keeps the scan off round values, where degenerate models live.
    shares = np.linspace(0, 1, steps + 1)
    grid = np.interp(shares + np.exp(1) / 1e3 * shares * (1 - shares), (0, 1), span).tolist()
    brackets: list[Range] = []
    resolution = 2e-16 * max(map(abs, span))
    for before, after in pairwise(grid):
        for low, high in _changes(landscapes, before, after, resolution):
            if brackets and low - brackets[-1][1] < _SAME_EVENT:
                low, _ = brackets.pop()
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
    """What happens between two adjacent values, where the number of equilibria changes."""
    fewer, more = sorted((landscapes(low), landscapes(high)), key=lambda side: len(side.rests))
    if len(more.rests) == len(fewer.rests):
        return []
    value = (low + high) / 2
    ys = np.array([rest.y for rest in more.rests])
    points = []
    # Symmetry makes two folds at once, so the roots are compared cluster by cluster.
    for cluster in np.split(ys, 1 + np.flatnonzero(np.diff(ys) > _MEETING)):
        remaining = sum(abs(rest.y - cluster.mean()) < 2 * _MEETING for rest in fewer.rests)
        y = float(more.knots[np.abs(more.knots - cluster.mean()).argmin()])
        if len(cluster) == 2 and not remaining:
            points.append(Bifurcation(value, y, "fold"))
        elif len(cluster) > max(remaining, 1) and min(y, 1 - y) < _MEETING:
            points.append(Bifurcation(value, round(y), "edge"))
        elif len(cluster) == 3 and remaining == 1:
            points.append(_pitchfork(landscapes, value, y))
    if points:
        return points
    lost = max(ys, key=lambda y: min(abs(y - rest.y) for rest in fewer.rests))
    return [Bifurcation(value, float(lost), "jump")]


def quiet_stretches(span: Range, events: list[Event]) -> list[Range]:
    """The ranges between the events, in each of which the equilibria keep their order."""
    low, high = span
    starts = [low, *(event.after for event in events)]
    ends = [*(event.before for event in events), high]
    return list(zip(starts, ends, strict=True))


def _pitchfork(landscapes: Landscapes, value: float, y: float) -> Bifurcation:
    """Three roots are too flat to part by sign, so solve for zero slope at the inflection."""

    def inflection(value: float) -> float:
        return root(lambda x: landscapes(value).slope(x, 2), y - 0.01, y + 0.01)

    try:
        value = root(lambda v: landscapes(v).slope(inflection(v)), value - 1e-6, value + 1e-6)
        return Bifurcation(value, inflection(value), "pitchfork")
    except ValueError:
        return Bifurcation(value, y, "pitchfork")
