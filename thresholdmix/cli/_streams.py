"""Results to standard output, and everything else to standard error."""

from __future__ import annotations

import os
import sys
from typing import TextIO


def say(text: object) -> None:
    _print(text, sys.stdout)


def tell(message: str) -> None:
    _print(message, sys.stderr)


def _print(text: object, stream: TextIO) -> None:
    """A reader such as `head` may have left, which is no reason to stop or to complain."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
