"""A closure that sees how neighbourhoods overlap.

It follows the chance of every pattern of states in a window around a site. How fast a site at the
rim flips depends on sites outside. That is taken from the window itself, moved onto that site: the
rate at which a centre flips, given the part of the pattern that both windows hold (Gutowitz's local
structure theory). Classes are followed by `Counts`, as if they bore on the pattern only through the
centre's state and count. Patterns that turn or mirror into each other share one variable.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...._base import Floats
from ....model import Lattice, Model
from .base import TINY
from .counts import Counts

MOST_NEIGHBORS = 12


def _code(bits: NDArray[np.intp], columns: list[int]) -> NDArray[np.intp]:
    return bits[:, columns] @ (1 << np.arange(len(columns)))


def _summing(rows: NDArray[np.intp], size: int) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(rows.size), (rows.ravel(), np.arange(rows.size))), (size, rows.size)
    )


class Cluster(Counts):
    """The state is that of `Counts`, and then the chance of each kind of pattern."""

    name, trusted_from = "cluster closure", 0.15

    def __init__(self, model: Model, lattice: Lattice) -> None:
        n = lattice.neighbors
        super().__init__(model, {n: 1.0})
        # Four neighbours share none, but with the corners the window sees their loops.
        window = [(0, 0), *(lattice.offsets if n > 4 else Lattice(3).offsets)]
        bits = (np.arange(2 ** len(window))[:, None] >> np.arange(len(window))) & 1
        images = [
            _code(bits, [window.index((p * a, q * b)[::turn]) for a, b in window])  # type: ignore[arg-type]
            for p, q, turn in product((1, -1), repeat=3)
        ]
        typical, kinds, self.copies = np.unique(
            np.min(images, axis=0), return_inverse=True, return_counts=True
        )
        self.bits = own = bits[typical]
        seen = np.array([site in lattice.offsets for site in window])
        self.cell = own[:, 0] * (n + 1) + own[:, seen].sum(axis=1)
        self.to_cells = _summing(self.cell, 2 * (n + 1))
        self.flipped = _summing(
            kinds[typical ^ (1 << np.arange(len(window)))[:, None]], len(typical)
        )
        # For each site of the rim: the pattern that both windows hold, as each of them sees it.
        marginals, looked_up, offset = [], [], 0
        for a, b in window[1:]:
            both = [(c, d) for c, d in window if (c - a, d - b) in window]
            theirs = _code(bits, [window.index((c - a, d - b)) for c, d in both])
            marginals.append(sparse.csr_array((1 / self.copies[kinds], (theirs, kinds))))
            looked_up.append(offset + _code(own, [window.index(site) for site in both]))
            offset += 2 ** len(both)
        used, self.looked_up = np.unique(looked_up, return_inverse=True)
        self.marginals = sparse.vstack(marginals).tocsr()[used]
        # Each flip of a neighbour, by its direction and the centre's cell.
        self.to_steps = _summing(own.T * 2 * (n + 1) + self.cell, 4 * (n + 1))
        self.to_steps = self.to_steps @ sparse.diags_array(np.repeat(seen, len(own)).astype(float))

    def start(self, y: Floats) -> Floats:
        adopters = self.bits.sum(axis=1)[:, None]
        patterns = self.copies[:, None] * y**adopters * (1 - y) ** (self.bits.shape[1] - adopters)
        return np.vstack([super().start(y), patterns])

    def pin(self, state: Floats, y: Floats) -> None:
        super().pin(state, y)
        patterns, centre = state[self.table.size :], self.bits[:, 0]
        patterns *= (np.array([1 - y, y]) / (np.array([1 - centre, centre]) @ patterns))[centre]

    def flows(self, state: Floats, mixing: Floats, held: bool) -> tuple[Floats, Floats, Floats]:
        chances, patterns, cases = self.shaped(state), state[self.table.size :], state.shape[1]
        table, flips, drift = self.flips(chances, held)
        own = (flips / (chances.sum(axis=0) + TINY)).reshape(-1, cases)[self.cell]
        rim = self.marginals @ (patterns * own) / (self.marginals @ patterns + TINY)
        rates = self.newcomers(chances, mixing)[self.bits.T]
        rates[0] += own
        rates[1:] += rim[self.looked_up]
        moves = (rates * patterns).reshape(-1, cases)
        steps = (self.to_steps @ moves).reshape(2, -1, cases) / (self.to_cells @ patterns + TINY)
        inflow, rate = self.moved(chances, table, steps.reshape(2, 2, -1, cases), mixing)
        return (
            np.vstack([inflow, self.flipped @ moves]),
            np.vstack([rate, rates.sum(axis=0)]),
            drift,
        )
