"""Errors and intervals of the estimates.

A 95% interval holds each value at which the log likelihood, made as large as the other parameters
can make it, is within 1.92 of its maximum. Unlike two standard errors to each side, this follows a
bent ridge, respects a parameter's limits, and shows when the data set no limit at all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, special

from .._base import Booleans, Floats
from ._climbing import ALIKE, Summit, climb, curvature, limits_of, polished, widths
from ._likelihood import Likelihood
from ._result import FittedParameter

DEVIATES = float(special.ndtri(0.975))
#: How far the log likelihood falls at the end of an interval.
FALL = DEVIATES**2 / 2
# An end is found to this many standard errors.
_CLOSE_ENOUGH = 0.005
# A chance whose interval is wider than this could be nearly anything.
_NEARLY_ALL = 0.8
_MOST_RESTARTS = 4


def estimates(
    likelihood: Likelihood, summits: list[Summit], report: Callable[[float], None]
) -> tuple[Summit, dict[str, FittedParameter]]:
    """The highest point, which a walk along a ridge may improve on, and what it says of each."""
    if not likelihood.axes:
        return summits[0], {}
    for _ in range(_MOST_RESTARTS):
        profiles = _Profiles(likelihood, summits)
        parameters = {}
        for index, axis in enumerate(likelihood.axes):
            parameters[axis.name] = profiles.parameter(index)
            report(len(parameters) / len(likelihood.axes))
        if profiles.highest.value < profiles.best.value + 5 * ALIKE:
            break
        summits = [polished(likelihood, climb(likelihood, profiles.highest.point)), *summits]
    return profiles.best, parameters


class _Profiles:
    def __init__(self, likelihood: Likelihood, summits: list[Summit]) -> None:
        self.likelihood = likelihood
        self.best = summits[0]
        #: Of all points met on the way.
        self.highest = self.best
        self.rivals = [summit for summit in summits if summit.value > self.best.value - FALL]
        information = curvature(likelihood, self.best.point)
        self.scale = widths(information)
        low, high = limits_of(likelihood.axes)
        inside = (low < self.best.point) & (self.best.point < high)
        self.covariance = _inverse(information, inside)

    def parameter(self, index: int) -> FittedParameter:
        axis = self.likelihood.axes[index]
        place = self.best.point[index]
        estimate = axis.value(place)
        low, high = self._end(index, -1), self._end(index, 1)
        is_share = axis.possible == (0, 1)
        determined = high - low < (_NEARLY_ALL if is_share else math.inf)
        stderr = math.sqrt(self.covariance[index, index]) * axis.unit * math.cosh(place)
        reach = max(estimate - low, high - estimate)
        if not determined:
            stderr = math.inf
        elif not reach / 4 < stderr < reach:
            stderr = reach / DEVIATES  # at a limit, a kink or a long ridge the curvature misleads
        return FittedParameter(estimate, stderr, (low, high), fixed=False, determined=determined)

    def _end(self, index: int, direction: int) -> float:
        """Another summit may be nearly as high as the best, and lie beyond its slopes."""
        end = self._walk(self.best, index, direction)
        rival = max(self.rivals, key=lambda summit: direction * summit.point[index])
        if direction * self.likelihood.axes[index].value(rival.point[index]) > direction * end:
            return self._walk(rival, index, direction)
        return end

    def _walk(self, start: Summit, index: int, direction: int) -> float:
        """Go out until the log likelihood has fallen far enough."""
        axis = self.likelihood.axes[index]
        side = int(direction > 0)
        room = abs(axis.limits[side] - start.point[index])
        walked = {0.0: start}
        excess = partial(self._excess, walked, index, direction)

        inside = 0.0
        spread = math.sqrt(self.covariance[index, index]) or self.scale[index]
        distance = min(DEVIATES * spread, 0.5)
        while inside < room:
            distance = min(distance, room)
            beyond = excess(distance)
            if beyond >= 0:
                end = optimize.brentq(excess, inside, distance, xtol=1e-9, rtol=1e-3)
                return axis.value(start.point[index] + direction * end)
            inside = distance
            distance *= DEVIATES / max(beyond + DEVIATES, DEVIATES / 2.5)
            distance = max(distance, inside * (1 + 0.001 * 2 ** len(walked)))
        return axis.possible[side]

    def _excess(
        self, walked: dict[float, Summit], index: int, direction: int, distance: float
    ) -> float:
        """How many standard errors this distance lies beyond the end of the interval."""
        if distance not in walked:
            walked[distance] = self._highest_at(walked, index, direction, distance)
        fall = min(max(self.best.value - walked[distance].value, 0), 100)
        excess = math.sqrt(2 * fall) - DEVIATES
        return excess if abs(excess) > _CLOSE_ENOUGH else 0.0

    def _highest_at(
        self, walked: dict[float, Summit], index: int, direction: int, distance: float
    ) -> Summit:
        inside = [way for way in walked if walked[way].value > self.best.value - 1.5 * FALL]
        nearest, *others = sorted(inside, key=lambda way: abs(way - distance))
        point = walked[nearest].point
        straight = np.eye(len(point))[index] * direction
        heading = straight
        if others:
            heading = (point - walked[others[0]].point) / (nearest - others[0])
        elif variance := self.covariance[index, index]:
            heading = direction * self.covariance[index] / variance

        def climbed(heading: Floats) -> Summit:
            start = point + heading * (distance - nearest)
            return climb(self.likelihood, start, self.scale, held=index, tolerance=0.01)

        found = climbed(heading)
        if found.value < self.best.value - 1.3 * FALL:  # the ridge may have bent away
            found = max(found, climbed(straight), key=lambda summit: summit.value)
        self.highest = max(self.highest, found, key=lambda summit: summit.value)
        return found


def _inverse(information: Floats, inside: Booleans) -> Floats:
    """Among the axes that are `inside` their limits. It is 0 wherever it is not known."""
    inside = inside & (np.diag(information) > 1e-6)
    part = np.ix_(inside, inside)
    covariance = np.zeros_like(information)
    if inside.any() and np.linalg.eigvalsh(information[part]).min() > 1e-6:
        covariance[part] = np.linalg.inv(information[part])
    return covariance
