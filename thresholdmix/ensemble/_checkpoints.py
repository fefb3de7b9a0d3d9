"""A folder in which long work saves each finished piece, so that it can be resumed.

``store.json`` says what is being computed. Each finished part is a saved result, ``NAME.json``, and
a part in progress is a folder ``NAME`` with a file for each finished block. A block's name ends in
the version that made it. One process at a time holds ``.lock``.
"""

from __future__ import annotations

import shutil
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..model._checks import InputError
from ..model._text import FilePath
from ._files import write_atomically
from ._jobs import Executor, Job, Report
from ._json import parse_json, plain, to_json
from ._result_json import FORMAT_VERSION, check_version, from_json, result_json
from ._results import Estimate, Trajectory
from ._tally import Moments, Summary

#: It did not put its version in the names of blocks.
FIRST_VERSION = "0.1.0"


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest = self.folder / "store.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock when its process ends, however that happens."""
        from filelock import FileLock, Timeout

        self.request()  # a folder that is no store must be left as it is
        lock = FileLock(self.folder / ".lock", timeout=0)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"the store {self.folder} is busy: another process is working on it. Let that "
                "finish, or name another folder"
            ) from None
        except OSError:
            if not self.manifest.exists():
                raise
            # Where nothing can be written, finished work can still be read.
        try:
            yield
        finally:
            lock.release()

    def request(self) -> dict[str, Any] | None:
        """What the store was started for, if it has been."""
        if not self.manifest.exists():
            others = [path for path in self.folder.glob("[!.]*") if path != self.manifest]
            # Look again: another process may have started the store in the meantime.
            if self.folder.is_file() or (others and not self.manifest.exists()):
                raise InputError(f"{self.folder} holds other files; name a new or empty folder")
            return None
        try:
            data = parse_json(self.manifest.read_bytes(), self.manifest)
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
