"""The one way in which kernels are compiled."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, cast

import numba

from .code_cache import CodeCache

Function: TypeAlias = Callable[..., Any]

# Kernels never allocate. Without numba's runtime they also skip its atomic reference counts,
# which would cost several times an event.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the code on disk if any place is writable.

    Call helpers from the kernel's own folder and the shared `_kernels` only: numba's cache watches
    a single file, so their digest goes into the name that it files the code under.
    """
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no place is writable
        compiled._cache = CodeCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper for kernels, pasted into each caller so that arrays pass at no cost."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


@cache
def _digest(folder: Path) -> str:
    shared = Path(__file__).with_name("_kernels")
    paths = [Path(__file__), *sorted(shared.glob("*.py")), *sorted(folder.glob("*.py"))]
    sources = (path.read_bytes() for path in paths)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]
