"""The periodic lattice, one run at a time, without its idle updates.

The paper's clock counts those too. While the list of restless sites has a fixed number of slots,
an event is idle with a fixed chance, whatever the lattice does. So their number is drawn in bulk.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._base import Integers
from ....model import Model
from ..events import BATCH, exchange_chance
from ..geometry import padded_sites
from ..progress import RECORDED, UPDATES
from ..run import Run, RunByRun, strides
from ..square import Square
from ..strips import layout
from . import kernel
from .kernel import CONTENT, LENGTH, LISTED

_SITE = np.dtype(np.uint16)


class RejectionFree(Square, RunByRun):
    """Holds the tables that `kernel` runs on."""

    method = "rejection_free"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        lattice = self.lattice
        strips = layout(self.lattice.neighbors, 16)
        self.memory = 6 * lattice.size
        bit_steps = np.zeros(65, np.int64)
        for index, (row, column, _) in enumerate(strips):
            bit_steps[index:64:16] = row * lattice.side + column + np.arange(4)
        side = lattice.side
        radius = lattice.radius
        per_site = 2**64 // lattice.side + 1
        inside = per_site, radius * per_site, radius * side, lattice.size - 2 * radius * side
        self.geometry = side, radius, self.steps, self.neighbors, bit_steps, inside
        chances = self.classes.flip_table(lattice.neighbors)
        # A rejecter needs the counts at which it never adopts; an adopter, those where it may not.
        needs = np.stack([chances[:, 0] == 0, chances[:, 1] > 0], axis=1).sum(axis=2).ravel()
        self.biases = (np.arange(len(needs)) << 8) + CONTENT - needs
        codes, counts, coins = np.ogrid[: len(needs), : lattice.neighbors + 1, :2]
        chances = chances.reshape(len(needs), -1)
        after = codes ^ (chances[..., None] > (1 - coins) / 2)
        self.updated = np.zeros((len(needs) << 8, 2), np.uint16)
        self.updated[self.biases[codes] + counts + LISTED, coins] = (
            self.biases[after] + counts + LISTED * (chances[after, counts] > 0)
        )

    def new_run(self, rng: np.random.Generator, pulse: Callable[[], None]) -> RejectionFreeRun:
        return RejectionFreeRun(self, rng, pulse)


class RejectionFreeRun(Run):
    def __init__(
        self, tables: RejectionFree, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        super().__init__(tables.lattice.size, rng, pulse)
        self.tables = tables
        self.sites = padded_sites(tables.lattice, _SITE)
        self.listed = np.zeros(self.size + 1, np.uint32)
        self.words = np.zeros(6 * BATCH, np.uint32)

    def _populate(self, y0: float) -> int:
        tables = self.tables
        length = 0
        adopters = tables.populate(self, self.sites, y0)
        self.sites <<= 8
        for part in strides(self.size):
            self.pulse()
            span = self.sites, part.start, part.stop
            length = kernel.settle(*span, tables.geometry, tables.biases, self.listed, length)
        self.progress[LENGTH] = length
        return adopters

    def _advance(
        self, targets: Integers, adopters_at: Integers, lower: int, upper: int, budget: int
    ) -> None:
        progress = self.progress
        while progress[RECORDED] < len(targets):
            if updates := int(targets[progress[RECORDED]] - progress[UPDATES]):
                if budget <= 0 or not lower < self.adopters < upper:
                    return
                budget -= self._stretch(updates, lower, upper) + BATCH
            else:
                adopters_at[progress[RECORDED]] = self.adopters
                progress[RECORDED] += 1

    def _stretch(self, most_updates: int, lower: int, upper: int) -> int:
        """Run some events, which cannot pass the target, and return how many were not idle."""
        tables = self.tables
        rng = self.rng
        length = int(self.progress[LENGTH])
        slots = min(length + length // 64 + 64, self.size)
        activity = tables.mixing + slots / self.size
        busy = activity / (1 + tables.mixing)
        events = min(most_updates, int(min(slots + 8192, 2**20) / busy))
        planned = int(rng.binomial(events, busy))
        rule: Any = tables.geometry, tables.biases, tables.updated, self.listed, slots
        chance = exchange_chance(tables.mixing * self.size / slots), self.generator, self.words
        goal = self.progress, lower, upper, planned
        done, exchanges = kernel.advance(self.sites, *rule, *chance, *goal)
        idle = events - planned
        if done < planned or not lower < self.adopters < upper:
            # Only the idle events before the last one run have happened.
            idle = rng.binomial(idle, rng.beta(done, planned - done + 1))
        self.progress[UPDATES] += done - exchanges + idle
        return done

    def _frozen(self) -> bool:
        listed = self.listed[: self.progress[LENGTH]]
        for part in strides(len(listed)):
            words = self.sites[listed[part]]
            if ((words ^ (words >> 2)) & CONTENT).any():
                return False
        return not (self.tables.mixing and self.tables.anyone_movable(self, self.sites, shift=8))
