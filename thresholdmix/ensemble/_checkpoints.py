"""A folder in which long work saves each finished piece, so that it can be resumed.

``store.json`` says what is being computed. Each finished part is a saved result, ``NAME.json``, and
a part in progress is a folder ``NAME`` with a file for each finished block.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np

from ..model._checks import InputError
from ..model._text import FilePath
from ._executor import Executor, Job, Report
from ._files import write_atomically
from ._json import plain, to_json
from ._result_json import FORMAT_VERSION, check_version, from_json, result_json
from ._results import Estimate, Trajectory
from ._tally import Moments, Summary


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest = self.folder / "store.json"

    def request(self) -> dict[str, Any] | None:
        """What the store was started for, if it has been."""
        if not self.manifest.exists():
            if self.folder.is_file() or any(self.folder.glob("[!.]*")):
                raise InputError(f"{self.folder} holds other files; name a new or empty folder")
            return None
        try:
            data = json.loads(self.manifest.read_bytes())
            check_version(data["format_version"], self.manifest)
            return dict(data["request"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.manifest} is damaged; name another folder") from None

    def claim(self, request: dict[str, Any]) -> None:
        """Start the store for `request`, or check that it was."""
        request, before = plain(request), self.request()
        if before is None:
            data = {"format_version": FORMAT_VERSION, "request": request}
            write_atomically(self.manifest, to_json(data).encode())
        elif other := _differences(before, request):
            raise InputError(
                f"the store {self.folder} was started with another {', '.join(other)}; "
                "repeat the request as it was, or name another folder"
            )

    def result(self, name: str) -> Trajectory | Estimate | None:
        path = self.folder / f"{name}.json"
        return from_json(path.read_bytes(), path) if path.exists() else None

    def keep(self, name: str, result: Trajectory | Estimate) -> None:
        write_atomically(self.folder / f"{name}.json", result_json(result))
        shutil.rmtree(self.folder / name, ignore_errors=True)


def _differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    names = []
    for name in before | now:
        old, new = before.get(name), now.get(name)
        if old != new:
            nested = isinstance(old, dict) and isinstance(new, dict)
            names += _differences(old, new) if nested else [name]  # type: ignore[arg-type]
    return names


@dataclass
class Checkpointed(Executor):
    """Runs on `inner` the blocks that are not in `folder`, if there is one, and saves them."""

    inner: Executor
    folder: Path | None
    #: The blocks of any other seed, which a search makes, have it in their names.
    seed: int
    watch: Report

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
        if self.folder is None:
            yield from self.inner.map(work, jobs, self.watch, memory)
            return
        folder, restored = self.folder, 0
        saved = {path.stem for path in folder.glob("*.json")}

        def save(job: Job, summary: Summary) -> None:
            write_atomically(folder / f"{name(job)}.json", to_json(summary).encode())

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
                    restored += job.runs
                    yield _restored(folder / f"{name(job)}.json")
                else:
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
        moments, stops, kept = json.loads(path.read_bytes())
        moments = Moments(
            moments["weight"], np.array(moments["mean"]), np.array(moments["squares"])
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; delete it, and it will be computed again") from None
    return Summary(moments, np.array(stops), None if kept is None else np.array(kept, float))
