"""Blocks of runs that are saved as they finish, so that long work can be resumed."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import InputError
from ..._base.files import write_atomically
from ..._version import __version__
from .._storage.strict_json import parse_json, to_json
from .._tally import Moments, Summary
from .jobs import Executor, Job, Report
from .versions import FIRST_VERSION


@dataclass
class Checkpointed(Executor):
    """Runs on `inner` the blocks that are not in `folder`, if there is one, and saves them."""

    inner: Executor
    folder: Path | None
    #: The blocks of any other seed, which a search makes, have it in their names.
    seed: int
    watch: Report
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
        if self.folder is None:
            yield from self.inner.map(work, jobs, self.watch, memory)
            return
        folder, restored = self.folder, 0
        saved = {}
        for path in sorted(folder.glob("*.json")):
            block, _, version = path.stem.partition("-by-")
            if self.trusted(version or FIRST_VERSION):
                saved[block] = path, version or FIRST_VERSION

        def save(job: Job, summary: Summary) -> None:
            write_atomically(
                folder / f"{name(job)}-by-{__version__}.json", to_json(summary).encode()
            )

        def name(job: Job) -> str:
            return f"block-{job.index}-of-{job.runs}-runs" + f"-seed-{job.seed}" * (
                job.seed != self.seed
            )

        def watch(done: float) -> None:
            self.watch(restored + done)

        jobs, ahead = tee(jobs)
        missing = (job for job in ahead if name(job) not in saved)
        with closing(self.inner.map(work, missing, watch, memory, save)) as fresh:
            for job in jobs:
                if name(job) in saved:
                    path, version = saved[name(job)]
                    restored += job.runs
                    self.versions.add(version)
                    yield _restored(path)
                else:
                    self.versions.add(__version__)
                    yield next(fresh)


@dataclass
class Remembering(Executor):
    """Saves the blocks of any ensemble under its seed, so that a search can be resumed too."""

    inner: Executor
    folder: Path

    def __post_init__(self) -> None:
        self.local = self.inner.local

    def map(
        self,
        work: Callable[[Job], Any],
        jobs: Iterable[Job],
        report: Report,
        memory: int = 0,
        finished: Callable[[Job, Any], None] | None = None,
    ) -> Generator[Any, None, None]:
        first, *rest = jobs
        blocks = Checkpointed(self.inner, self.folder / f"seed-{first.seed}", first.seed, report)
        return blocks.map(work, [first, *rest], report, memory)


def _restored(path: Path) -> Summary:
    try:
        moments, stops, kept = parse_json(path.read_bytes(), path)
        moments = Moments(
            moments["weight"], np.array(moments["mean"]), np.array(moments["squares"])
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; delete it, and it will be computed again") from None
    return Summary(moments, np.array(stops), None if kept is None else np.array(kept, float))
