"""Blocks of runs, and their collection in a fixed order from wherever they run.

The blocks, their streams and the order in which they are summed do not depend on the workers, so
neither does any result.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol, TypeAlias

import numpy as np

from ..._base import Returned
from .streams import stream

Report: TypeAlias = Callable[[float], None]

_POLL_SECONDS = 0.1
# Runs differ in length, so workers need a queue deep enough to pass a slow block.
_QUEUED_PER_WORKER = 16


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


class Executor(ABC):
    """Where jobs run."""

    #: Whether the work uses this machine's memory.
    local = True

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

    def wait(self, seconds: float) -> None: ...
    def done(self) -> bool: ...
    def result(self) -> Any: ...
    def cancel(self) -> None: ...


def in_order(
    submit: Callable[[Job], Pending],
    jobs: Iterable[Job],
    workers: int,
    report: Report,
    finished: Callable[[Job, Any], None] | None,
) -> Iterator[Any]:
    """The body of `Executor.map`."""
    waiting = iter(jobs)
    runs = 0  # in the blocks that were yielded
    told: set[int] = set()
    queue: deque[tuple[Job, Pending]] = deque()
    try:
        while True:
            for job in islice(waiting, _QUEUED_PER_WORKER * workers - len(queue)):
                queue.append((job, submit(job)))
            if not queue:
                return
            first, oldest = queue[0]
            if not oldest.done():
                oldest.wait(_POLL_SECONDS)
            ready = oldest.done()
            for job, pending in queue:
                if finished and job.index not in told and pending.done():
                    finished(job, pending.result())
                    told.add(job.index)
            if ready:
                queue.popleft()
                told.discard(first.index)
                runs += first.runs
                yield oldest.result()
            report(runs + sum(job.done for job, _ in queue))
    finally:
        for job, pending in queue:
            job.cancelled = True
            pending.cancel()
