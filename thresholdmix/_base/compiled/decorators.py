"""The one way in which kernels are compiled."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, cast

import numba
import numpy as np

from ..errors import InputError
from . import linking
from .code_cache import CodeCache
from .linking import HelperCompiler, KernelCompiler, ignore_literals

Function: TypeAlias = Callable[..., Any]

# Kernels never allocate. Without numba's runtime they also skip its atomic reference counts,
# which would cost several times an event.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "forceinline": False,  # numba would otherwise take it over from the caller
}
_NO_ENTRY: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the code on disk if any place is writable."""
    if numba.config.DISABLE_JIT:
        return _without_compiler(function)
    function.__qualname__ += "_" + _digest(function)
    compiled = numba.njit(**_OPTIONS, pipeline_class=KernelCompiler)(function)
    with suppress(RuntimeError):  # no place is writable
        compiled._cache = CodeCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A function that only kernels call. It is quicker to compile, with no way in from Python."""
    return _as_helper(function, _OPTIONS)


def inlined(function: Function) -> Function:
    """A `helper` that is pasted into each caller, so that arrays pass at no cost."""
    return _as_helper(function, _OPTIONS | {"forceinline": True})


def _as_helper(function: Function, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return ignore_literals(numba.njit(**options, **_NO_ENTRY)(function))


def _without_compiler(function: Function) -> Function:
    """The theory's kernels are plain Python too. The others use vectors, which Python lacks."""
    if ".theory." in function.__module__:
        return np.errstate(all="ignore")(function)

    def refuse(*_: object) -> None:
        raise InputError("a simulation needs numba's compiler; unset NUMBA_DISABLE_JIT")

    return refuse


def _digest(function: Function) -> str:
    """Of the files whose compiled helpers a kernel can reach, and of the constants in them.

    numba's cache watches a single file. With this in its name, a kernel notices the others too.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(linking.__file__).read_bytes())
    package = function.__module__.partition(".")[0]
    waiting = [function.__globals__]
    seen = set()
    while waiting:
        names = waiting.pop()
        if names["__name__"] in seen:
            continue
        seen.add(names["__name__"])
        digest.update(Path(names["__file__"]).read_bytes())
        for value in list(names.values()):
            helper = getattr(value, "__dict__", {}).get("__wrapped__")
            if isinstance(value, int | float):
                digest.update(repr(value).encode())
            elif inspect.isfunction(helper) and helper.__module__.partition(".")[0] == package:
                waiting.append(helper.__globals__)
    return digest.hexdigest()[:8]
