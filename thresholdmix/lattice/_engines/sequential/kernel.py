"""One run on the square lattice, event by event.

A site holds the code 2 * class + state. An event has no branch that depends on chance, except at
the edges: neighbours are counted a row at a time from masked words, and a table gives the change
of state. `sites` is padded at both ends, so that those words can be read at any site.
"""

from __future__ import annotations

from typing import Any

from ...._base import Floats, Integers
from ...._base.compiled import (
    count_bits,
    inlined,
    kernel,
    load_word,
    peek,
    poke,
    prefetch,
    stay_apart,
)
from ..events import (
    AHEAD,
    AT_EDGE,
    BATCH,
    HEADS,
    KIND,
    PARTNER,
    TAILS,
    count_updates,
    draw_events,
    zone,
)
from ..progress import ADOPTERS, CURSOR, RECORDED, UPDATES, record
from ..strips import word_strips

#: The rule is a table [layer, code, count, kind], with room for this many counts and kinds.
COUNTS, KINDS = 64, 4


@inlined
def look_around(
    sites: Integers, site: int, own_zone: int, steps: Integers, degrees: Integers
) -> int:
    """How many neighbours adopt."""
    count, first = 0, own_zone * steps.shape[1]
    for index in range(first, first + peek(degrees, own_zone)):
        count += peek(sites, site + peek(steps, index)) & 1
    return count


@kernel
def _interior(
    sites: Integers,
    thresholds: Floats | None,
    side: int,
    neighbors: Any,
    rule: Integers,
    events: Integers,
    event: int,
    end: int,
    adopters: int,
) -> tuple[int, int]:
    """Run events up to `end`, or up to an update at an edge."""
    stay_apart()
    while event < end:
        kind = peek(events, KIND + event)
        if kind >= AT_EDGE:
            break
        site, partner, coming = (
            peek(events, event),
            peek(events, PARTNER + event),
            peek(events, event + AHEAD),
        )
        prefetch(sites, peek(events, PARTNER + event + AHEAD))
        count = 0
        for offset, mask in word_strips(sites, side, neighbors):
            prefetch(sites, coming + offset)
            count += count_bits(load_word(sites, site + offset) & mask)
        code, other = peek(sites, site), peek(sites, partner)
        change = peek(rule, (code * COUNTS + count) * KINDS + kind)
        poke(sites, partner, code)
        poke(sites, site, other + change)
        event, adopters = event + 1, adopters + change
        if thresholds is not None:
            thresholds[site], thresholds[partner] = thresholds[partner], thresholds[site]
    return event, adopters


@kernel
def advance(
    sites: Integers,
    thresholds: Floats | None,
    side: int,
    radius: int,
    steps: Integers,
    degrees: Integers,
    neighbors: Any,
    rule: Integers,
    layers: Integers,
    exchange_chance: int,
    generator: Integers,
    events: Integers,
    progress: Integers,
    targets: Integers,
    adopters_at: Integers,
    lower: int,
    upper: int,
    budget: int,
) -> None:
    """Run until the last target number of updates, or a mark, or about `budget` events.

    `neighbors` is a tuple of that length. Layer 0 of `rule` serves
    the interior, and `layers[zone]` the edges. `thresholds`, if given, travel with their owners.
    """
    adopters, updates, event = progress[ADOPTERS], progress[UPDATES], progress[CURSOR]
    while record(progress, targets, adopters_at, updates, adopters) and lower < adopters < upper:
        if event == BATCH:
            if budget <= 0:
                break
            draw_events(generator, events, side, radius, exchange_chance)
            event, budget = 0, budget - BATCH
        # So many events cannot pass the next target or a mark, so the loop need not look.
        safe = min(targets[progress[RECORDED]] - updates, adopters - lower, upper - adopters)
        end = min(event + safe, BATCH)
        updates += count_updates(events, event, end)
        while True:
            event, adopters = _interior(
                sites, thresholds, side, neighbors, rule, events, event, end, adopters
            )
            if event == end:
                break
            site, kind = peek(events, event), peek(events, KIND + event) - AT_EDGE
            own_zone, code = zone(site, side, radius), peek(sites, site)
            count = look_around(sites, site, own_zone, steps, degrees)
            change = rule[peek(layers, own_zone), code, count, kind]
            poke(sites, site, code + change)
            event, adopters = event + 1, adopters + change
    progress[ADOPTERS], progress[UPDATES], progress[CURSOR] = adopters, updates, event


@kernel
def count_restless(
    sites: Integers,
    first: int,
    last: int,
    side: int,
    radius: int,
    steps: Integers,
    degrees: Integers,
    neighbors: Any,
    rule: Integers,
    layers: Integers,
) -> tuple[int, int]:
    """Over both sides of the coin, how many updates would change a site, and their net change."""
    changes = net = 0
    row, column = first // side, first % side
    for site in range(first, last):
        count = layer = 0
        if radius <= min(row, column) and max(row, column) < side - radius:
            for offset, mask in word_strips(sites, side, neighbors):
                count += count_bits(load_word(sites, site + offset) & mask)
        else:
            own_zone = zone(site, side, radius)
            count, layer = (
                look_around(sites, site, own_zone, steps, degrees),
                peek(layers, own_zone),
            )
        at = ((layer * rule.shape[1] + peek(sites, site)) * COUNTS + count) * KINDS
        change = peek(rule, at + TAILS) + peek(rule, at + HEADS)
        changes, net = changes + abs(change), net + change
        row, column = (row, column + 1) if column + 1 < side else (row + 1, 0)
    return changes, net
