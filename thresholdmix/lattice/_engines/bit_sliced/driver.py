"""The periodic lattice, with a block's runs side by side in the lanes of a vector.

A lane whose run has ended gets a new one, once enough are free to repay the drawing. Every run
that starts is finished, so short runs are not favoured.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...._base import Integers
from ...._base.compiled import ONE, STREAMS, seeded
from ....ensemble._internal import Block, Job, Stop, Task
from ....model import Model
from ....model._internal import AT
from ..events import BATCH, exchange_chance
from ..progress import CURSOR, UPDATES
from ..run import STRIDE, strides, update_counts
from ..square import Square
from . import kernel
from .kernel import CHANGED, KEPT_TIES, LIVE, NO_TIES, OWN_BITS, RANDOM_TIES, SPARE

#: Standard errors come from the scatter between blocks, so there must be enough of them.
_FEWEST_BLOCKS = 32
_LARGEST_BLOCK = 4096
_STRIDE = STRIDE // 8


def runs_side_by_side(size: int, runs: int) -> tuple[int, int]:
    """The runs in a block, and the words in its vectors."""
    block_size = min(max(runs // _FEWEST_BLOCKS, 1), _LARGEST_BLOCK)
    return block_size, 4 if block_size > 64 and size <= 2**20 else 1


class BitSliced(Square):
    """Holds the tables that `kernel` runs on."""

    method = "bit_sliced"
    independent = False

    def __init__(self, model: Model, runs: int) -> None:
        super().__init__(model)
        lattice = self.lattice
        bits = (self.lattice.neighbors + 1).bit_length()
        self._block_size, self.words = runs_side_by_side(lattice.size, runs)
        rises, falls = self.classes.flip_table(lattice.neighbors).swapaxes(0, 1)
        needs = ((rises == 0) & (falls == 1)).sum(axis=1)
        tied = ((rises < 1) & (falls < 1)).any(axis=1)
        ties = NO_TIES
        if tied.any():
            ties = RANDOM_TIES if self.classes.rule.flip_chances[:, AT].any() else KEPT_TIES
        self.planes = bits + (ties != NO_TIES)
        codes = needs | (tied << bits)
        self.toggles = codes ^ np.append(0, codes[:-1])
        shape = (0,) * self.words, self.neighbors, (0,) * bits
        self.rule = lattice.side, lattice.radius, self.steps, ties, shape
        self.memory = lattice.size * (8 * self.words * (self.planes + 1) + 4)

    def block_size(self, runs: int) -> int:
        return self._block_size

    def run(self, task: Task, job: Job) -> Block:
        return Lanes(self, task, job).finish()


def _aligned(*shape: int) -> Integers:
    """Zeros that begin on a cache line."""
    room = np.zeros(math.prod(shape) + 8, np.int64)
    return room[-room.ctypes.data // 8 % 8 :][: math.prod(shape)].reshape(shape)


def _packed(lanes: Any) -> Integers:
    return np.packbits(lanes, axis=-1, bitorder="little").view(np.int64)


def _unpacked(words: Integers) -> Any:
    return np.unpackbits(words.view(np.uint8), bitorder="little").view(bool)


class Lanes:
    """One block in progress. For each lane, `runs` has the index of its run, or -1."""

    def __init__(self, tables: BitSliced, task: Task, job: Job) -> None:
        self.tables = tables
        self.job = job
        self.block = Block.empty(job.runs, task)
        size = tables.lattice.size
        words = tables.words
        self.size = size
        self.targets = update_counts(task.times, size)
        self.marks = task.marks.counts(size)
        self.states = _aligned(size, words)
        self.needs = _aligned(size, tables.planes, words)
        self.owners = np.arange(size, dtype=np.uint32)
        self.generator = seeded(job.generator())
        self.events = np.zeros(3 * BATCH, np.uint32)
        self.progress = np.zeros(4, np.int64)
        self.progress[CURSOR] = BATCH
        self.bases, self.starts, self.ends, self.recorded = np.zeros((4, 64 * words), np.int64)
        self.runs = np.full(64 * words, -1)
        self.started = 0
        self.masks = _aligned(3, words)
        bits = min(max(self.marks[1] - self.marks[0] - 1, 1).bit_length() - 1, kernel.COUNTER_BITS)
        self.counters = _aligned(kernel.COUNTER_BITS, words), bits, self.bases
        self.cuts = np.array([0, *tables.cuts[:-1], ONE - round(task.y0 * ONE)])
        own_bits = self.cuts[:, None] >> np.arange(53 - OWN_BITS, 53)
        self.cut_planes = np.repeat((own_bits & 1) - 1, words, axis=1)

    def finish(self) -> Block:
        checked = 0
        while self.started < self.job.runs or (self.runs >= 0).any():
            if self._wanted() <= 0:
                self._refill()
            elif (live := self.runs >= 0).any():
                due = (self.starts + self.targets[self.recorded % len(self.targets)])[live].min()
                self._advance(int(due))
            self._collect()
            if self.progress[UPDATES] >= checked + 4 * self.size + 4096:
                self._end_frozen(~_unpacked(self.masks[CHANGED]))
                checked = int(self.progress[UPDATES])
                self.masks[CHANGED] = 0
        return self.block

    def _wanted(self) -> int:
        """How many more runs must end before there is something to do."""
        live = int((self.runs >= 0).sum())
        waiting = self.job.runs - self.started
        return live - len(self.runs) + min(waiting, len(self.runs) // 2) if waiting else live

    def _pulse(self) -> None:
        live = self.runs >= 0
        ages = (self.progress[UPDATES] - self.starts[live]) / max(self.targets[-1], 1)
        self.job.checkpoint(self.started - live.sum() + ages.sum())

    def _refill(self) -> None:
        tables = self.tables
        lanes = np.flatnonzero(self.runs < 0)[: self.job.runs - self.started]
        self.runs[lanes] = self.started + np.arange(len(lanes))
        self.started = self.started + len(lanes)
        self.starts[lanes] = self.ends[lanes] = self.progress[UPDATES]
        self.recorded[lanes] = 0
        fresh = _packed(np.bincount(lanes, minlength=len(self.runs)) > 0)
        noise = _aligned(-(-2 * (OWN_BITS + 1) * tables.words // STREAMS) * STREAMS)
        totals = _aligned(self.size.bit_length(), tables.words)
        people = self.states, self.needs, self.owners, self.cuts, self.cut_planes, tables.toggles
        for part in strides(self.size, _STRIDE // 4):
            self._pulse()
            span = tables.rule[-1][0], part.start, part.stop
            kernel.populate(*people, self.generator, noise, fresh, totals, *span)
        kernel.start(*self.counters, self.masks, lanes, totals, *self.marks)

    def _advance(self, target: int) -> None:
        self._pulse()
        people: Any = self.states, self.needs, self.owners, *self.tables.rule
        chance = exchange_chance(self.tables.mixing), self.generator, self.events, self.progress
        budget = min(8 * self.size + 2**14, _STRIDE)
        goal = self.masks, self.ends, *self.marks, target, self._wanted(), budget
        kernel.advance(*people, *chance, *self.counters, *goal)

    def _adopters(self) -> Integers:
        adopters = np.empty_like(self.bases)
        kernel.read_adopters(*self.counters, adopters)
        return adopters

    def _collect(self) -> None:
        """Record the counts that are due, and end the runs that are at a mark or out of time."""
        adopters = self._adopters()
        targets = self.targets
        now = self.progress[UPDATES]
        marked = (self.runs >= 0) & ~_unpacked(self.masks[LIVE])
        self._end(marked, np.where(adopters <= self.marks[0], Stop.LOWER, Stop.UPPER)[marked])
        reached = np.searchsorted(targets, now - self.starts, "right")
        while (due := (self.runs >= 0) & (self.recorded < reached)).any():
            self.block.adopters[self.runs[due], self.recorded[due]] = adopters[due]
            self.recorded[due] += 1
        late = self.recorded == len(targets)
        self._end_frozen(late)
        self.ends[late] = now
        self._end(late & (self.runs >= 0), Stop.TIME_LIMIT)

    def _end_frozen(self, suspects: Any) -> None:
        if not (suspects := suspects & (self.runs >= 0)).any():
            return
        tables = self.tables
        adopters = self._adopters()
        degree = self.tables.lattice.neighbors
        extremes = np.array([adopters, degree - self.size + adopters]).clip(0, degree)
        planes = _packed((extremes[:, None] >> np.arange(6)[:, None]) & 1)[
            : 2 * bool(tables.mixing)
        ]
        people: Any = self.states, self.needs, self.owners, *tables.rule
        self.masks[SPARE] = 0
        for part in strides(self.size, 4096):
            kernel.restless(*people, planes, self.masks, part.start, part.stop)
            if not (suspects := suspects & ~_unpacked(self.masks[SPARE])).any():
                return
            self._pulse()
        for lane in np.flatnonzero(suspects):
            self.block.adopters[self.runs[lane], self.recorded[lane] :] = adopters[lane]
        self.ends[suspects] = self.progress[UPDATES]
        self._end(suspects, Stop.FROZEN)

    def _end(self, lanes: Any, stops: Any) -> None:
        if lanes.any():
            self.block.stops[self.runs[lanes]] = stops
            self.block.ends[self.runs[lanes]] = (self.ends - self.starts)[lanes] / self.size
            self.runs[lanes] = -1
            self.masks[LIVE] &= ~_packed(lanes)
