"""What a sampled level provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._base import InputError
from ..model import Model
from ..model._internal import finite_size
from ._running.jobs import Job
from ._task import Block, Stop, Task, out_of_reach

#: Where runs are related, errors come from the scatter between blocks. That takes so many of them.
FEWEST_BLOCKS = 12
# A run has so many updates, about a second, to show that it freezes.
_UPDATES_TO_FREEZE = 3e7


class Sampler(ABC):
    """A way to make runs of a model. It is shared by threads, so `run` must not change it."""

    model: Model
    level: str
    approximation: str
    #: Whether the runs within a block are independent. Blocks always are.
    independent = True
    #: A guess at the correlation between two runs that share their events, and how many do.
    likeness = 0.0
    width = 1
    #: The bytes that a block needs while it runs.
    memory: int = 0
    #: Those that a stopped run takes, if it can be copied for rare events.
    state_bytes: int = 0
    notes: tuple[str, ...] = ()

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that select this sampler, for the record."""
        return {}

    def block_size(self, runs: int) -> int:
        """How many of `runs` share a stream. It must never depend on the machine.

        Enough to outweigh handing them to a worker, and few enough to be cheap to lose.
        """
        size = finite_size(self.model)
        worth_handing_over = min(20_000 // size, 256)
        cheap_to_lose = min(runs // 64, 2**21 // size, 4096)
        return max(worth_handing_over, cheap_to_lose, 1)

    def require_within_reach(self, y0: float, until: float) -> None:
        """Runs that freeze can be followed for any time, and others cannot."""
        size = finite_size(self.model)
        if reason := out_of_reach(until, size):
            trial = Task(y0, np.array([max(_UPDATES_TO_FREEZE / size, 100)]))
            if self.run(trial, Job(seed=0, index=0, runs=1)).stops[0] != Stop.FROZEN:
                raise InputError(reason)

    @abstractmethod
    def run(self, task: Task, job: Job) -> Block: ...
