"""A single run, driven in bounded steps so that it can be interrupted and seen to freeze."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._base import Floats, Integers
from ..._base.compiled import seeded
from ...ensemble._internal import Block, Job, Sampler, Stop, Task
from ...model._internal import finite_size
from .progress import ADOPTERS, RECORDED, UPDATES

# Events or sites handled between two returns to Python: a few tens of milliseconds.
STRIDE = 2**21
EXACT = "individuals with fixed thresholds, simulated exactly"


def strides(size: int, stride: int = STRIDE) -> Iterator[slice]:
    return (slice(first, min(first + stride, size)) for first in range(0, size, stride))


def update_counts(times: Floats, size: int) -> Integers:
    """The clock ticks 1/N at each update, so a time is the nearest whole number of updates."""
    return np.rint(np.minimum(times, 2.0**62 / size) * size).astype(np.int64)


class Run(ABC):
    """One population. `pulse` is called often, and may raise to abandon the run."""

    def __init__(self, size: int, rng: np.random.Generator, pulse: Callable[[], None]) -> None:
        self.size = size
        self.rng = rng
        self.pulse = pulse
        self.generator = seeded(rng)
        self.progress = np.zeros(4, np.int64)

    @property
    def adopters(self) -> int:
        return int(self.progress[ADOPTERS])

    @property
    def time(self) -> float:
        return int(self.progress[UPDATES]) / self.size

    def restart(self, y0: float) -> None:
        self.progress[UPDATES] = 0
        self.progress[ADOPTERS] = self._populate(y0)

    def follow(self, targets: Integers, adopters_at: Integers, lower: int, upper: int) -> Stop:
        """Count the adopters after each target number of updates, unless a mark comes first."""
        self.progress[RECORDED] = 0
        while True:
            before = self.adopters
            self._advance(targets, adopters_at, lower, upper, min(8 * self.size + 2**14, STRIDE))
            if not lower < self.adopters < upper:
                return Stop.LOWER if self.adopters <= lower else Stop.UPPER
            at_limit = self.progress[RECORDED] == len(targets)
            if (at_limit or self.adopters == before) and self._frozen():
                adopters_at[self.progress[RECORDED] :] = self.adopters
                return Stop.FROZEN
            if at_limit:
                return Stop.TIME_LIMIT
            self.pulse()

    def run_to(self, target: Any, mixing: bool) -> None:
        """Go on to `target`. Exchanges move people even when no state can change any more."""
        while (
            self.follow(np.array([target]), np.zeros(1, np.int64), -1, self.size + 1) == Stop.FROZEN
        ):
            if not mixing or self.progress[RECORDED]:
                return
            self.pulse()

    @abstractmethod
    def _populate(self, y0: float) -> int:
        """Draw new individuals, and return how many adopt."""

    @abstractmethod
    def _advance(
        self, targets: Integers, adopters_at: Integers, lower: int, upper: int, budget: int
    ) -> None: ...

    @abstractmethod
    def _frozen(self) -> bool:
        """Whether no state can ever change again."""


class RunByRun(Sampler):
    """Makes a block's runs one after another."""

    level = "lattice"

    @abstractmethod
    def new_run(self, rng: np.random.Generator, pulse: Callable[[], None]) -> Run: ...

    def targets(self, times: Floats) -> Any:
        """The times on a run's own clock."""
        return update_counts(times, finite_size(self.model))

    def run(self, task: Task, job: Job) -> Block:
        block = Block.empty(job.runs, task)
        index = 0

        def pulse() -> None:
            job.checkpoint(index + run.time / max(task.times[-1], 1e-9))

        run = self.new_run(job.generator(), pulse)
        targets = self.targets(task.times)
        marks = task.marks.counts(run.size)
        for index in range(job.runs):
            run.restart(task.y0)
            block.stops[index] = run.follow(targets, block.adopters[index], *marks)
            block.ends[index] = run.time
        return block
