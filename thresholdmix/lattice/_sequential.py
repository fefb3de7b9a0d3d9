"""The square lattice, one run at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ensemble._resources import require_memory
from ..ensemble._task import runs_per_block
from ..model._checks import Floats, InputError
from ..model._classes import ThresholdClasses
from ..model._model import Model
from ..model._populations import Lattice
from ._kernels import sequential
from ._kernels.events import BATCH, HEADS, TAILS, WORDS_PER_BATCH
from ._kernels.progress import ADOPTERS, CURSOR, UPDATES
from ._kernels.random import ONE, Integers
from ._run import Run, RunByRun, strides

MAX_SIDE = 2**16 - 1
EXACT = "individuals with fixed thresholds, simulated exactly"


def exchange_chance(model: Model) -> int:
    mixing = float(model.mixing)
    return min(round(mixing / (1 + mixing) * ONE), ONE - 1)


class Sequential(RunByRun):
    """Holds the tables that `_kernels.sequential` runs on."""

    approximation = EXACT

    def __init__(self, model: Model, lattice: Lattice) -> None:
        self.model, self.lattice = model, lattice
        self.degrees = sorted(lattice.degree_shares, reverse=True)
        self.classes = ThresholdClasses.of(model.thresholds, self.degrees)
        self.dtype = np.dtype(np.uint8 if len(self.classes) <= 128 else np.uint16)
        self.block_size, self.memory = (
            runs_per_block(lattice.size),
            lattice.size * self.dtype.itemsize,
        )
        require_memory(self.memory, f"a lattice of side {lattice.side:,}", "use a smaller side")
        if lattice.side > MAX_SIDE:
            raise InputError(f"the side can be at most {MAX_SIDE:,}; use a smaller one")
        self.rule, self.rule_rows = self._rule()
        self.strips = self._strips()
        self.cuts = np.rint(np.cumsum(self.classes.weights) * ONE).astype(np.int64)
        self.cuts[-1] = ONE
        starts = np.arange(0, ONE, ONE >> sequential.GUIDE_BITS)
        self.guide = np.searchsorted(self.cuts, starts, "right").astype(np.uint16)

    def new_run(self, rng: np.random.Generator, pulse: Callable[[], None]) -> SequentialRun:
        return SequentialRun(self, rng, pulse)

    def _rule(self) -> tuple[Integers, Integers]:
        """The change of state by [row, code, count]: a row for exchanges, then two a degree."""
        shape = 1 + 2 * len(self.degrees), 2 * len(self.classes), 2**sequential.COUNT_BITS
        rule, rows = np.zeros(shape, np.int8), np.zeros(self.degrees[0] + 1, np.int64)
        for index, degree in enumerate(self.degrees):
            chances = self.classes.flip_table(degree, self.model.ties)
            rows[degree] = 2 * index
            for coin, flips in ((TAILS, chances == 1), (HEADS, chances > 0)):
                changes = flips * np.array([[1], [-1]])
                rule[rows[degree] + coin, :, : degree + 1] = changes.reshape(-1, degree + 1)
        return rule, rows

    def _strips(self) -> tuple[tuple[int, int], ...]:
        """Cover the neighbourhood with words, each with a mask of its neighbours' state bits."""
        left = sorted(down * self.lattice.side + right for down, right in self.lattice.offsets)
        span, strips = 8 // self.dtype.itemsize, []
        while left:
            row = [step for step in left if step - left[0] < min(span, 2 * self.lattice.radius + 1)]
            mask = np.zeros(span, self.dtype)
            mask[np.subtract(row, row[0])] = 1
            strips.append((row[0], int(mask.view(np.int64)[0])))
            left = left[len(row) :]
        return tuple(strips)


class SequentialRun(Run):
    def __init__(
        self, tables: Sequential, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        super().__init__(tables.lattice.size, rng, pulse)
        self.tables = tables
        padding = tables.lattice.radius * (tables.lattice.side + 1) + 8
        self.sites = np.zeros(self.size + 2 * padding, tables.dtype)[padding:-padding]
        self.thresholds: Floats | None = None
        self.words = np.empty(WORDS_PER_BATCH, np.int64)
        self.events = np.empty(3 * BATCH, np.uint32)
        self.progress[CURSOR] = BATCH

    def place(self, states: Integers, thresholds: Floats) -> None:
        """Start from given individuals, and keep track of their thresholds."""
        self.thresholds = thresholds
        for part in strides(self.size):
            self.sites[part] = 2 * self.tables.classes.classify(thresholds[part]) + states[part]
        self.progress[UPDATES], self.progress[ADOPTERS] = 0, np.count_nonzero(states)

    def _populate(self, y0: float) -> int:
        adopters, tables = 0, self.tables
        for part in strides(self.size):
            self.pulse()
            adopters += sequential.populate(
                self.sites[part],
                self.generator,
                self.words,
                tables.cuts,
                tables.guide,
                round(y0 * ONE),
            )
        return adopters

    def _advance(
        self, targets: Integers, adopters_at: Integers, lower: int, upper: int, budget: int
    ) -> None:
        tables, lattice = self.tables, self.tables.lattice
        geometry = lattice.side, lattice.radius, lattice.periodic, lattice.offsets, tables.strips
        dynamics = tables.rule, tables.rule_rows, exchange_chance(tables.model)
        chance = self.generator, self.words, self.events
        goal: Any = targets, adopters_at, lower, upper, budget
        sequential.advance(
            self.sites, self.thresholds, *geometry, *dynamics, *chance, self.progress, *goal
        )

    def _frozen(self) -> bool:
        tables, lattice = self.tables, self.tables.lattice
        geometry = lattice.side, lattice.periodic, lattice.offsets
        for part in strides(self.size):
            self.pulse()
            if sequential.anyone_restless(
                self.sites, part.start, part.stop, *geometry, tables.rule, tables.rule_rows
            ):
                return False
        if not tables.model.mixing:
            return True
        movable = self._movable_codes()
        return not any(movable[self.sites[part]].any() for part in strides(self.size))

    def _movable_codes(self) -> Integers:
        """The codes that would flip at some place, with some of the others as neighbours."""
        tables = self.tables
        codes, counts = np.ogrid[: tables.rule.shape[1], : tables.rule.shape[2]]
        adopters = self.adopters - codes % 2
        rejecters = self.size - 1 - adopters
        movable = np.zeros(codes.size, np.uint8)
        for degree in tables.degrees:
            possible = (counts <= adopters) & (degree - counts <= rejecters)
            movable |= (possible & (tables.rule[tables.rule_rows[degree] + HEADS] != 0)).any(axis=1)
        return movable
