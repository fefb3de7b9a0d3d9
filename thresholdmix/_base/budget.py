"""A limit on SymPy's effort, since `solve` and `integrate` can run for ever."""

from __future__ import annotations

import sys
from collections.abc import Callable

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
    tracer = sys.gettrace()
    profiler = sys.getprofile()

    def count(*_: object) -> None:
        nonlocal calls
        calls += 1
        if calls >= _CALLS and calls % _GRACE == 0:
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
