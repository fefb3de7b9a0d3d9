"""Compiled kernels on disk, where a full or damaged cache costs only the time to compile again.

numba trusts its own files: a truncated one raises, and an altered one is run as machine code. Here
each file begins with a checksum, and is named after what it holds, so there is no index to lose.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache

from ..files.writing import write_atomically

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CodeCache(FunctionCache):
    """numba's cache of one function, kept in `_CheckedFiles`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(Path(self.cache_path), self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        code = super().load_overload(signature, context)
        if code is None:
            _explain_the_wait()
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)


@cache
def _explain_the_wait() -> None:
    if sys.stderr and sys.stderr.isatty():
        # It covers any progress bar, which is then drawn anew below it.
        notice = "Compiling for this processor. That happens once, and the code is kept."
        print(f"\r{notice:79}", file=sys.stderr)


class _CheckedFiles:
    """A file for each key, which numba makes of the arguments' types and the processor."""

    def __init__(self, folder: Path, stem: str) -> None:
        self.folder = folder
        self.stem = stem

    def save(self, key: Any, code: Any) -> None:
        path = self._path(key)
        content = serialize.dumps(code)
        write_atomically(path, _checksum(path, content) + content)

    def load(self, key: Any) -> Any:
        """The code, or None if it must be compiled."""
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != _checksum(path, content):
            return None
        return pickle.loads(content)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        name = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()[:16]
        return self.folder / f"{self.stem}.{name}.nbc"


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
