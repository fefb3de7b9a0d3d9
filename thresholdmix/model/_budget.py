"""A limit on SymPy's effort, since `solve` and `integrate` can run for ever."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TypeVar

from ._checks import InputError

Result = TypeVar("Result")

# Counting calls and not seconds gives the same answer on every machine. This is a few seconds.
_CALLS = 1_500_000


class NoClosedFormError(InputError):
    """SymPy found no closed form. The numerical functions may still have the answer."""


class _Spent(BaseException):
    """Not an Exception, which SymPy would catch and carry on."""


def within_budget(work: Callable[[], Result], what: str) -> Result:
    calls = 0

    def count(*_: object) -> None:
        nonlocal calls
        calls += 1
        if calls > _CALLS:
            raise _Spent

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Spent, NotImplementedError):
        raise NoClosedFormError(f"SymPy finds no closed form for {what}") from None
    finally:
        sys.settrace(previous)
