"""The chance of each threshold class, state, degree and count of adopting neighbours.

With neighbours taken as unrelated to each other, this is the approximate master equation of Gleeson
(Phys. Rev. X 3, 021004, 2013), extended by classes and exchanges.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...._base import Floats, InputError, Parameter, binomial_pmf
from ....model._internal import Makeup
from .base import TINY, Balance, Flows, evening
from .groups import Groups

_MOST_CELLS = 4000


class Counts(Flows):
    """The state is indexed by [group, state, cell, case]. A cell is a degree and a count."""

    name = "approximate master equation"
    trusted_from = 0.25

    def __init__(self, makeup: Makeup, degree_shares: Mapping[int, Parameter]) -> None:
        cells = sum(degree + 1 for degree in degree_shares)
        if cells > _MOST_CELLS:
            raise InputError("this network has too many different degrees for the closure")
        self.groups = Groups(makeup, degree_shares, pooled=True)
        self.weights = self.groups.weights[:, None]
        self.distinct_degrees = list(degree_shares)
        self.degrees = np.concatenate([np.full(n + 1, n) for n in degree_shares])[:, None]
        self.counts = np.concatenate([np.arange(n + 1) for n in degree_shares])[:, None]
        self.shares = np.array([[float(degree_shares[n])] for n in self.degrees.flat])
        tables = [self.groups.flip_table(degree) for degree in degree_shares]
        #: The chances of flipping, indexed like the state.
        self.table = np.concatenate(tables, axis=2)[..., None]
        #: The neighbours that reject, and those that adopt.
        self.around = np.array([self.degrees - self.counts, self.counts])

    def shaped(self, state: Floats) -> Floats:
        return state[: self.table.size].reshape(*self.table.shape[:3], -1)

    def independent(self, adoption: Floats) -> Floats:
        y = (self.groups.weights @ adoption).clip(0, 1)
        cells = self.shares * np.vstack([binomial_pmf(n, y).T for n in self.distinct_degrees])
        people = self.weights[:, None] * np.stack([1 - adoption, adoption], axis=1)
        return (people[:, :, None] * cells).reshape(-1, len(y))

    def adoption(self, state: Floats) -> Floats:
        states = self.shaped(state).sum(axis=(0, 2))
        return states[1] / states.sum(axis=0)

    def pin(self, state: Floats, y: Floats) -> None:
        chances = self.shaped(state)
        chances *= (self.weights / chances.sum(axis=(1, 2)))[:, None, None]
        free = chances[self.groups.free]
        wanted = np.array([self.groups.ceiling - y, y - self.groups.floor])
        free *= (wanted / free.sum(axis=(0, 2)))[:, None]

    def flows(self, state: Floats, mixing: Floats, held: bool) -> Balance:
        chances = self.shaped(state)
        table, flips, drift = self.flips(chances, held)
        # Both are indexed by [state of one end of a tie, state of the other].
        ties = np.einsum("scb,nc->snb", chances.sum(axis=0), self.around[..., 0])
        turning = np.einsum("scb,nc->snb", flips, self.around[..., 0])
        newcomers = self.newcomers(chances, mixing)[:, None]
        count_rates = (turning / (ties + TINY) + newcomers)[:, :, None] * self.around[:, None]
        inflow, rate = self.moved(chances, table, count_rates, mixing)
        return Balance(inflow, rate, drift)

    def flips(self, chances: Floats, held: bool) -> tuple[Floats, Floats, Floats]:
        """The chances of flipping, the flips by [state, cell], and the drift."""
        flips = np.einsum("kscb,ksc->scb", chances, self.table[..., 0])
        totals = flips.sum(axis=1)
        factors = evening(totals)[:, None] if held else 1
        return self.table * factors, flips * factors, totals[0] - totals[1]

    def newcomers(self, chances: Floats, mixing: Floats) -> Floats:
        """The rates at which exchanges change a place from each state."""
        y = self.adoption(chances.reshape(self.table.size, -1))
        return 2 * mixing * np.array([y, 1 - y])

    def moved(
        self, chances: Floats, table: Floats, rates: Floats, mixing: Floats
    ) -> tuple[Floats, Floats]:
        """Inflow and rate of outflow, if counts rise and fall at `rates[0]` and `rates[1]`."""
        people = chances.sum(axis=2, keepdims=True)
        cells = chances.sum(axis=(0, 1))
        inflow = (chances * table)[:, ::-1] + people * (2 * mixing * cells / cells.sum(axis=0))
        inflow[:, :, 1:] += chances[:, :, :-1] * rates[0, :, :-1]
        inflow[:, :, :-1] += chances[:, :, 1:] * rates[1, :, 1:]
        rate = table + (rates.sum(axis=0) + 2 * mixing)
        return inflow.reshape(self.table.size, -1), rate.reshape(self.table.size, -1)
