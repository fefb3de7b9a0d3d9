"""The paper's Appendix B in plain Python: slow, readable, and what the kernels are held against.

It alone spells out the rule a second time, so that a fault in the table cannot hide.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats
from ...model import Lattice, Model


def neighbor_lists(lattice: Lattice) -> list[list[int]]:
    side = lattice.side
    return [
        [
            (row + down) % side * side + (column + right) % side
            for down, right in lattice.offsets
            if lattice.periodic or (0 <= row + down < side and 0 <= column + right < side)
        ]
        for row in range(side)
        for column in range(side)
    ]


class Twin:
    def __init__(self, model: Model, states: NDArray[np.bool_], thresholds: Floats) -> None:
        assert isinstance(model.population, Lattice)
        self.model = model
        self.neighbors = neighbor_lists(model.population)
        self.states: list[bool] = states.tolist()
        self.thresholds: list[float] = thresholds.tolist()

    def update(self, site: int, heads: bool) -> None:
        """`heads` is a fair coin, which decides a random tie."""
        neighbors = self.neighbors[site]
        state = self.states[site]
        seen = sum(self.states[other] for other in neighbors) / len(neighbors)
        if seen != self.thresholds[site]:
            self.states[site] = seen > self.thresholds[site]
        else:
            outcomes = {"keep": state, "adopt": True, "reject": False, "random": state != heads}
            self.states[site] = outcomes[self.model.ties]

    def exchange(self, site: int, partner: int) -> None:
        states = self.states
        thresholds = self.thresholds
        states[site], states[partner] = states[partner], states[site]
        thresholds[site], thresholds[partner] = thresholds[partner], thresholds[site]

    def advance(self, time: float, rng: np.random.Generator) -> None:
        size = len(self.states)
        mixing = float(self.model.mixing)
        updates = 0
        while updates < round(time * size):
            site = int(rng.random() * size)
            partner = int(rng.random() * size)
            if rng.random() < 1 / (1 + mixing):
                self.update(site, heads=rng.random() < 0.5)
                updates += 1
            else:
                self.exchange(site, partner)
