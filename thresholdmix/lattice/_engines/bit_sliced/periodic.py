"""The paper's case, in a loop of its own: a periodic lattice with few neighbours, and no ties.

It does just what the general loop does, in fewer instructions. Nobody's degree changes, a
count has four planes, and a table gives the way to each neighbour.
"""

from __future__ import annotations

from typing import Any

from ...._base.compiled import (
    any_bit,
    helper,
    inlined,
    likely,
    peek,
    poke,
    prefetch,
    read,
    read_beside,
    stay_apart,
    store,
)
from ..events import LATER, Events
from .counters import Counters, count_flips
from .planes import LOW_PLANES, add_four, exceeds
from .state import Scene, outgrows_cache
from .update import fetch_needs, flipping, toss

MOST_NEIGHBORS = 12
_USUAL_NEIGHBORS = 8


@helper
def run_periodic(
    scene: Scene, events: Events, counters: Counters, live: Any, most_updates: int
) -> tuple[int, int]:
    """Run the batch, unless `most_updates` come first or a live counter leaves its range.

    Return the next event, and the number of updates.
    """
    stay_apart()
    is_usual = scene.rule.plain and not len(scene.crowd.committed) and not outgrows_cache(scene)
    # Given a constant, the compiler makes a leaner copy of the loop for the usual case.
    if is_usual and scene.zones.strides.shape[1] == _USUAL_NEIGHBORS:
        return _run(scene, events, counters, live, most_updates, True)
    return _run(scene, events, counters, live, most_updates, False)


@inlined
def _run(
    scene: Scene, events: Events, counters: Counters, live: Any, most_updates: int, is_usual: bool
) -> tuple[int, int]:
    crowd, rule, workspace = scene.crowd, scene.rule, scene.workspace
    states, visible, owners, needs = crowd.states, crowd.visible, crowd.owners, crowd.needs
    places, partners = events.places, events.partners
    zones, strides = scene.zones.of_place, scene.zones.strides
    degree = _USUAL_NEIGHBORS if is_usual else strides.shape[1]
    zero = live & 0
    planes, overflow_plane = counters.planes, counters.overflow_plane
    event = events.now.next_event
    end = events.now.batch_length
    left = most_updates
    is_far = not is_usual and outgrows_cache(scene)
    side = scene.ties.square.side
    while event < end:
        if is_far:
            later, its_partner = peek(places, event + LATER), peek(partners, event + LATER)
            prefetch(states, its_partner)
            prefetch(owners, its_partner)
            prefetch(owners, later)
            prefetch(zones, later)
            for row in (later - side, later, later + side):
                prefetch(visible, row - 1)
                prefetch(visible, row + 1)
            fetch_needs(crowd, events, event)
        place = peek(places, event)
        partner = peek(partners, event)
        owner = peek(owners, place)
        state = read(states, place)
        event += 1
        if partner != place:
            store(states, place, read(states, partner))
            store(states, partner, state)
            poke(owners, place, peek(owners, partner))
            poke(owners, partner, owner)
            continue
        if not likely(peek(events.choices, event - 1) >= events.exchange_limit):
            continue
        first = peek(zones, place) * degree
        count = zero, zero, zero, zero
        for tie in range(0, MOST_NEIGHBORS, 4):
            if tie and tie >= degree:
                break
            a = read_beside(visible, place, peek(strides, first + tie))
            b = read_beside(visible, place, peek(strides, first + tie + 1))
            c = read_beside(visible, place, peek(strides, first + tie + 2))
            d = read_beside(visible, place, peek(strides, first + tie + 3))
            count = add_four(count, needs, LOW_PLANES, a, b, c, d)
        above = exceeds(count, needs, needs, owner * LOW_PLANES, LOW_PLANES, ~zero)
        flips = state ^ above
        if not is_usual:
            if rule.needs_coins:
                toss(rule.chances, scene.fractions, workspace.comparisons, workspace.heads)
            flips = flipping(crowd, rule, workspace.heads, owner, state, above, above)
        store(states, place, state ^ flips)
        count_flips(planes, flips, state)
        left -= 1
        if not left or any_bit(read(planes, overflow_plane) & live):
            break
    return event, most_updates - left
