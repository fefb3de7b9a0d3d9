"""The complete graph's drift at an equilibrium on the edge, at y = 0 or y = 1.

At a distance d from the edge, those who leave it outnumber those who return by a factor that goes
as C d^p. With p just above 0 the edge is stable, but only out to d = C^(-1/p), which no grid can
see. So the power is measured instead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._base import Floats
from .field import MeanField

# Floats come far closer to 0 than to 1, but a shifted distribution keeps only the shallow digits.
_DEEP = 2.0 ** np.array([-500, -450, -400])
_SHALLOW = 2.0 ** np.array([-53, -48, -43])
_ROUNDING = 1e-11


class EdgeLaw(NamedTuple):
    """The logarithm of that factor is `height` at the distance `nearest`, and grows by `power`."""

    field: MeanField
    edge: int
    nearest: float
    height: float
    power: float

    @property
    def repelling(self) -> bool:
        return self.power < 0 if self.power else self.height > 0

    def log_root_distance(self) -> float | None:
        """Of the nearest equilibrium beside the edge, or None if there is none within 1/1000."""
        start = math.log(self.nearest)
        if self.power and (self.height > 0) != self.repelling:
            return start - self.height / self.power
        logs = np.linspace(start, math.log(1e-3), 200)
        beyond = (_log_factor(self.field, self.edge, np.exp(logs)) > 0) != self.repelling
        if not beyond.any():
            return None

        def factor(log_distance: float) -> float:
            return _log_factor(self.field, self.edge, np.exp([log_distance]))[0]

        return brentq(factor, start, logs[beyond.argmax()], xtol=1e-14)

    def beside(self, log_distance: float) -> float:
        """The y so far from the edge, or the nearest float that is not the edge."""
        y = abs(self.edge - math.exp(log_distance))
        return math.nextafter(y, 0.5) if y == self.edge else y


def edge_law(field: MeanField, edge: int) -> EdgeLaw | None:
    """None if the edge is no equilibrium, or if the numbers there follow no power."""
    if not field.floor <= edge <= field.ceiling:
        return None
    # In logarithms, since a thin tail beyond the edge is no float and yet moves the equilibrium.
    if field.log_chances(np.array([float(edge)]))[edge, 0] > -np.inf:
        return None
    depths = [_SHALLOW] if edge else [_DEEP, _SHALLOW]
    for distances in depths:
        heights = _log_factor(field, edge, distances)
        if not np.isfinite(heights).all():
            continue
        inner, outer = np.diff(heights) / np.diff(np.log(distances))
        # Several powers may mix in the deep. In the shallows a mismatch is lost digits.
        if abs(inner - outer) > _ROUNDING + (abs(inner) / 2 if distances is _DEEP else 0):
            continue
        power = float(inner) if abs(inner) > _ROUNDING else 0.0
        if power or abs(heights[0]) > _ROUNDING:
            return EdgeLaw(field, edge, float(distances[0]), float(heights[0]), power)
    return None


def _log_factor(field: MeanField, edge: int, distances: Floats) -> Floats:
    y = np.abs(edge - distances)
    with np.errstate(all="ignore"):
        log_up, log_down = field.log_rates(y)
        rise_over_fall = log_up - log_down
    return -rise_over_fall if edge else rise_over_fall
