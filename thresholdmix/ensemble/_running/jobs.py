"""Blocks of runs, and their collection in a fixed order from wherever they run.

The blocks, their streams and the order in which they are summed do not depend on the workers, so
neither does any result.
"""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._base import Returned
from .streams import stream

Report: TypeAlias = Callable[[float], None]

_POLL_SECONDS = 0.1
# Results pile up behind a slow block, to so many times the jobs under way.
_RESULTS_AHEAD = 16


@dataclass
class Job:
    """One block of runs, and its line to whoever waits for it."""

    seed: int
    index: int
    runs: int
    done: float = 0.0
    cancelled: bool = False

    def generator(self) -> np.random.Generator:
        return stream(self.seed, self.index)

    def checkpoint(self, done: float) -> None:
        """Say how many runs are done, and give up if nobody waits any more."""
        self.done = done
        if self.cancelled:
            raise CancelledError


def split_runs(runs: int, block_size: int, seed: int) -> Iterator[Job]:
    for index, first in enumerate(range(0, runs, block_size)):
        yield Job(seed, index, min(block_size, runs - first))


class SavedBlock(NamedTuple):
    number: int
    runs: int
    #: Of thresholdmix.
    version: str


class Executor(ABC):
    """Where jobs run."""

    #: Whether the work uses this machine's memory.
    local = True

    def capacity(self) -> int:
        """How many jobs it can run at once just now."""
        return 1

    def backlog(self) -> int:
        """How many jobs to hand over at a time, so that no worker waits for its next."""
        return 2 * self.capacity()

    def saved_blocks(self, seed: int) -> list[SavedBlock]:
        """Those of this seed that need not be run again."""
        return []

    @contextmanager
    def shared(self) -> Iterator[Executor]:
        """One whose `map` can be called from several threads, and that shares its workers."""
        yield self

    @abstractmethod
    def map(
        self,
        work: Callable[[Job], Returned],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Returned], None] | None = None,
    ) -> Generator[Returned, None, None]:
        """Yield `work(job)` for each job in order, and `report` the number of runs done.

        Each job needs `memory` bytes. `finished` is told of each result soon, and in any order.
        """


class Pending(Protocol):
    """A job that has been handed to a worker."""

    def done(self) -> bool: ...
    def result(self) -> Any: ...
    def cancel(self) -> object: ...


def in_order(
    submit: Callable[[Job, Callable[[], None]], Pending],
    jobs: Iterable[Job],
    wanted: Callable[[], int],
    report: Report,
    finished: Callable[[Job, Any], None] | None,
) -> Iterator[Any]:
    """The body of `Executor.map`. It keeps as many jobs under way as are `wanted` at the time.

    `submit` takes a job, and what to call when that may be done.
    """
    waiting = iter(jobs)
    runs = 0  # in the blocks that were yielded
    queue: deque[tuple[Job, Pending]] = deque()
    under_way: list[tuple[Job, Pending]] = []
    changed = threading.Event()
    try:
        while True:
            most = wanted()
            room = min(most - len(under_way), _RESULTS_AHEAD * most - len(queue))
            for job in islice(waiting, max(room, 0)):
                queue.append((job, submit(job, changed.set)))
                under_way.append(queue[-1])
            if not queue:
                return
            changed.wait(_POLL_SECONDS)
            changed.clear()
            still_under_way = []
            for entry in under_way:
                job, pending = entry
                if not pending.done():
                    still_under_way.append(entry)
                    continue
                job.done = job.runs
                if finished:
                    finished(job, pending.result())
            under_way = still_under_way
            while queue and not (under_way and queue[0] is under_way[0]):
                job, pending = queue.popleft()
                runs += job.runs
                yield pending.result()
            report(runs + sum(job.done for job, _ in queue))
    finally:
        for job, pending in queue:
            job.cancelled = True
            pending.cancel()
