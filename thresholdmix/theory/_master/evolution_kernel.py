"""One leap of the master equation by uniformisation."""

from __future__ import annotations

import numpy as np

from ..._base import Floats
from ..._base.compiled import kernel

# Probability below this is dropped from the ends of the window that is followed.
NEGLIGIBLE = 1e-30


@kernel
def leap(rows: Floats, up: Floats, stay: Floats, down: Floats, weights: Floats) -> None:
    """Add weights[m] * rows[0] * P^m to rows[2], where P moves with the chances given.

    rows[1] is scratch. The first and last state are padding, which probability must not reach.
    """
    states = len(up)
    total = rows[2]
    first, last = 1, states - 2
    for m in range(len(weights)):
        now = rows[m % 2]
        following = rows[1 - m % 2]
        while first < last and now[first] < NEGLIGIBLE:
            now[first] = following[first] = 0.0
            first += 1
        while first < last and now[last] < NEGLIGIBLE:
            now[last] = following[last] = 0.0
            last -= 1
        first, last = max(first - 1, 1), min(last + 1, states - 2)
        # Unsigned indices spare the check for negative ones, and so let the loops vectorise.
        one = np.uint64(1)
        begin = np.uint64(first)
        end = np.uint64(last + 1)
        weight = weights[m]
        if weight > NEGLIGIBLE:
            for k in range(begin, end):
                total[k] += weight * now[k]
        for k in range(begin, end):
            arrivals = now[k - one] * up[k - one] + now[k + one] * down[k + one]
            following[k] = now[k] * stay[k] + arrivals
