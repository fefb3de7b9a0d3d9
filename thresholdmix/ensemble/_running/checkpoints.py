"""Blocks of runs that are saved as they finish, so that long work can be resumed."""

from __future__ import annotations

import re
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import tee
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base import InputError
from ..._base.files import write_atomically
from ..._version import __version__
from .._storage.strict_json import parse_json, to_json
from .._tally import Moments, Summary
from .jobs import Executor, Job, Report, SavedBlock
from .versions import FIRST_VERSION


class _File(NamedTuple):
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

    #: How many questions, with this one, share the workers.
    rivals: int = 1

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
        saved = cache(self._saved_in)
        restored_runs = 0

        def found(job: Job) -> _File | None:
            return saved(self._folder_for(job.seed)).get(self._name(job))

        def save(job: Job, summary: Summary) -> None:
            path = self._folder_for(job.seed) / f"{self._name(job)}-by-{__version__}.json"
            write_atomically(path, to_json(summary).encode())

        def report_all(done: float) -> None:
            report(restored_runs + done)

        jobs, ahead = tee(jobs)
        missing = (job for job in ahead if not found(job))
        with closing(self.inner.map(work, missing, report_all, memory, save)) as fresh:
            for job in jobs:
                if block := found(job):
                    restored_runs += job.runs
                    self.versions.add(block.version)
                    yield _restored(block.path)
                else:
                    self.versions.add(__version__)
                    yield next(fresh)

    def capacity(self) -> int:
        return max(self.inner.capacity() // self.rivals, 1)

    def saved_blocks(self, seed: int) -> list[SavedBlock]:
        if self.folder is None:
            return []
        pattern = re.compile(rf"block-(\d+)-of-(\d+)-runs{self._suffix(seed)}")
        return [
            SavedBlock(int(match[1]), int(match[2]), file.version)
            for name, file in self._saved_in(self._folder_for(seed)).items()
            if (match := pattern.fullmatch(name))
        ]

    def _folder_for(self, seed: int) -> Path:
        assert self.folder
        return self.folder if self.seed is not None else self.folder / f"seed-{seed}"

    def _name(self, job: Job) -> str:
        return f"block-{job.index}-of-{job.runs}-runs{self._suffix(job.seed)}"

    def _suffix(self, seed: int) -> str:
        return "" if self.seed in (None, seed) else f"-seed-{seed}"

    def _saved_in(self, folder: Path) -> dict[str, _File]:
        saved = {}
        for path in sorted(folder.glob("*.json")):
            name, _, version = path.stem.partition("-by-")
            block = _File(path, version or FIRST_VERSION)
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
