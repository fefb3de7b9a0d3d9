"""Cascades on a network, on a random graph with given degrees, or among everybody."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...._base import Booleans, require_memory
from ....ensemble._internal import Block, Job, Sampler, Stop, Task
from ....model import Model, Network
from ....model._internal import (
    CoinRule,
    Individuals,
    Recruiter,
    cascade_rule,
    describe_nodes,
    finite_size,
    sees_everybody,
)
from ..geometry import network_of
from ..run import EXACT
from .kernel import Audiences, Front, begin, spread, spread_among_all

_REWIRED = "individuals on a random graph with these degrees, wired anew for each run"


class Cascades(Sampler):
    """`start` gives a state for each node."""

    level = "lattice"

    def __init__(self, model: Model, start: Booleans | None) -> None:
        self.model = cascade_rule(model)
        self.size = finite_size(model)
        self.start = start
        self.memory = 50 * self.size
        require_memory(
            self.memory, f"a run of {self.size:,} individuals", "use a smaller population"
        )
        network = network_of(model.population)
        self.recruiter = Recruiter(model, network, start)
        self.rule = CoinRule.restless(model)
        self.ties = _audiences(network) if network else None
        self.approximation = EXACT
        if not (network or sees_everybody(model)):
            shares = model.population.degree_shares
            self.degrees = np.array(list(shares))
            self.degree_chances = np.array(list(shares.values()), float)
            self.memory += round(32 * self.size * (self.degrees @ self.degree_chances))
            self.approximation = _REWIRED

    @property
    def arguments(self) -> dict[str, Any]:
        return {} if self.start is None else {"y0": describe_nodes(self.start, self.model)}

    def run(self, task: Task, job: Job) -> Block:
        block = Block.empty(job.runs, task)
        block.stops[:] = Stop.FROZEN
        rng = job.generator()
        front = Front(np.empty(self.size, np.int64), np.empty(self.size))
        for index in range(job.runs):
            pulse = partial(job.checkpoint, index)
            people = self.recruiter.draw(task.y0, rng, pulse)
            self.recruiter.intervene(people, rng)
            if sees_everybody(self.model):
                block.adopters[index] = self._among_all(people)
            else:
                ties = self.ties or self._wired_at_random(rng)
                block.adopters[index] = self._along(ties, people, front, pulse)
        return block

    def _along(
        self, ties: Audiences, people: Individuals, front: Front, pulse: Callable[[], None]
    ) -> int:
        done = 0
        found = begin(people, ties, self.rule, front)
        while done < found:
            pulse()
            done, found = spread(people, ties, self.rule, front, done, found)
        return found

    def _among_all(self, people: Individuals) -> int:
        # The committed sort last, and nobody is won from there on.
        waiting = np.sort(people.thresholds[people.states == 0])
        return spread_among_all(waiting, self.rule, self.size - len(waiting), self.size)

    def _wired_at_random(self, rng: np.random.Generator) -> Audiences:
        """The configuration model. Its few loops and double ties stay, as the degrees must."""
        degrees = rng.choice(self.degrees, self.size, p=self.degree_chances)
        watchers = np.repeat(np.arange(self.size), degrees)
        # With an odd number of loose ends, one is left tied to its own node.
        pairs = rng.permutation(len(watchers))[len(watchers) % 2 :].reshape(2, -1)
        watchers[pairs] = watchers[pairs[::-1]]
        starts = np.append(0, np.cumsum(degrees))
        return Audiences(starts, watchers, np.zeros(0), degrees.astype(float))


def _audiences(network: Network) -> Audiences:
    matrix = network.watches.T.tocsr() if network.directed else network.watches
    watched = network.watches.sum(axis=1) if network.weighted else network.degrees
    return Audiences(
        starts=matrix.indptr.astype(np.int64),
        watchers=matrix.indices.astype(np.int64),
        weights=matrix.data if network.weighted else np.zeros(0),
        watched=np.asarray(watched, float),
    )
