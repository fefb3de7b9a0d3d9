"""A record for any result, so that it can be saved and computed again."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from .._base import Arguments, Returned, assign
from ..model._internal import describe
from ._results import Record

_NO_BEARING = ("model", "progress", "workers")


@dataclass(frozen=True, eq=False, repr=False)
class Recorded:
    """A result that says how it came about, unless it was built by hand."""

    record: Record | None = field(default=None, kw_only=True, compare=False, repr=False)


def recorded(
    level: str,
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Give the result of an exact function of a model its record."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        signature = inspect.signature(function)

        @wraps(function)
        def recording(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            result = function(*arguments, **keywords)
            call = signature.bind(*arguments, **keywords)
            call.apply_defaults()
            given: dict[str, Any] = {
                name: describe(value)
                for name, value in call.arguments.items()
                if name not in _NO_BEARING
            }
            approximation = getattr(result, "approximation", "exact")
            model = describe(call.arguments["model"])
            assign(result, record=Record(function.__name__, level, approximation, model, given))
            return result

        return recording

    return decorate
