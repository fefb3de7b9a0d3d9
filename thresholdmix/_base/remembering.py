"""Remembering the answers of slow, exact functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps

from .aliases import Arguments, Returned

_MOST_REMEMBERED = 16


def remembered(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Like `lru_cache`, but a model with a user's own thresholds need not be hashable."""
    cached = lru_cache(_MOST_REMEMBERED)(function)

    @wraps(function)
    def remembering(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            hash((arguments, *keywords.values()))
        except TypeError:
            return function(*arguments, **keywords)
        return cached(*arguments, **keywords)  # type: ignore[arg-type]

    return remembering
