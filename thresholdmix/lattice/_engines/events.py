"""The paper's events, drawn a batch at a time so that the drawing vectorises."""

from __future__ import annotations

import numpy as np

from ..._base import Integers
from ..._base.compiled import fill, high_product, inlined, kernel, less, load, peek, store

BATCH = 512
#: `events` holds a batch of sites, then one of partners, then one of kinds.
PARTNER, KIND = BATCH, 2 * BATCH
#: An update carries a coin for random ties, and has `AT_EDGE` added near the lattice's edge.
EXCHANGE, TAILS, HEADS, AT_EDGE = 0, 1, 2, 4
#: How many events ahead a kernel asks for the memory that it will need.
AHEAD = 16
_WIDTH = (0,) * 8


def exchange_chance(mixing: float) -> int:
    """μ / (1 + μ) in units of 2^-31."""
    return min(round(mixing / (1 + mixing) * 2**31), 2**31 - 1)


@inlined
def zone(site: int, side: int, radius: int) -> int:
    """Sites of one zone lie alike toward the edges. Zone 0 is out of their reach."""
    row = np.int64(np.uint32(site) // np.uint32(side))
    return _band(row, side, radius) * (2 * radius + 1) + _band(site - row * side, side, radius)


@inlined
def _band(line: int, side: int, radius: int) -> int:
    beyond = line - side + radius + 1
    return beyond + radius if beyond > 0 else max(radius - line, 0)


@kernel
def draw_events(generator: Integers, events: Integers, side: int, radius: int, chance: int) -> None:
    """The partner of an update is its own site, so that every event can be run as an exchange.

    32 random bits cannot be shared evenly among the sites. An event that draws one of the values
    left over becomes an exchange of a site with itself (Lemire's method).
    """
    fill(generator, events)
    size = side * side
    left_over, margin = 2**32 % size, (radius << 32) // side + 1
    for event in range(0, BATCH, len(_WIDTH)):
        first, second = load(events, event, _WIDTH), load(events, PARTNER + event, _WIDTH)
        choice = load(events, KIND + event, _WIDTH)
        site, partner = high_product(first, size), high_product(second, size)
        unfair = less(first * size, left_over) | less(second * size, left_over)
        exchange = less(choice >> 1, chance)
        # As a fraction of 2^32, a draw is the way down the lattice. Times the side, it wraps round
        # to the way along a row. So the edges are where either is near 0.
        at_edge = less(first + margin, 2 * margin) | less(first * side + margin, 2 * margin)
        update = (choice & 1) + TAILS + (at_edge & AT_EDGE)
        store(events, event, site)
        store(events, PARTNER + event, site ^ ((site ^ partner) & exchange & (unfair ^ -1)))
        store(events, KIND + event, update & ((exchange | unfair) ^ -1))


@inlined
def count_updates(events: Integers, first: int, end: int) -> int:
    # In 32 bits throughout, so that eight are counted at once.
    count = np.uint32(0)
    for event in range(first, end):
        count = np.uint32(count + (peek(events, KIND + event) != EXCHANGE))
    return np.int64(count)  # type: ignore[return-value]
