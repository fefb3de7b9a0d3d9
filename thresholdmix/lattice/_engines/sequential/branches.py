"""Sequential runs that can be copied, for rare events.

A state is a row of codes, followed by the places of any activists. The bit-sliced engine cannot do
this work: its runs share their events, so copies of one state would never part.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._base import Floats, Integers
from ....ensemble._internal import Branches, Copies, Leg, Task
from ....model import Lattice, Network
from ....model._internal import ADOPTS, IS_COMMITTED, KIND, People, as_network
from ..ledger import as_block, new_ledger
from . import kernel
from .driver import Sequential


class SequentialBranches(Branches):
    def __init__(
        self, engine: Sequential, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        self.engine = engine
        self.rng = rng
        self.pulse = pulse
        self.events, self.setting = engine.set_up(rng)
        #: By kind, and the same for all runs.
        self.thresholds = np.zeros(0)

    def begin(self, y0: float, count: int, free_adoption: float | None = None) -> Copies:
        states = np.array([self._new_state(y0) for _ in range(count)])
        codes = states[:, : self.engine.size]
        if free_adoption is not None:
            differs = (codes & ADOPTS) != (self.rng.random(codes.shape) < free_adoption)
            codes[differs & (codes & IS_COMMITTED == 0)] ^= ADOPTS
        return Copies(_adopters(codes), states)

    def route(self, copies: Copies) -> Floats:
        """The sum of the squares of the shares that people see."""
        population = self.engine.model.population
        if not isinstance(population, Lattice | Network):
            return super().route(copies)
        watches = as_network(population).watches
        states = copies.states[:, : self.engine.size] & ADOPTS
        shares = (watches @ states.T).T / np.maximum(watches.sum(axis=1), 1e-300)
        return (shares**2).sum(axis=1)

    def _new_state(self, y0: float) -> Integers:
        engine = self.engine
        people = engine.recruiter.draw(y0, 1, self.rng, self.pulse, engine.code_type)
        tracks = engine.intervene(people, self.rng)
        (codes,) = people.codes
        self.thresholds = np.sort(people.thresholds)
        # Where everybody is a kind of their own, each run numbers them differently.
        kinds = self.thresholds.searchsorted(people.thresholds)
        codes = (KIND * kinds[codes // KIND] + codes % KIND).astype(codes.dtype)
        (activists,) = tracks.activists
        return np.append(codes, activists.astype(codes.dtype))

    def carry_on(self, copies: Copies, lower: int, upper: int, until: float) -> Leg:
        engine = self.engine
        count = len(copies.states)
        size = engine.size
        codes = np.empty(count * size + 8, engine.code_type)[:-8].reshape(count, size)
        codes[:] = copies.states[:, :size]
        tracks = self.setting.tracks
        if engine.mobility is not None:
            # NOBODY has wrapped round in the unsigned codes, and wraps back here.
            tracks = engine.new_tracks(copies.states[:, size:].astype(np.int32).astype(np.int64))
        task = Task(0.0, np.array([until]))
        ledger = new_ledger(engine, task, count, self.rng)
        ledger = ledger._replace(lower=lower, upper=upper, has_marks=True)
        batch = engine.new_batch(People(codes, self.thresholds), first_run=0)
        setting = self.setting._replace(tracks=tracks)
        while batch.progress["run"] < count:
            self.pulse()
            kernel.advance(batch, setting, self.events, ledger, engine.watch)
        states = codes
        if engine.mobility is not None:
            states = np.hstack([codes, tracks.activists.astype(codes.dtype)])
        block = as_block(ledger, engine, task, self.rng)
        return Leg(Copies(_adopters(codes), states), block.ends, block.stops)


def _adopters(codes: Integers) -> Integers:
    return (codes & ADOPTS).sum(axis=1, dtype=np.uint32).astype(np.int64)
