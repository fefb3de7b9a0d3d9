"""A closure that sees how neighbourhoods overlap.

It follows the chance of every pattern of states in a window around a site. How fast a site at the
rim flips depends on sites outside. That is taken from the window itself, moved onto that site: the
rate at which a centre flips, given the part of the pattern that both windows hold (Gutowitz's local
structure theory). Classes are followed by `Counts`, as if they bore on the pattern only through the
centre's state and count. Patterns that turn or mirror into each other share one variable.
"""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...._base import Floats
from ....model import Lattice
from ....model._internal import Makeup
from .base import TINY
from .counts import Counts, Step
from .flows_kernel import Patterns, pattern_flows

MOST_NEIGHBORS = 12


Indices: TypeAlias = NDArray[np.intp]
#: The steps from the centre to each site, with the centre first.
Window: TypeAlias = list[tuple[int, int]]


def _code(bits: Indices, columns: list[int]) -> Indices:
    return bits[:, columns] @ (1 << np.arange(len(columns)))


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
        overlap, marginals = self._overlaps(window, bits, kinds)
        cell = self.bits[:, 0] * (n + 1) + self.bits[:, is_neighbor].sum(axis=1)
        unsigned = partial(np.ascontiguousarray, dtype=np.uint32)
        self.patterns = Patterns(
            bits=unsigned(self.bits),
            flipped=unsigned(kinds[typical[:, None] ^ (1 << np.arange(len(window)))]),
            overlap=unsigned(overlap.T),
            cell=unsigned(cell),
            is_neighbor=is_neighbor,
            row_starts=unsigned(marginals.indptr),
            columns=unsigned(marginals.indices),
            shares=marginals.data,
        )

    def _overlaps(
        self, window: Window, bits: Indices, kinds: Indices
    ) -> tuple[Indices, sparse.csr_array]:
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
        used, overlap = np.unique(looked_up, return_inverse=True)
        return overlap, sparse.vstack(marginals).tocsr()[used]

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

    def count_rates(self, step: Step) -> Floats:
        """They follow from the flows between patterns, which are filled in on the way."""
        cases = len(step.states)
        at_centre = (step.flips / (step.cells + TINY)).reshape(cases, -1)
        at_rim = np.empty(len(self.patterns.row_starts) - 1)
        neighbor_flips = np.zeros((cases, 2, at_centre.shape[1]))
        cell_chances = np.full(at_centre.shape, TINY)
        given = step.states, self.patterns, at_centre, step.newcomers
        pattern_flows(*given, at_rim, step.inflow, step.rate, neighbor_flips, cell_chances)
        return (neighbor_flips / cell_chances[:, None]).reshape(cases, 2, 2, -1)
