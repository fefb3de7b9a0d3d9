"""Gillespie runs that can be copied, for rare events."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base.compiled import seeded
from ..ensemble._internal import Branches, Copies, Leg, Stop
from ._walk import ADOPTERS, CURSOR, RECORDED, Relay, Walk, Walker, next_batch


class WalkerBranches(Branches):
    def __init__(self, walker: Walker, rng: np.random.Generator, pulse: Callable[[], None]) -> None:
        self.walker = walker
        self.rng = rng
        self.pulse = pulse
        self.generator = seeded(rng)
        self.counters = np.zeros(3, np.int64)
        self.waits = self.coins = np.empty(0)

    def begin(self, y0: float, count: int, free_adoption: float | None = None) -> Copies:
        starts = [self.walker.start(y0, self.rng) for _ in range(count)]
        if free_adoption is not None:
            starts = [self.walker.restart(*start, free_adoption, self.rng) for start in starts]
        rows = [self.walker.as_row(state) for _, state in starts]
        return Copies(np.array([adopters for adopters, _ in starts], np.int64), np.array(rows))

    def carry_on(self, copies: Copies, lower: int, upper: int, until: float) -> Leg:
        count = len(copies.progress)
        relay = Relay(copies.progress, times=np.zeros(count), run=np.zeros(1, np.int64))
        counters = self.counters
        counters[ADOPTERS] = copies.progress[0]
        counters[RECORDED] = 0
        limit = np.array([until], float)
        unused = np.zeros(1, np.int64)
        while relay.run[0] < count:
            if counters[CURSOR] == len(self.waits):
                self.pulse()
                self.waits, self.coins = next_batch(len(self.waits), self.generator)
                counters[CURSOR] = 0
            walk = Walk(counters, self.waits, self.coins, limit, unused, lower, upper)
            self.walker.jump_each(copies.states, walk, relay)

        adopters = copies.progress
        stops = np.where(adopters <= lower, Stop.LOWER, Stop.UPPER).astype(np.int8)
        for run in np.flatnonzero((lower < adopters) & (adopters < upper)):
            state = self.walker.from_row(copies.states[run])
            frozen = self.walker.frozen(adopters[run], state)
            stops[run] = Stop.FROZEN if frozen else Stop.TIME_LIMIT
        return Leg(copies, np.fmin(relay.times, until), stops)
