"""The `thresholdmix` command: parse, call, print."""

import codecs
import os
import signal
import sys
import unicodedata

__all__ = ["main"]

_SIGNS = {"∂": "d", "∞": "inf", "²": "2", "³": "3", "×": "x", "±": "+-", "λ": "lambda"}


def main() -> None:
    """Run the command line. Libraries load only after Ctrl-C has been provided for."""
    signal.signal(signal.SIGINT, _interrupted)
    codecs.register_error("spell_out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="spell_out")  # type: ignore[union-attr]

    from ._app import run

    sys.exit(run(sys.argv[1:]))


def _interrupted(*_: object) -> None:
    # An orderly exit would wait for any thread that is compiling. Files are written atomically.
    os.write(2, b"\nInterrupted.\n")
    os._exit(130)


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """In a narrow encoding, as of a pipe on Windows, Φ becomes Phi. What has no name becomes ?."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    *kind, name = unicodedata.name(sign, "?").split()
    if sign in _SIGNS or kind[:1] != ["GREEK"]:
        return _SIGNS.get(sign, "?"), error.start + 1
    return name.capitalize() if sign.isupper() else name.lower(), error.start + 1
