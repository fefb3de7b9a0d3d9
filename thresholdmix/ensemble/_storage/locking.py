"""Keeping a folder to one process, in a way that outlives no process, however it ends.

The system's lock does that. Some clusters' file systems have none, and there the holder keeps
changing a file instead (a heartbeat). A file that has stopped changing was left by a dead process.
"""

from __future__ import annotations

import os
import secrets
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._base import InputError
from ..._base.files import write_atomically

_BEAT_SECONDS = 1.0
#: A holder that misses so many beats is taken to be dead. A busy file server can delay a few.
_MISSED_BEATS = 10


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with (_system_lock if _can_lock(folder) else _heartbeat)(folder):
        yield


def _busy(folder: Path) -> InputError:
    return InputError(
        f"the store {folder} is busy: another process is working on it. Let that finish, or name "
        "another folder"
    )


def _can_lock(folder: Path) -> bool:
    """Tried on a file that nobody else can hold, since filelock may take any refusal for that."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextmanager
def _system_lock(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        held = FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise _busy(folder) from None
    with held:
        yield


@contextmanager
def _heartbeat(folder: Path) -> Iterator[None]:
    path = folder / ".heartbeat"
    if _still_beats(path):
        raise _busy(folder)
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
    except FileExistsError:
        raise _busy(folder) from None
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(_BEAT_SECONDS):
            with suppress(OSError):  # the work's own files will report a full disk
                write_atomically(path, secrets.token_bytes(8))

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        finished.set()
        heart.join()
        path.unlink(missing_ok=True)


def _still_beats(path: Path) -> bool:
    """By watching the file, since the clocks of two machines may differ. A dead one is removed."""
    with suppress(FileNotFoundError):
        first = path.read_bytes()
        for _ in range(_MISSED_BEATS):
            time.sleep(_BEAT_SECONDS)
            if path.read_bytes() != first:
                return True
        path.unlink()
    return False
