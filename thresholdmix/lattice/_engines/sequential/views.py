"""On a network without weights, what each place sees is kept up to date.

Few events change a state. So an update only looks up its view, and the neighbours are visited when
there is a change to tell them of. A view is an index into a table of all that can be seen, in which
the values for one degree follow each other by the count of adopters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Floats, Integers
from ...._base.compiled import helper, inlined, keep_rolled, peek, poke, prefetch, stay_apart
from ....model._internal import ADOPTS, KIND, compiled_side_of
from ..events import LATER, SOON, Events
from ..geometry import Ties
from .looking import STANCE, Flipping

# With fewer ties than this, fetching ahead costs more than it saves.
_TIES_IN_CACHE = 2**16


class Views(NamedTuple):
    #: By place.
    current: Integers
    #: As they were when the synchronous step began. Otherwise it is `current` again.
    before: Integers
    #: By degree, the view with no adopter in it.
    first: Integers
    #: By view.
    values: Floats
    #: Who watches each place, in compressed rows.
    starts: Integers
    watchers: Integers


@inlined
def look_afresh(views: Views, ties: Ties, codes: Integers) -> None:
    for place in range(len(views.current)):
        first = peek(ties.starts, place)
        last = peek(ties.starts, place + 1)
        view = peek(views.first, last - first)
        for tie in range(first, last):
            keep_rolled()
            view += peek(codes, peek(ties.steps, tie)) & ADOPTS
        poke(views.current, place, view)


@helper
def run_by_views(
    views: Views,
    rule: Flipping,
    codes: Integers,
    thresholds: Floats,
    events: Events,
    first: int,
    end: int,
) -> tuple[int, int, int]:
    """Run the events from `first` up to `end`.

    Return the next event, the number of updates, and the gain in adopters.
    """
    stay_apart()
    places, partners, choices = events.places, events.partners, events.choices
    current, visible, values = views.current, views.before, views.values
    starts, watchers, limits = views.starts, views.watchers, rule.limits
    exchange_limit = events.exchange_limit
    is_far = len(watchers) > _TIES_IN_CACHE
    updates = gain = 0
    for event in range(first, end):
        if is_far:
            later, its_partner = peek(places, event + LATER), peek(partners, event + LATER)
            prefetch(codes, later)
            prefetch(codes, its_partner)
            prefetch(visible, later)
            prefetch(starts, later)
            prefetch(starts, its_partner)
            soon = peek(places, event + SOON)
            prefetch(thresholds, peek(codes, soon) // KIND)
            for row in (peek(starts, soon), peek(starts, peek(partners, event + SOON))):
                prefetch(watchers, row)
                prefetch(watchers, row + 12)
        place = peek(places, event)
        partner = peek(partners, event)
        choice = peek(choices, event)
        code = peek(codes, place)
        seen = values[np.uint64(peek(visible, place))]
        side = compiled_side_of(seen, thresholds[np.uint64(code // KIND)], 0.0)
        flips = choice >= peek(limits, 3 * (code & STANCE) + side)
        moved = peek(codes, partner) ^ flips
        poke(codes, partner, code)
        poke(codes, place, moved)
        updates += choice >= exchange_limit
        if (moved ^ code) & ADOPTS:
            change = 1 - 2 * (code & ADOPTS)
            gain += flips * change
            _show_change(current, starts, watchers, place, change)
            if not flips:
                _show_change(current, starts, watchers, partner, -change)
    return end, updates, gain


@inlined
def _show_change(
    current: Integers, starts: Integers, watchers: Integers, place: int, change: int
) -> None:
    for tie in range(peek(starts, place), peek(starts, place + 1)):
        keep_rolled()
        watcher = peek(watchers, tie)
        poke(current, watcher, peek(current, watcher) + change)
