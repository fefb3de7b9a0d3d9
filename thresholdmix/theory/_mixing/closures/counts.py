"""The chance of each threshold class, state, degree and count of adopting neighbours.

With neighbours taken as unrelated to each other, this is the approximate master equation of Gleeson
(Phys. Rev. X 3, 021004, 2013), extended by classes and exchanges.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...._base import Floats, InputError, Parameter, binomial_pmf
from ....model._internal import Makeup
from .base import TINY, Balance, Flows
from .flows_kernel import count_flows
from .groups import Groups

_MOST_CELLS = 4000


class Step(NamedTuple):
    """What one evaluation of the flows works with. The first axis of each is the case."""

    states: Floats
    #: By [state, cell]: the people there, and their flips.
    cells: Floats
    flips: Floats
    #: The rates at which exchanges change a place from each state.
    newcomers: Floats
    #: Indexed like `states`, and still to be filled in.
    inflow: Floats
    rate: Floats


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
        self.degree_shares = {n: float(share) for n, share in degree_shares.items()}
        tables = [self.groups.flip_table(degree) for degree in degree_shares]
        #: The chances of flipping, by [group, state, cell].
        self.table = np.ascontiguousarray(np.concatenate(tables, axis=2))
        degrees = np.concatenate([np.full(n + 1, n) for n in degree_shares])
        counts = np.concatenate([np.arange(n + 1) for n in degree_shares])
        #: For each cell, the neighbours that reject, and those that adopt.
        self.around = np.array([degrees - counts, counts], float)

    def shaped(self, state: Floats) -> Floats:
        return state[: self.table.size].reshape(*self.table.shape, -1)

    def independent(self, adoption: Floats) -> Floats:
        y = (self.groups.weights @ adoption).clip(0, 1)
        cells = np.vstack([share * binomial_pmf(n, y).T for n, share in self.degree_shares.items()])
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
        states = np.ascontiguousarray(state.T)
        chances = states[:, : self.table.size].reshape(-1, *self.table.shape)
        cells = chances.sum(axis=1)
        flips = np.einsum("bksc,ksc->bsc", chances, self.table)
        totals = flips.sum(axis=2)
        factors = np.ones(totals.shape)
        if held:
            factors = totals[:, ::-1] / (totals.mean(axis=1, keepdims=True) + TINY)
            flips *= factors[..., None]
        # An exchange brings a random person to a place, and takes its holder to a random place.
        exchanges = cells * (2 * mixing / cells.sum(axis=(1, 2)))[:, None, None]
        newcomers = exchanges[:, ::-1].sum(axis=2)
        inflow, rate = np.zeros((2, *states.shape))
        count_rates = self.count_rates(Step(states, cells, flips, newcomers, inflow, rate))
        arrivals = exchanges.sum(axis=1)
        count_flows(states, self.table, factors, count_rates, arrivals, mixing, inflow, rate)
        return Balance(inflow.T, rate.T, totals[:, 0] - totals[:, 1])

    def count_rates(self, step: Step) -> Floats:
        """The rates at which counts rise and fall, by [case, direction, state, cell]."""
        # Both are indexed by [case, state of one end of a tie, state of the other].
        ties = step.cells @ self.around.T
        turning = step.flips @ self.around.T
        each = turning / (ties + TINY) + step.newcomers[..., None]
        return each[..., None] * self.around[:, None]
