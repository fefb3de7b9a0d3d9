"""Driving a Gillespie kernel through a block of runs.

Random numbers come in batches, and a kernel returns when its batch is spent. That
bounds the time for which it cannot be interrupted.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from .._base import Floats, Integers
from .._base.compiled import fill_uniform, inlined, seeded, to_exponential
from ..ensemble._internal import Block, Job, Sampler, Stop, Task
from ..theory._internal import QUENCHED

#: The entries of `counters`.
ADOPTERS, RECORDED, CURSOR = range(3)
_FIRST_BATCH, _LARGEST_BATCH = 2**10, 2**14


class Walker(Sampler):
    level = "gillespie"
    size: int

    @property
    def arguments(self) -> dict[str, Any]:
        return {"quenched": self.approximation == QUENCHED}

    @abstractmethod
    def start(self, y0: float, rng: np.random.Generator) -> tuple[int, Any]:
        """The number of adopters in a new run, and whatever else `jump` needs to know of it."""

    @abstractmethod
    def jump(
        self,
        state: Any,
        counters: Integers,
        noise: Floats,
        time: float,
        times: Floats,
        adopters_at: Integers,
        lower: int,
        upper: int,
    ) -> float:
        """Jump until past the last of `times`, at a mark, or out of noise. Return the time.

        `noise[0]` holds standard exponential numbers and `noise[1]` uniform ones.
        """

    @abstractmethod
    def frozen(self, adopters: int, state: Any) -> bool: ...

    def run(self, task: Task, job: Job) -> Block:
        block, rng, until = Block.empty(job.runs, task), job.generator(), task.times[-1]
        lower, upper = task.marks.counts(self.size)
        noise, counters, generator = np.empty((2, 0)), np.zeros(3, np.int64), seeded(rng)
        for index, adopters_at in enumerate(block.adopters):
            counters[ADOPTERS], state = self.start(task.y0, rng)
            counters[RECORDED], time = 0, 0.0
            while lower < counters[ADOPTERS] < upper and counters[RECORDED] < len(task.times):
                if counters[CURSOR] == noise.shape[1]:
                    job.checkpoint(index + time / max(until, 1e-9))
                    if self.frozen(counters[ADOPTERS], state):
                        adopters_at[counters[RECORDED] :] = counters[ADOPTERS]
                        break
                    noise, counters[CURSOR] = _refilled(noise, generator), 0
                time = self.jump(
                    state, counters, noise, time, task.times, adopters_at, lower, upper
                )
            adopters = int(counters[ADOPTERS])
            if lower < adopters < upper:
                stop = Stop.FROZEN if self.frozen(adopters, state) else Stop.TIME_LIMIT
            else:
                stop = Stop.LOWER if adopters <= lower else Stop.UPPER
            block.ends[index], block.stops[index] = min(time, until), stop
        return block


def _refilled(noise: Floats, generator: Integers) -> Floats:
    """Batches grow, so that short runs waste few numbers and long ones make few calls."""
    if noise.shape[1] < _LARGEST_BATCH:
        noise = np.empty((2, max(2 * noise.shape[1], _FIRST_BATCH)))
    fill_uniform(generator, noise.ravel())
    to_exponential(noise[0])
    return noise


@inlined
def record_until(time: float, counters: Integers, times: Floats, adopters_at: Integers) -> bool:
    """Note the adopters for all `times` before the next jump, and say whether none remains.

    A frozen chain's next jump is at an infinite time, or at NaN.
    """
    while counters[RECORDED] < len(times) and not time <= times[counters[RECORDED]]:
        adopters_at[counters[RECORDED]] = counters[ADOPTERS]
        counters[RECORDED] += 1
    return counters[RECORDED] == len(times)
