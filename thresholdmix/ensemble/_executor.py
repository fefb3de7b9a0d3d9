"""Blocks of runs on a pool of threads, or on a dask cluster.

The blocks, their streams and the order in which they are summed do not depend on the workers, so
neither does any result. Kernels release the GIL and return every few tens of milliseconds, which
lets Ctrl-C through.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ._resources import worker_count
from ._streams import stream

Result = TypeVar("Result")
#: A number of threads, None for one a core, or a ``dask.distributed.Client``.
Workers: TypeAlias = Any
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
        work: Callable[[Job], Result],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Result], None] | None = None,
    ) -> Generator[Result, None, None]:
        """Yield `work(job)` for each job in order, and `report` the number of runs done.

        Each job needs `memory` bytes. `finished` is told of each result soon, and in any order.
        """


@dataclass
class Threads(Executor):
    count: int | None

    def map(
        self,
        work: Callable[[Job], Result],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Result], None] | None = None,
    ) -> Generator[Result, None, None]:
        count = worker_count(self.count, memory)
        pool = ThreadPoolExecutor(count, thread_name_prefix="thresholdmix")
        try:
            yield from _in_order(lambda job: pool.submit(work, job), jobs, count, report, finished)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@dataclass
class Cluster(Executor):
    client: Any
    local = False

    def map(
        self,
        work: Callable[[Job], Result],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Result], None] | None = None,
    ) -> Generator[Result, None, None]:
        # As a task, the tables travel once, and unlike scattered data they outlive a worker.
        tables = self.client.submit(lambda: work, pure=False)

        def submit(job: Job) -> Any:
            return self.client.submit(_apply, tables, job, pure=False)

        count = max(sum(self.client.nthreads().values()), 4)
        yield from _in_order(submit, jobs, count, report, finished)


def _apply(work: Callable[[Job], Result], job: Job) -> Result:
    return work(job)


def as_executor(workers: Workers) -> Executor:
    if isinstance(workers, Executor):
        return workers
    if hasattr(workers, "nthreads") and hasattr(workers, "submit"):
        return Cluster(workers)
    worker_count(workers, 0)
    return Threads(workers)


def _in_order(
    submit: Callable[[Job], Future[Result]],
    jobs: Iterable[Job],
    workers: int,
    report: Report,
    finished: Callable[[Job, Result], None] | None,
) -> Iterator[Result]:
    waiting, runs, told = iter(jobs), 0, set[int]()
    queue: deque[tuple[Job, Future[Result]]] = deque()
    try:
        while True:
            for job in islice(waiting, _QUEUED_PER_WORKER * workers - len(queue)):
                queue.append((job, submit(job)))
            if not queue:
                return
            first, future = queue[0]
            try:
                results = [future.result(_POLL_SECONDS)]
            except TimeoutError:
                results = [future.result()] if future.done() else []
            for job, future in queue if finished else ():
                if finished and job.index not in told and future.done():
                    finished(job, future.result())
                    told.add(job.index)
            if results:
                queue.popleft()
                told.discard(first.index)
                runs += first.runs
                yield results[0]
            report(runs + sum(job.done for job, _ in queue))
    finally:
        for job, future in queue:
            job.cancelled = True
            future.cancel()
