"""Blocks of runs on a pool of threads.

The blocks, their streams and the order in which they are summed do not depend on the number of
workers, so neither does any result. Kernels release the GIL and return every few tens of
milliseconds, which lets Ctrl-C through.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

import numpy as np

from ._streams import stream

Result = TypeVar("Result")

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
    cancelled: threading.Event = field(default_factory=threading.Event)

    def generator(self) -> np.random.Generator:
        return stream(self.seed, self.index)

    def checkpoint(self, done: float) -> None:
        """Say how many runs are done, and give up if nobody waits any more."""
        self.done = done
        if self.cancelled.is_set():
            raise CancelledError


def split_runs(runs: int, block_size: int, seed: int) -> Iterator[Job]:
    for index, first in enumerate(range(0, runs, block_size)):
        yield Job(seed, index, min(block_size, runs - first))


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    workers: int,
    report: Callable[[float], None],
) -> Generator[Result, None, None]:
    """Yield `work(job)` for each job in order, and `report` the number of runs done."""
    waiting = iter(jobs)
    queue: deque[tuple[Job, Future[Result]]] = deque()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="thresholdmix")
    finished = 0
    try:
        while True:
            for job in islice(waiting, _QUEUED_PER_WORKER * workers - len(queue)):
                queue.append((job, pool.submit(work, job)))
            if not queue:
                return
            job, future = queue[0]
            if wait([future], _POLL_SECONDS).done:
                queue.popleft()
                finished += job.runs
                yield future.result()
            report(finished + sum(job.done for job, _ in queue))
    finally:
        for job, _ in queue:
            job.cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)
