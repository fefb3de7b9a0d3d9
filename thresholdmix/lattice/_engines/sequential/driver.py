"""Any population under any rule, one run at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._base import Booleans, Integers
from ...._base.compiled import ONE
from ....ensemble._internal import Block, Job, Task
from ....model import Model, Network
from ....model._internal import NOBODY, People, Rule, Sight, all_seen, side_of
from ..engine import Engine
from ..events import Events, exchange_limit, new_events
from ..geometry import LATTICE, Ties, all_views
from ..ledger import as_block, new_ledger, runs_done
from . import kernel
from .inside import GRADES, Inside
from .kernel import PROGRESS, Batch
from .looking import Flipping
from .tracks import Tracks
from .views import Views

# Small runs are drawn together, up to so many people, so that Python is not needed between them.
_PEOPLE_AT_ONCE = 2**18


class Sequential(Engine):
    """With `personal`, each individual can be told from the others, and has their own threshold."""

    method = "sequential"

    def __init__(self, model: Model, start: Booleans | None = None, personal: bool = False) -> None:
        super().__init__(model, start, personal)
        self.runs_at_once = max(_PEOPLE_AT_ONCE // self.size, 1)

        self.code_type = self._code_type()
        copies = 2 if self.synchronous else 1
        bytes_each = max(self.recruiter.bytes_each, self.code_type.itemsize) * copies
        self.memory = bytes_each * self.runs_at_once * self.size
        self.state_bytes = self.code_type.itemsize * self.size
        self.require_memory(self.memory)

        converts = self.recruiter.converter.most if self.recruiter.converter else 0
        #: The exchanges per update that activists start, and those that anybody does.
        self.activist_rate = (self.mobility or 0.0) * converts / self.size
        self.exchange_rate = self.mixing + self.activist_rate
        self.exchange_limit = exchange_limit(self.exchange_rate, self.synchronous)
        self.rule = self._flipping()
        self.inside = self._inside() if self.code_type == np.uint8 else None
        self.views = self._views()

    def _code_type(self) -> np.dtype:
        """Each type is compiled apart, so few are used. Single bytes are for plain lattices."""
        least: type = np.uint8 if self.ties.layout == LATTICE else np.uint16
        if self.mobility is not None:
            least = np.uint32
        return np.promote_types(self.recruiter.code_type(self.runs_at_once), least)

    def _flipping(self) -> Flipping:
        chances = np.zeros((4, 3))  # the committed never flip
        chances[:2] = Rule.of(self.model).flip_chances
        limits = ONE - np.rint(chances * (ONE - self.exchange_limit)).astype(np.int64)
        return Flipping(chances, limits, Sight.of(self.model))

    def _inside(self) -> Inside:
        neighbors = int(self.ties.starts[1])
        thresholds = self.recruiter.classes.typical_thresholds
        sides = side_of(all_seen(self.model, neighbors), thresholds[:, None])
        by_count = self.rule.limits[:, sides].swapaxes(0, 1).reshape(-1, neighbors + 1)
        limits = np.unique([self.exchange_limit, *self.rule.limits[self.rule.limits < ONE]])
        flips = limits.searchsorted(by_count)[..., None] < np.arange(GRADES)
        directions = np.resize([1, -1], len(by_count))[:, None, None]
        return Inside(
            self.ties.square, (0,) * neighbors, limits, (flips * directions).astype(np.int8)
        )

    def _views(self) -> Views | None:
        network = self.model.population
        if not isinstance(network, Network) or network.weighted:
            return None
        first, values = all_views(self.model, self.ties.degrees)
        none_yet = np.zeros(0, np.uint32)
        watchers = network._watchers
        return Views(none_yet, none_yet, first, values, watchers.indptr, watchers.indices)

    def run(self, task: Task, job: Job, look: Callable[[People], None] | None = None) -> Block:
        """`look` is shown the people of some runs at a time, once those have ended."""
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
                    batch, ties, self.rule, events, ledger, self.watch, self.inside, views, tracks
                )
            if look:
                look(people)
        return as_block(ledger, self, task, rng)

    def new_events(self, rng: np.random.Generator) -> tuple[Events, Ties]:
        return new_events(self.ties, self.exchange_rate, self.synchronous, rng)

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
        return None if self.mobility is None else self.new_tracks(converts)

    def new_tracks(self, converts: Integers) -> Tracks:
        """From the activists' places, by [run, slot]."""
        slots = np.full((len(converts), self.size), NOBODY)
        runs, taken = np.nonzero(converts != NOBODY)
        slots[runs, converts[runs, taken]] = taken
        theirs = self.activist_rate / self.exchange_rate if self.exchange_rate else 0.0
        limit = round(theirs * self.exchange_limit)
        return Tracks(limit, converts, slots, changed=np.zeros(0, np.int64))
