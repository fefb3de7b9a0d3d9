"""A folder in which long work saves each finished piece, so that it can be resumed.

``store.json`` says what is being computed. Each finished part is a saved result, ``NAME.json``, and
a part in progress is a folder ``NAME`` with a file for each finished block. A block's name ends in
the version that made it. One process at a time can work on it.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..._base import FilePath, InputError
from ..._base.files import write_atomically
from .._results import Estimate, Trajectory
from .locking import locked
from .result_json import FORMAT_VERSION, check_version, from_json, result_json
from .strict_json import parse_json, plain, to_json


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest = self.folder / "store.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.request()  # a folder that is no store must be left as it is
        with ExitStack() as stack:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(self.folder))
            except OSError:
                if not self.manifest.exists():
                    raise
                # Where nothing can be written, finished work can still be read.
            yield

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
        request = plain(request)
        before = self.request()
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
        old = before.get(name)
        new = now.get(name)
        if old != new:
            nested = isinstance(old, dict) and isinstance(new, dict)
            names += _differences(old, new) if nested else [name]  # type: ignore[arg-type]
    return names
