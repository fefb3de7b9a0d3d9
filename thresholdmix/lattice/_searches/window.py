"""Three sampled chances around a root, and what they say of where it lies."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base import Floats

#: A window is straight if its middle leaves the chord by at most this share of half the rise.
_MOST_BEND = 0.35
_STEPS = 4000


class Probit(NamedTuple):
    """The chance sampled at `x`, as the normal deviate that has it. Even odds are 0."""

    x: float
    value: float
    stderr: float
    freedom: float
    runs: int
    undecided: int = 0
    notes: tuple[str, ...] = ()

    @property
    def side(self) -> int:
        """1 if the chance is above one half beyond doubt, -1 if it is below, and else 0."""
        return int(np.sign(self.value)) if abs(self.value) > 3 * self.stderr else 0


class Crossing(NamedTuple):
    """A root with its standard error and its 95% interval."""

    x: float
    stderr: float
    low: float
    high: float


class Window(NamedTuple):
    left: Probit
    middle: Probit
    right: Probit

    @property
    def rise(self) -> float:
        return self.right.value - self.left.value

    @property
    def slope(self) -> float:
        return self.rise / (self.right.x - self.left.x)

    @property
    def rises_clearly(self) -> bool:
        return self.rise > 5 * math.hypot(self.left.stderr, self.right.stderr)

    @property
    def straight(self) -> bool:
        on_chord = self.left.value + self.slope * (self.middle.x - self.left.x)
        return abs(self.middle.value - on_chord) <= _MOST_BEND * self.rise / 2

    def rough_root(self) -> float:
        """Along the side that holds the root, or along the chord if neither does."""
        first, last = (
            (self.left, self.middle) if self.middle.value > 0 else (self.middle, self.right)
        )
        if first.value <= 0 < last.value:
            return first.x - first.value * (last.x - first.x) / (last.value - first.value)
        return self.middle.x - self.middle.value / self.slope

    def crossing(self, least: float, most: float) -> Crossing | None:
        """Where the parabola through the three is zero, or None if the window is too narrow.

        The interval holds every x at which the parabola is within its own error of zero (Fieller's
        method), so it allows for the uncertain slope, and is lopsided where the curve bends. It
        may touch the window's end only where that is `least` or `most`, the end of all x.
        """
        if not self.left.value < 0 < self.right.value:
            return None
        x = np.linspace(self.left.x, self.right.x, _STEPS + 1)
        weights = self._weights(x)
        parabola = weights @ [point.value for point in self]
        error = np.sqrt(weights**2 @ [point.stderr**2 for point in self])
        student = float(special.stdtrit(min(point.freedom for point in self), 0.975))
        plausible = np.flatnonzero(np.abs(parabola) <= student * error)
        nearest = int(np.abs(parabola).argmin())
        low = x[max(plausible.min(initial=nearest) - 1, 0)]
        high = x[min(plausible.max(initial=nearest) + 1, _STEPS)]
        if least < low == self.left.x or self.right.x == high < most:
            return None
        return Crossing(float(x[nearest]), (high - low) / (2 * student), float(low), float(high))

    def _weights(self, x: Floats) -> Floats:
        """Lagrange's: the part that each of the three values has in the parabola at each `x`."""
        a, b, c = (point.x for point in self)
        orders = (a, b, c), (b, a, c), (c, a, b)
        return np.transpose([(x - q) * (x - r) / ((p - q) * (p - r)) for p, q, r in orders])
