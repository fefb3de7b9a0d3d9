"""One leap of the master equation by uniformisation."""

from __future__ import annotations

import numpy as np

from ..._base import Floats
from ..._base.compiled import kernel

# Probability below this is dropped from the ends of the window that is followed.
NEGLIGIBLE = 1e-30
# A tile's six rows fit in a first-level cache of 32 KiB. The steps are even, to end in rows[0].
_STATES_PER_TILE = 512
_STEPS_PER_TILE = 32


@kernel
def leap(rows: Floats, up: Floats, stay: Floats, down: Floats, weights: Floats) -> None:
    """Add weights[m] * rows[0] * P^m to rows[2], where P moves with the chances given.

    rows[1] is scratch. The first and last state are padding, which probability must not reach.

    A tile of states takes several steps while it is in the cache. It moves down by one state at
    each step, so that it only needs values that are already known (time skewing).
    """
    states = len(up)
    total = rows[2]
    first, last = 1, states - 2
    one = np.uint64(1)
    for done in range(0, len(weights), _STEPS_PER_TILE):
        while first < last and rows[0, first] < NEGLIGIBLE:
            rows[0, first] = rows[1, first] = 0.0
            first += 1
        while first < last and rows[0, last] < NEGLIGIBLE:
            rows[0, last] = rows[1, last] = 0.0
            last -= 1
        steps = min(_STEPS_PER_TILE, len(weights) - done)
        first, last = max(first - steps, 1), min(last + steps, states - 2)
        for tile in range(first, last + steps, _STATES_PER_TILE):
            for step in range(steps):
                now = rows[step % 2]
                following = rows[1 - step % 2]
                # Unsigned indices spare the check for negative ones, so the loops vectorise.
                begin = np.uint64(max(tile - step, first))
                end = np.uint64(min(tile - step + _STATES_PER_TILE, last + 1))
                weight = weights[done + step]
                if weight > NEGLIGIBLE:
                    for k in range(begin, end):
                        total[k] += weight * now[k]
                for k in range(begin, end):
                    arrivals = now[k - one] * up[k - one] + now[k + one] * down[k + one]
                    following[k] = now[k] * stay[k] + arrivals
