"""The square lattice, one run at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...._base import Floats, Integers
from ....model import Model
from ..events import BATCH, HEADS, TAILS, exchange_chance
from ..geometry import padded_sites
from ..progress import ADOPTERS, CURSOR, UPDATES
from ..run import STRIDE, Run, RunByRun, strides
from ..square import Square
from . import kernel


class Sequential(Square, RunByRun):
    """Holds the tables that `kernel` runs on."""

    method = "sequential"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.dtype = np.dtype(np.uint8 if len(self.classes) <= 128 else np.uint16)
        self.memory = self.lattice.size * self.dtype.itemsize
        self.geometry = self.lattice.side, self.lattice.radius, self.steps, self.degrees
        self.rule = self._rule()

    def new_run(self, rng: np.random.Generator, pulse: Callable[[], None]) -> SequentialRun:
        return SequentialRun(self, rng, pulse)

    def _rule(self) -> tuple[Integers, Integers]:
        """The change of state by [layer, code, count, kind], and the layer of each zone."""
        degrees, layers = np.unique(-self.degrees, return_inverse=True)
        shape = len(degrees), 2 * len(self.classes), kernel.COUNTS, kernel.KINDS
        rule = np.zeros(shape, np.int8)
        for layer, degree in zip(rule, -degrees, strict=True):
            chances = self.classes.flip_table(degree)
            for coin, flips in ((TAILS, chances == 1), (HEADS, chances > 0)):
                layer[:, : degree + 1, coin] = (flips * [[1], [-1]]).reshape(-1, degree + 1)
        return rule, layers


class SequentialRun(Run):
    def __init__(
        self, tables: Sequential, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        super().__init__(tables.lattice.size, rng, pulse)
        self.tables = tables
        self.sites = padded_sites(tables.lattice, tables.dtype)
        self.thresholds: Floats | None = None
        self.events = np.zeros(3 * BATCH, np.uint32)
        self.progress[CURSOR] = BATCH

    def place(self, states: Integers, thresholds: Floats) -> None:
        """Start from given individuals, and keep track of their thresholds."""
        self.thresholds = thresholds
        for part in strides(self.size):
            self.sites[part] = 2 * self.tables.classes.classify(thresholds[part]) + states[part]
        self.progress[UPDATES] = 0
        self.progress[ADOPTERS] = np.count_nonzero(states)

    def _populate(self, y0: float) -> int:
        return self.tables.populate(self, self.sites, y0)

    def _advance(
        self, targets: Integers, adopters_at: Integers, lower: int, upper: int, budget: int
    ) -> None:
        tables = self.tables
        rule: Any = *tables.geometry, tables.neighbors, *tables.rule, exchange_chance(tables.mixing)
        goal: Any = self.progress, targets, adopters_at, lower, upper, budget
        kernel.advance(self.sites, self.thresholds, *rule, self.generator, self.events, *goal)

    def drift(self) -> float:
        """The expected dy/dt now: the share that would adopt, less the share that would reject."""
        return sum(net for _, net in self._restless(STRIDE)) / (2 * self.size)

    def _restless(self, stride: int) -> Iterator[tuple[int, int]]:
        tables = self.tables
        for part in strides(self.size, stride):
            self.pulse()
            span = self.sites, part.start, part.stop
            yield kernel.count_restless(*span, *tables.geometry, tables.neighbors, *tables.rule)

    def _frozen(self) -> bool:
        if any(changes for changes, _ in self._restless(2**14)):
            return False
        return not (self.tables.mixing and self.tables.anyone_movable(self, self.sites))
