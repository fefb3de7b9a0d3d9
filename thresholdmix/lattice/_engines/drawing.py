"""The kernel that draws new individuals for a square lattice."""

from __future__ import annotations

from ..._base import Integers
from ..._base.compiled import fill, fraction, kernel, peek, poke

GUIDE_BITS = 10


@kernel
def populate(
    sites: Integers,
    generator: Integers,
    words: Integers,
    cuts: Integers,
    guide: Integers,
    adopting_chance: int,
) -> int:
    """Draw classes and states, and count the adopters. `guide` says where to search `cuts`."""
    adopters, step = 0, len(words) // 2
    for first in range(0, len(sites), step):
        count = min(step, len(sites) - first)
        fill(generator, words[: (2 * count + 7) & -8])
        for index in range(count):
            rank = fraction(peek(words, index))
            kind = peek(guide, rank >> (53 - GUIDE_BITS))
            while rank >= peek(cuts, kind):
                kind += 1
            state = fraction(peek(words, count + index)) < adopting_chance
            poke(sites, first + index, 2 * kind + state)
            adopters += state
    return adopters
