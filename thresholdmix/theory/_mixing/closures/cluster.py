"""A closure that sees how neighbourhoods overlap.

It follows the chance of every pattern of states in a window around a site. How fast a site at the
rim flips depends on sites outside. That is taken from the window itself, moved onto that site: the
rate at which a centre flips, given the part of the pattern that both windows hold (Gutowitz's local
structure theory). Classes are followed by `Counts`, as if they bore on the pattern only through the
centre's state and count. Patterns that turn or mirror into each other share one variable.
"""

from __future__ import annotations

from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...._base import Floats
from ....model import Lattice
from ....model._internal import Makeup
from .base import TINY, Balance
from .counts import Counts

MOST_NEIGHBORS = 12


Indices: TypeAlias = NDArray[np.intp]
#: The steps from the centre to each site, with the centre first.
Window: TypeAlias = list[tuple[int, int]]


def _code(bits: Indices, columns: list[int]) -> Indices:
    return bits[:, columns] @ (1 << np.arange(len(columns)))


def _summing(rows: Indices, size: int) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(rows.size), (rows.ravel(), np.arange(rows.size))), (size, rows.size)
    )


def _kinds_of_pattern(window: Window, bits: Indices) -> tuple[Indices, Indices, Indices]:
    """A typical pattern of each kind, the kind of each pattern, and how many each kind has."""
    images = []
    for vertical, horizontal, transposed in product((1, -1), (1, -1), (False, True)):
        sites = [(vertical * row, horizontal * column) for row, column in window]
        if transposed:
            sites = [(column, row) for row, column in sites]
        images.append(_code(bits, [window.index(site) for site in sites]))
    return np.unique(np.min(images, axis=0), return_inverse=True, return_counts=True)


class Cluster(Counts):
    """The state is that of `Counts`, and then the chance of each kind of pattern."""

    name = "cluster closure"
    trusted_from = 0.15

    def __init__(self, makeup: Makeup, lattice: Lattice) -> None:
        n = lattice.neighbors
        super().__init__(makeup, {n: 1.0})
        # Four neighbours share none, but with the corners the window sees their loops.
        window = [(0, 0), *(lattice.offsets if n > 4 else Lattice(3).offsets)]
        # Indexed by [pattern, site of the window].
        bits = (np.arange(2 ** len(window))[:, None] >> np.arange(len(window))) & 1
        typical, kinds, self.copies = _kinds_of_pattern(window, bits)
        self.bits = bits[typical]
        is_neighbor = np.array([site in lattice.offsets for site in window])
        #: For each kind of pattern, the centre's state and count, as one number.
        self.cell = self.bits[:, 0] * (n + 1) + self.bits[:, is_neighbor].sum(axis=1)
        self.to_cells = _summing(self.cell, 2 * (n + 1))
        one_flipped = typical ^ (1 << np.arange(len(window)))[:, None]
        self.flipped = _summing(kinds[one_flipped], len(typical))
        self._prepare_rim(window, bits, kinds)
        # Each flip of a neighbour, by its direction and the centre's cell.
        steps = _summing(self.bits.T * 2 * (n + 1) + self.cell, 4 * (n + 1))
        counted = np.repeat(is_neighbor, len(typical)).astype(float)
        self.to_steps = steps @ sparse.diags_array(counted)

    def _prepare_rim(self, window: Window, bits: Indices, kinds: Indices) -> None:
        """For each site of the rim: the pattern that both windows hold, as each of them sees it."""
        marginals = []
        looked_up = []
        offset = 0
        for down, right in window[1:]:
            both = [
                (row, column) for row, column in window if (row - down, column - right) in window
            ]
            theirs = _code(
                bits, [window.index((row - down, column - right)) for row, column in both]
            )
            ours = _code(self.bits, [window.index(site) for site in both])
            marginals.append(sparse.csr_array((1 / self.copies[kinds], (theirs, kinds))))
            looked_up.append(offset + ours)
            offset += 2 ** len(both)
        used, self.looked_up = np.unique(looked_up, return_inverse=True)
        self.marginals = sparse.vstack(marginals).tocsr()[used]

    def independent(self, adoption: Floats) -> Floats:
        y = (self.groups.weights @ adoption).clip(0, 1)
        adopters = self.bits.sum(axis=1)[:, None]
        patterns = self.copies[:, None] * y**adopters * (1 - y) ** (self.bits.shape[1] - adopters)
        return np.vstack([super().independent(adoption), patterns])

    def pin(self, state: Floats, y: Floats) -> None:
        super().pin(state, y)
        patterns = state[self.table.size :]
        centre = self.bits[:, 0]
        patterns *= (np.array([1 - y, y]) / (np.array([1 - centre, centre]) @ patterns))[centre]

    def flows(self, state: Floats, mixing: Floats, held: bool) -> Balance:
        chances = self.shaped(state)
        patterns = state[self.table.size :]
        cases = state.shape[1]
        table, flips, drift = self.flips(chances, held)
        at_centre = (flips / (chances.sum(axis=0) + TINY)).reshape(-1, cases)[self.cell]
        rim = self.marginals @ (patterns * at_centre) / (self.marginals @ patterns + TINY)
        rates = self.newcomers(chances, mixing)[self.bits.T]
        rates[0] += at_centre
        rates[1:] += rim[self.looked_up]
        moves = (rates * patterns).reshape(-1, cases)
        steps = (self.to_steps @ moves).reshape(2, -1, cases) / (self.to_cells @ patterns + TINY)
        inflow, rate = self.moved(chances, table, steps.reshape(2, 2, -1, cases), mixing)
        inflow = np.vstack([inflow, self.flipped @ moves])
        rate = np.vstack([rate, rates.sum(axis=0)])
        return Balance(inflow, rate, drift)
