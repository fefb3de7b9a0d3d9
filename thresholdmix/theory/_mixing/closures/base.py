"""What a closure offers.

In an infinite population an exchange replaces an individual, at the rate 2 μ, by a random one. A
closure follows some local statistics under that and under updates. Its state is an array with a
column for each of several cases, which are worked on together.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...._base import Floats
from .groups import Groups

TINY = 1e-300


class Closure(ABC):
    name: str
    #: The least mixing rate at which it was found to hold.
    trusted_from: float
    groups: Groups

    @abstractmethod
    def independent(self, adoption: Floats) -> Floats:
        """The state of independent individuals, from each group's adoption by [group, case]."""

    def start(self, cases: int) -> Floats:
        return self.independent(np.tile(self.groups.at_the_start[:, None], cases))

    @abstractmethod
    def adoption(self, state: Floats) -> Floats: ...

    @abstractmethod
    def change(self, state: Floats, mixing: Floats) -> Floats:
        """The derivative in time."""

    @abstractmethod
    def held_drift(self, y: Floats, mixing: Floats) -> Floats:
        """The drift once all else has settled while y is held. Its zeros are the equilibria."""

    def held_drifts(self, y: Floats, mixing: Floats) -> Floats:
        """Two rows: `held_drift`, and a number with the zeros of every way to settle."""
        return np.tile(self.held_drift(y, mixing), (2, 1))


class Balance(NamedTuple):
    """For each chance, its inflow and its rate of outflow; and the drift that they make."""

    inflow: Floats
    rate: Floats
    drift: Floats


class Flows(Closure):
    """A closure whose state is chances, each with an inflow and a rate of outflow."""

    @abstractmethod
    def flows(self, state: Floats, mixing: Floats, held: bool) -> Balance:
        """If y is `held`, flips up and down are evened out."""

    @abstractmethod
    def pin(self, state: Floats, y: Floats) -> None:
        """Scale the chances, in place, to their right sums."""

    def change(self, state: Floats, mixing: Floats) -> Floats:
        # A chance that rounding has made negative would let a ratio of chances grow without bound.
        inflow, rate, _ = self.flows(np.maximum(state, 0), mixing, held=False)
        return inflow - rate * state

    def held_drift(self, y: Floats, mixing: Floats) -> Floats:
        """By Jacobi's iteration, which keeps chances positive. Undamped, it would oscillate."""
        state = self.independent(self.groups.evenly(y))
        drifts = np.full(len(y), np.inf)
        active = np.arange(len(y))
        floors = np.minimum(1e-8, 1e-5 * y * (1 - y))
        for _ in range(400):
            for _ in range(10):
                inflow, rate, drift = self.flows(state, mixing[active], held=True)
                state = 0.15 * state + 0.85 * inflow / rate
                self.pin(state, y[active])
            moving = np.abs(drift - drifts[active]) > floors[active] + 1e-4 * np.abs(drift)
            drifts[active] = drift
            if not moving.any():
                break
            state = state[:, moving]
            active = active[moving]
        return drifts
