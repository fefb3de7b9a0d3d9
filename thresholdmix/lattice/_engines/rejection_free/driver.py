"""The periodic lattice, one run at a time, without its idle updates.

The paper's clock counts those too. While the list of restless sites has a fixed number of slots,
an event is idle with a fixed chance, whatever the lattice does. So their number is drawn in bulk.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable

import numpy as np

from ...._base import Booleans
from ...._base.compiled import seeded
from ....ensemble._internal import Block, Job, Task
from ....model import Model
from ....model._internal import ADOPTS, IS_COMMITTED, KIND
from ..engine import Engine
from ..events import BATCH
from ..ledger import (
    RUNNING,
    Ledger,
    as_block,
    may_have_frozen,
    new_ledger,
    note,
    note_frozen,
    runs_done,
)
from ..strips import layout
from . import kernel
from .kernel import CONTENT, LISTED, PROGRESS, Board, Draws, Stretch, Tables

_SITES_AT_ONCE = 2**16
# This engine keeps its ledger from Python.
_note = inspect.unwrap(note)
_may_have_frozen = inspect.unwrap(may_have_frozen)
_note_frozen = inspect.unwrap(note_frozen)


class RejectionFree(Engine):
    method = "rejection_free"

    def __init__(self, model: Model, start: Booleans | None) -> None:
        super().__init__(model, start)
        self.memory = (5 + self.recruiter.bytes_each) * self.size
        self.require_memory(self.memory)
        neighbors = int(self.ties.degrees[0])
        by_class = self.recruiter.classes.flip_table(neighbors)
        # The committed are one more class, which never flips.
        by_class = np.pad(by_class, [(0, 1), (0, 0), (0, 0)])
        #: The chance of a flip, by [code, adopting neighbours].
        self.chances = by_class.reshape(-1, neighbors + 1)

        people = np.arange(KIND * (len(by_class) - 1))
        classes = np.where(people & IS_COMMITTED, len(by_class) - 1, people // KIND)
        #: For each of the recruiter's codes, a site that holds its code and nothing else.
        self.bare_sites = ((2 * classes + (people & ADOPTS)) << 8).astype(np.uint16)
        self.tables = self._tables(neighbors)
        within_stride = math.ceil(self.watch.stride / (1 + self.mixing))
        self.patience = min(self.watch.patience, within_stride)

    def _tables(self, neighbors: int) -> Tables:
        bit_steps = np.zeros(65, np.int64)
        for index, (row, column, _) in enumerate(layout(neighbors, 16)):
            bit_steps[index:64:16] = row * self.ties.square.side + column + np.arange(4)
        chances = self.chances
        codes, counts, coins = np.ogrid[: len(chances), : neighbors + 1, :2]
        # A rejecter needs the counts at which it never adopts; an adopter, those where it may not.
        needs = np.where(codes[..., 0] & 1, chances > 0, chances == 0).sum(axis=1)
        biases = (np.arange(len(chances)) << 8) + CONTENT - needs
        after = codes ^ (chances[..., None] > (1 - coins) / 2)
        updated = np.zeros((len(chances) << 8, 2), np.uint16)
        updated[biases[codes] + counts + LISTED, coins] = (
            biases[after] + counts + LISTED * (chances[after, counts] > 0)
        )
        return Tables(self.ties, (0,) * neighbors, bit_steps, biases, updated)

    def run(self, task: Task, job: Job) -> Block:
        rng = job.generator()
        ledger = new_ledger(self, task, job.runs, rng)
        draws = Draws(seeded(rng), *np.zeros((3, 3 * BATCH), np.uint32))

        def pulse() -> None:
            job.checkpoint(runs_done(ledger))

        for run in range(job.runs):
            board = self._new_board(task.y0, rng, pulse)
            updates = looked_at = 0
            while ledger.stops[run] == RUNNING:
                adopters = int(board.progress["adopters"])
                wait = _note(ledger, run, updates, adopters)
                looking = updates >= looked_at + self.patience
                if looking:
                    looked_at = updates
                    pulse()
                if _may_have_frozen(ledger, run, adopters, looking) and self._is_frozen(board):
                    _note_frozen(ledger, run, adopters)
                elif wait:
                    updates += self._run_for(
                        board, draws, ledger, int(min(wait, self.patience)), rng
                    )
        return as_block(ledger, self, task, rng)

    def _new_board(self, y0: float, rng: np.random.Generator, pulse: Callable[[], None]) -> Board:
        people = self.recruiter.draw(y0, 1, rng, pulse)
        self.recruiter.intervene(people, rng)
        board = Board(
            sites=np.zeros(self.size + 4, np.uint16)[: self.size],  # a word is four sites
            listed=np.zeros(self.size + 1, np.uint32),
            progress=np.zeros(1, PROGRESS)[0],
        )
        firsts = range(0, self.size, _SITES_AT_ONCE)
        for first in firsts:
            part = slice(first, first + _SITES_AT_ONCE)
            board.sites[part] = self.bare_sites.take(people.codes[0, part])
        del people
        for first in firsts:
            pulse()
            kernel.settle(board, self.tables, first, min(first + _SITES_AT_ONCE, self.size))
        return board

    def _run_for(
        self, board: Board, draws: Draws, ledger: Ledger, wanted: int, rng: np.random.Generator
    ) -> int:
        """Run for so many updates, or until a mark. Return how many there were."""
        left = wanted
        adopters, length = board.progress.item()
        while left and ledger.lower < adopters < ledger.upper:
            slots = min(length + length // 64 + 64, self.size)
            activity = self.mixing + slots / self.size
            busy = activity / (1 + self.mixing)
            events = min(left, int(min(slots + 8192, 2**20) / busy))
            planned = int(rng.binomial(events, busy))
            exchange_chance = min(round(self.mixing / activity * 2**31), 2**31 - 1)
            stretch = Stretch(planned, slots, exchange_chance, ledger.lower, ledger.upper)
            updates, exchanges = kernel.advance(board, self.tables, draws, stretch)
            adopters, length = board.progress.item()
            done = updates + exchanges
            idle = events - planned
            if done < planned or not ledger.lower < adopters < ledger.upper:
                # Only the idle events before the last one run have happened.
                idle = int(rng.binomial(idle, rng.beta(done, planned - done + 1)))
            left -= updates + idle
        return wanted - left

    def _is_frozen(self, board: Board) -> bool:
        words = board.sites[board.listed[: board.progress["length"]]]
        if ((words ^ (words >> 2)) & CONTENT).any():
            return False
        if not self.mixing:
            return True
        neighbors = self.chances.shape[1] - 1
        adopters = int(board.progress["adopters"])
        movable = np.zeros(len(self.chances), bool)
        movable[0::2] = self.chances[0::2, min(adopters, neighbors)]
        movable[1::2] = self.chances[1::2, max(neighbors - self.size + adopters, 0)]
        return not movable[board.sites >> 8].any()
