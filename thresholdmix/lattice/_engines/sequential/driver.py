"""Any population under any rule, one run at a time."""

from __future__ import annotations

import numpy as np

from ...._base import Booleans
from ...._base.compiled import ONE
from ....ensemble._internal import Block, Job, Task
from ....model import Model, Network
from ....model._internal import NOBODY, People, Recruiter, Rule, Sight, all_seen, side_of
from ..engine import Engine
from ..events import Events, exchange_limit, new_events
from ..geometry import LATTICE, Ties, all_views
from ..ledger import as_block, new_ledger, runs_done
from . import kernel
from .kernel import PROGRESS, Batch, Flipping, Tracks
from .views import Views

# Small runs are drawn together, up to so many people, so that Python is not needed between them.
_PEOPLE_AT_ONCE = 2**18


class Sequential(Engine):
    """With `personal`, each individual can be told from the others, and has their own threshold."""

    method = "sequential"

    def __init__(self, model: Model, start: Booleans | None = None, personal: bool = False) -> None:
        super().__init__(model, start)
        self.recruiter = Recruiter(model, start, personal)
        self.runs_at_once = max(_PEOPLE_AT_ONCE // self.size, 1)

        self.code_type = self.recruiter.code_type(self.runs_at_once)
        self.stencil = None
        if self.mobility is not None:
            self.code_type = np.promote_types(self.code_type, np.uint32)
        elif self.ties.layout == LATTICE and self.code_type == np.uint8:
            self.stencil = (0,) * int(self.ties.starts[1])
        else:  # each type is compiled apart, so few are used
            self.code_type = np.promote_types(self.code_type, np.uint16)
        copies = 2 if self.synchronous else 1
        bytes_each = max(self.recruiter.bytes_each, self.code_type.itemsize) * copies
        self.memory = bytes_each * self.runs_at_once * self.size
        self.require_memory(self.memory)

        converter = self.recruiter.converter
        #: The exchanges that activists start, per update.
        self.activist_rate = (self.mobility or 0.0) * converter.most / self.size if converter else 0
        self.rule = self._flipping()
        self.views = None
        if isinstance(model.population, Network) and not model.population.weighted:
            watchers = model.population._watchers
            first, values = all_views(model, self.ties.degrees)
            none_yet = np.zeros(0, np.uint32)
            self.views = Views(none_yet, none_yet, first, values, watchers.indptr, watchers.indices)

    def _flipping(self) -> Flipping:
        chances = np.zeros((4, 3))  # the committed never flip
        chances[:2] = Rule.of(self.model).flip_chances
        coin = ONE - exchange_limit(self.mixing + self.activist_rate, self.synchronous)
        limits = ONE - np.rint(chances * coin).astype(np.int64)
        inside = limits[:0]
        if self.stencil and self.recruiter.typical is not None:
            sides = side_of(
                all_seen(self.model, len(self.stencil)), self.recruiter.typical[:, None]
            )
            inside = limits[:, sides].swapaxes(0, 1).reshape(-1, len(self.stencil) + 1).copy()
        return Flipping(chances, limits, inside, Sight.of(self.model))

    def run(self, task: Task, job: Job) -> Block:
        rng = job.generator()
        ledger = new_ledger(self, task, job.runs, rng)
        events, ties = self.new_events(rng)
        views = self.new_views()

        def pulse() -> None:
            job.checkpoint(runs_done(ledger))

        for first in range(0, job.runs, self.runs_at_once):
            runs = min(self.runs_at_once, job.runs - first)
            people = self.recruiter.draw(task.y0, runs, rng, pulse, self.code_type)
            tracks = self.intervene(people, rng)
            batch = self.new_batch(people, first)
            while batch.progress["run"] < runs:
                pulse()
                kernel.advance(
                    batch, ties, self.rule, events, ledger, self.watch, self.stencil, views, tracks
                )
        return as_block(ledger, self, task, rng)

    def new_events(self, rng: np.random.Generator) -> tuple[Events, Ties]:
        return new_events(self.ties, self.mixing + self.activist_rate, self.synchronous, rng)

    def new_views(self) -> Views | None:
        if self.views is None:
            return None
        current = np.zeros(self.size, np.uint32)
        return self.views._replace(
            current=current, before=current.copy() if self.synchronous else current
        )

    def new_batch(self, people: People, first_run: int) -> Batch:
        length = self.size if self.synchronous else 0
        before = np.zeros(length + 8, people.codes.dtype)[:length]
        return Batch(people, first_run, before, np.zeros(1, PROGRESS)[0])

    def intervene(self, people: People, rng: np.random.Generator) -> Tracks | None:
        """Convert some of `people`, and list them if they are activists."""
        converts = self.recruiter.intervene(people, rng)
        if self.mobility is None:
            return None
        slots = np.full(people.codes.shape, NOBODY)
        runs, taken = np.nonzero(converts != NOBODY)
        slots[runs, converts[runs, taken]] = taken
        rate = self.mixing + self.activist_rate
        theirs = self.activist_rate / rate if rate else 0.0
        limit = round(theirs * exchange_limit(rate, self.synchronous))
        return Tracks(limit, converts, slots, changed=np.zeros(0, np.int64))
