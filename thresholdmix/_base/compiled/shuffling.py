"""Shuffling many rows at once, several times faster than NumPy does."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..aliases import Integers
from .decorators import kernel
from .random import fill, seeded

_LOW_HALF = 2**32 - 1


def shuffle_rows(rows: NDArray[Any], rng: np.random.Generator) -> None:
    """Put each row into a random order of its own, in place."""
    _shuffle(rows, seeded(rng), np.empty(1024, np.uint32))


@kernel
def _shuffle(rows: Any, generator: Integers, draws: Integers) -> None:
    """Fisher and Yates's method, with Lemire's for an even choice among the first `left`."""
    used = len(draws)
    for run in range(len(rows)):
        row = rows[run]
        left = len(row)
        while left > 1:
            if used == len(draws):
                fill(generator, draws)
                used = 0
            product = np.uint64(draws[np.uint64(used)]) * np.uint64(left)
            used += 1
            remainder = np.int64(product & np.uint64(_LOW_HALF))
            if remainder < left and remainder < 2**32 % left:
                continue
            left -= 1
            chosen = product >> np.uint64(32)
            last = np.uint64(left)
            row[last], row[chosen] = row[chosen], row[last]
