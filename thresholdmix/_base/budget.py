"""A limit on SymPy's effort, since `solve` and `integrate` can run for ever."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from types import FrameType

from .aliases import Returned
from .errors import NoClosedFormError

# Counting calls and not seconds gives the same answer on every machine. This is a few seconds.
_CALLS = 1_500_000
# Between two attempts to stop it, SymPy has so many calls in which to clean up.
_GRACE = 10_000


class _Spent(BaseException):
    """Not an Exception, which SymPy would catch and carry on."""


def within_budget(work: Callable[[], Returned], what: str) -> Returned:
    calls = 0
    next_stop = _CALLS
    tracer = sys.gettrace()
    profiler = sys.getprofile()

    def count(frame: FrameType, *_: object) -> None:
        nonlocal calls, next_stop
        calls += 1
        # A generator may be being discarded, and Python would then print the exception and go on.
        if calls >= next_stop and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            next_stop = calls + _GRACE
            sys.setprofile(count_again)
            raise _Spent

    def count_again(*_: object) -> None:
        """Python drops a trace function that raises, and the exception may yet be swallowed."""
        if sys.gettrace() is None:
            sys.settrace(count)

    sys.settrace(count)
    try:
        result = work()
        if calls >= _CALLS:
            raise _Spent  # it went on from a broken step
        return result
    except (_Spent, NotImplementedError):
        raise NoClosedFormError(f"SymPy finds no closed form for {what}") from None
    finally:
        if sys.getprofile() is count_again:
            sys.setprofile(profiler if callable(profiler) else None)
        sys.settrace(tracer)
