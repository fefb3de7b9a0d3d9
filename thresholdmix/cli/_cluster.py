"""Connecting to a dask scheduler."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .._base import InputError
from ..ensemble._internal import Workers
from ._streams import tell


@contextmanager
def connected(scheduler: str | None, threads: int | None) -> Iterator[Workers]:
    """What to pass as `workers`."""
    if scheduler is None:
        yield threads
        return
    if threads is not None:
        raise InputError("--workers counts this machine's threads; drop it with --scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask; install thresholdmix[dask]") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            tell("The scheduler has no workers yet; waiting for some.")
        yield client
