"""What targets achieve in new runs, on which the search had no chance to be lucky."""

from __future__ import annotations

import numpy as np

from ..._base import Integers
from ...ensemble._internal import Block, Job, Reading, Sampler, Stop, Task
from .._engines.engine import EXACT
from .arenas import Arena


class FreshRuns(Sampler):
    """Each run follows the `targets`, the best connected and a random choice, one by one."""

    level = "lattice"
    approximation = EXACT

    def __init__(self, arena: Arena, targets: Integers) -> None:
        self.arena = arena
        self.model = arena.campaign.model
        self.targets = targets
        self.connected = arena.campaign.best_connected()
        lanes = 0 if arena.campaign.until is None else 6 * (len(targets) + 1)
        self.memory = (100 + lanes) * arena.size + 20 * lanes * len(targets)

    def block_size(self, runs: int) -> int:
        return min(-(-runs // 8), 256)

    def run(self, task: Task, job: Job) -> Block:
        rng = job.generator()
        campaign = self.arena.campaign
        lists = [
            [self.targets, self.connected, rng.choice(campaign.candidates, campaign.wanted, False)]
            for _ in range(job.runs)
        ]
        adopters = self.arena.growth(np.array(lists), rng, lambda: job.checkpoint(0))
        stops = np.full(job.runs, Stop.FROZEN, np.int8)
        return Block(adopters.reshape(job.runs, -1).astype(np.int64), np.zeros(job.runs), stops)

    def read(self, block: Block) -> Reading:
        """The three curves of adoption, and then the steps of the first."""
        adoption = block.adopters / self.arena.size
        gains = np.diff(adoption[:, : len(self.targets) + 1])
        return Reading(np.hstack([adoption, gains]), adoption)
