"""Where blocks of runs are made: on a pool of threads, unless a cluster is given.

Kernels release the GIL and return every few tens of milliseconds, which lets Ctrl-C through.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from ..._base import Returned, worker_count
from .jobs import Executor, Job, Report, in_order


class DaskClient(Protocol):
    """A ``dask.distributed.Client``, described without importing dask."""

    def nthreads(self) -> Any: ...
    def submit(self, func: Any, /, *arguments: Any, **options: Any) -> Any: ...


#: A number of threads, None for one a core, or a dask client.
Workers: TypeAlias = int | DaskClient | Executor | None


@dataclass
class Threads(Executor):
    count: int | None

    def map(
        self,
        work: Callable[[Job], Returned],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Returned], None] | None = None,
    ) -> Generator[Returned, None, None]:
        count = worker_count(self.count, memory)
        pool = futures.ThreadPoolExecutor(count, thread_name_prefix="thresholdmix")

        def submit(job: Job) -> _OnThread:
            return _OnThread(pool.submit(work, job))

        try:
            yield from in_order(submit, jobs, count, report, finished)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@dataclass
class _OnThread:
    future: futures.Future[Any]

    def wait(self, seconds: float) -> None:
        futures.wait([self.future], seconds)

    def done(self) -> bool:
        return self.future.done()

    def result(self) -> Any:
        return self.future.result()

    def cancel(self) -> None:
        self.future.cancel()


def as_executor(workers: Workers) -> Executor:
    if isinstance(workers, Executor):
        return workers
    if hasattr(workers, "nthreads") and hasattr(workers, "submit"):
        from .cluster import Cluster

        return Cluster(workers)
    worker_count(workers, 0)  # a bad number should fail now
    return Threads(workers)
