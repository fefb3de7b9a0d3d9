"""The cores and memory at hand, checked before work starts."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

import psutil

from .checks import whole
from .errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Below this, asking the system would take longer than the work.
_NEGLIGIBLE = 2**24


def available_memory() -> int:
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(size: int, purpose: str, remedy: str) -> None:
    if size > _NEGLIGIBLE and size > (available := available_memory()):
        raise InputError(
            f"{purpose} needs {size // 2**20 / 2**10:,.1f} GiB of memory, but "
            f"{available / 2**30:,.1f} GiB are free; {remedy}"
        )


def worker_count(workers: int | None, memory_each: int) -> int:
    """As many workers as were asked for, or one a core, as far as memory allows."""
    if workers is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        workers = cores or 1
    workers = whole("workers", workers)
    if workers * memory_each <= _NEGLIGIBLE:
        return workers
    return max(1, min(workers, available_memory() // memory_each))
