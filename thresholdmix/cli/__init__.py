"""The `thresholdmix` command: parse, call, print."""

import codecs
import gc
import io
import os
import signal
import sys
import unicodedata

__all__ = ["main"]

_SIGNS = {"∂": "d", "∞": "inf", "²": "2", "³": "3", "×": "x", "±": "+-", "λ": "lambda"}
# Imports and compiling make many objects that stay. The default, 700, searches them too often.
_OBJECTS_PER_COLLECTION = 50_000


def main() -> None:
    """Run the command line. Libraries load only after Ctrl-C has been provided for."""
    # Under `%run`, the process with its signals and streams belongs to a session that goes on.
    is_guest = "IPython" in sys.modules
    if not is_guest:
        signal.signal(signal.SIGINT, _interrupted)
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        codecs.register_error("spell_out", _spelt_out)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="spell_out")

    from ._app import run

    status = run(sys.argv[1:])
    if not is_guest:
        gc.freeze()  # Python would search all objects for cycles, several times, as it exits
    sys.exit(status)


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
