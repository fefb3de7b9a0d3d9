"""One run on the square lattice, event by event.

A site holds the code 2 * class + state. An event has no branch that depends on chance, except at
the edges: neighbours are counted a row at a time from masked words, and a table gives the change
of state. `sites` is padded at both ends, so that those words can be read at any site.
"""

from __future__ import annotations

from typing import Any

from ...ensemble._compile import inlined, kernel
from ...model._checks import Floats
from .events import AT_EDGE, BATCH, EXCHANGE, KIND, PARTNER, draw_events
from .progress import ADOPTERS, CURSOR, RECORDED, UPDATES, record
from .random import Integers, fill, fraction
from .vectors import count_bits, load_word, peek, poke

#: The rule is a table [row, code, count], with room for this many bits of count.
COUNT_BITS = 6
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


@inlined
def look_around(
    sites: Integers, site: int, side: int, periodic: bool, offsets: Any
) -> tuple[int, int]:
    """How many neighbours adopt, and how many there are."""
    row = site // side
    column = site - row * side
    count = degree = 0
    for down, right in offsets:
        a, b = row + down, column + right
        if periodic:
            a += side * ((a < 0) - (a >= side))
            b += side * ((b < 0) - (b >= side))
        if periodic or (0 <= a < side and 0 <= b < side):
            count += peek(sites, a * side + b) & 1
            degree += 1
    return count, degree


@kernel
def advance(
    sites: Integers,
    thresholds: Floats | None,
    side: int,
    radius: int,
    periodic: bool,
    offsets: Any,
    strips: Any,
    rule: Integers,
    rule_rows: Integers,
    exchange_chance: int,
    generator: Integers,
    words: Integers,
    events: Integers,
    progress: Integers,
    targets: Integers,
    adopters_at: Integers,
    lower: int,
    upper: int,
    budget: int,
) -> None:
    """Run until the last target number of updates, or a mark, or about `budget` events.

    `strips` holds the (offset, mask) of each word of a neighbourhood. Rows 0 to 2 of `rule` serve
    the kinds of event in the interior, and `rule_rows[degree]` shifts them for an edge.
    `thresholds`, if given, travel with their owners.
    """
    adopters, updates, event = progress[ADOPTERS], progress[UPDATES], progress[CURSOR]
    codes = rule.shape[1]
    while record(progress, targets, adopters_at, updates, adopters) and lower < adopters < upper:
        if event == BATCH:
            if budget <= 0:
                break
            draw_events(generator, words, events, side, radius, exchange_chance)
            event, budget = 0, budget - BATCH
        # So many events cannot pass the next target or a mark, so the loop need not look.
        safe = min(targets[progress[RECORDED]] - updates, adopters - lower, upper - adopters)
        end = min(event + safe, BATCH)
        for index in range(event, end):
            site, partner = peek(events, index), peek(events, PARTNER + index)
            row = peek(events, KIND + index)
            updates += row != EXCHANGE
            if row < AT_EDGE:
                count = 0
                for offset, mask in strips:
                    count += count_bits(load_word(sites, site + offset) & mask)
            else:
                count, degree = look_around(sites, site, side, periodic, offsets)
                row += peek(rule_rows, degree) - AT_EDGE
            code, other = peek(sites, site), peek(sites, partner)
            change = peek(rule, ((row * codes + code) << COUNT_BITS) + count)
            poke(sites, partner, code)
            poke(sites, site, other + change)
            adopters += change
            if thresholds is not None:
                thresholds[site], thresholds[partner] = thresholds[partner], thresholds[site]
        event = end
    progress[ADOPTERS], progress[UPDATES], progress[CURSOR] = adopters, updates, event


@kernel
def anyone_restless(
    sites: Integers,
    first: int,
    last: int,
    side: int,
    periodic: bool,
    offsets: Any,
    rule: Integers,
    rule_rows: Integers,
) -> bool:
    """Whether an update could change any of the sites from `first` up to `last`."""
    for site in range(first, last):
        count, degree = look_around(sites, site, side, periodic, offsets)
        row, code = rule_rows[degree], sites[site]
        if rule[row + 1, code, count] or rule[row + 2, code, count]:
            return True
    return False
