"""The paper's events, drawn a batch at a time so that the drawing vectorises."""

from __future__ import annotations

from ...ensemble._compile import kernel
from .random import Integers, below, fill, fraction
from .vectors import peek, poke

BATCH = 512
WORDS_PER_BATCH = 3 * BATCH

#: `events` holds a batch of sites, then one of partners, then one of kinds.
PARTNER, KIND = BATCH, 2 * BATCH
#: An update carries a coin for random ties, and has `AT_EDGE` added near the lattice's edge.
EXCHANGE, TAILS, HEADS, AT_EDGE = 0, 1, 2, 4


@kernel
def draw_events(
    generator: Integers,
    words: Integers,
    events: Integers,
    side: int,
    radius: int,
    exchange_chance: int,
) -> None:
    """The partner of an update is its own site, so that every event can be run as an exchange."""
    fill(generator, words)
    side &= 0xFFFF
    for event in range(BATCH):
        first, second, choice = (
            peek(words, event),
            peek(words, PARTNER + event),
            peek(words, KIND + event),
        )
        row, column = below(first >> 32, side), below(first, side)
        site = row * side + column
        partner = below(second >> 32, side) * side + below(second, side)
        at_edge = (row < radius) | (column < radius)
        at_edge |= (row >= side - radius) | (column >= side - radius)
        exchange = fraction(choice) < exchange_chance
        poke(events, event, site)
        poke(events, PARTNER + event, partner if exchange else site)
        poke(
            events, KIND + event, EXCHANGE if exchange else TAILS + (choice & 1) + AT_EDGE * at_edge
        )
