"""The `thresholdmix` command: parse, call, print."""

import os
import signal
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command line. Libraries load only after Ctrl-C has been provided for."""
    signal.signal(signal.SIGINT, _interrupted)
    for stream in (sys.stdout, sys.stderr):
        # A narrow encoding should cost a μ, and not the whole result.
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]

    from ._app import run

    sys.exit(run(sys.argv[1:]))


def _interrupted(*_: object) -> None:
    # An orderly exit would wait for any thread that is compiling. Files are written atomically.
    os.write(2, b"\nInterrupted.\n")
    os._exit(130)
