"""Blocks of runs that are saved as they finish, so that long work can be resumed."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, tee
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base import InputError
from ..._base.files import write_atomically
from ..._version import __version__
from .._storage.strict_json import parse_json, to_json
from .._tally import Moments, Summary
from .jobs import Executor, Job, Report
from .versions import FIRST_VERSION


class _SavedBlock(NamedTuple):
    path: Path
    version: str


@dataclass
class Checkpointed(Executor):
    """Runs on `inner` the blocks that are not yet in `folder`, and saves them there."""

    inner: Executor
    #: Without one, nothing is saved.
    folder: Path | None
    #: The seed that the folder belongs to. The blocks of any other, which a search makes, have it
    #: in their names. Without one, each seed gets a folder of its own.
    seed: int | None = None
    #: Hears of the progress, instead of whoever calls `map`.
    watch: Report | None = None
    #: Whether the blocks that a version made are as good as new ones.
    trusted: Callable[[str], bool] = __version__.__eq__

    def __post_init__(self) -> None:
        self.local = self.inner.local
        #: The versions that made the blocks handed out so far.
        self.versions: set[str] = set()

    def map(
        self,
        work: Callable[[Job], Any],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Any], None] | None = None,
    ) -> Generator[Any, None, None]:
        report = self.watch or report
        if self.folder is None:
            yield from self.inner.map(work, jobs, report, memory)
            return
        jobs, ahead = tee(jobs)
        first = next(ahead)
        folder = self.folder if self.seed is not None else self.folder / f"seed-{first.seed}"
        saved = self._saved_in(folder)
        restored_runs = 0

        def save(job: Job, summary: Summary) -> None:
            path = folder / f"{self._name(job)}-by-{__version__}.json"
            write_atomically(path, to_json(summary).encode())

        def report_all(done: float) -> None:
            report(restored_runs + done)

        missing = (job for job in chain([first], ahead) if self._name(job) not in saved)
        with closing(self.inner.map(work, missing, report_all, memory, save)) as fresh:
            for job in jobs:
                if block := saved.get(self._name(job)):
                    restored_runs += job.runs
                    self.versions.add(block.version)
                    yield _restored(block.path)
                else:
                    self.versions.add(__version__)
                    yield next(fresh)

    def _name(self, job: Job) -> str:
        name = f"block-{job.index}-of-{job.runs}-runs"
        return name if self.seed in (None, job.seed) else f"{name}-seed-{job.seed}"

    def _saved_in(self, folder: Path) -> dict[str, _SavedBlock]:
        saved = {}
        for path in sorted(folder.glob("*.json")):
            name, _, version = path.stem.partition("-by-")
            block = _SavedBlock(path, version or FIRST_VERSION)
            if self.trusted(block.version):
                saved[name] = block
        return saved


def _restored(path: Path) -> Summary:
    try:
        moments, stops, kept = parse_json(path.read_bytes(), path)
        mean = np.array(moments["mean"])
        moments = Moments(moments["weight"], mean, np.array(moments["squares"]))
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; delete it, and it will be computed again") from None
    return Summary(moments, np.array(stops), None if kept is None else np.array(kept, float))
